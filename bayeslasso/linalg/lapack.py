"""SciPy's BLAS and LAPACK, callable from kernels on preallocated arrays.

They are linked by name and not by address, which is what lets numba cache the kernels that call them.
"""

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import get_cython_function_address, intrinsic

LEFT, LOWER, UPPER, NO, TRANSPOSE = (np.uint8(ord(letter)) for letter in "LLUNT")
# What a numba intrinsic returns: its signature, and a function that writes its LLVM code.
Definition = tuple[Signature, Callable[[BaseContext, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value | None]]


def _routine(library: str, name: str) -> Callable[[tuple[object, ...]], None]:
    """Bind a Fortran routine. It takes its arguments as one tuple."""
    symbol = f"bayeslasso_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> None:
        pointers = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True):
            if isinstance(kind, types.Array):
                pointers.append(context.make_array(kind)(context, builder, value).data)
            else:
                narrow = isinstance(kind, types.Integer) and kind != types.uint8
                scalar = context.cast(builder, value, kind, types.int32) if narrow else value
                pointers.append(cgutils.alloca_once_value(builder, scalar))
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        function = cgutils.get_or_insert_function(builder.module, function_type, symbol)
        builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t) for pointer in pointers])

    def call(typing: Context, arguments: types.BaseTuple) -> Definition:
        return types.void(arguments), generate

    return intrinsic(call)


dgemv, dsyrk, dtrsm = (_routine("blas", name) for name in ("dgemv", "dsyrk", "dtrsm"))
dposv, dpotrf, dpotri = (_routine("lapack", name) for name in ("dposv", "dpotrf", "dpotri"))
dtpqrt, dtrtri = (_routine("lapack", name) for name in ("dtpqrt", "dtrtri"))
