"""SciPy's BLAS and LAPACK, callable from kernels on preallocated arrays.

They are linked by name and not by address, which is what lets numba cache the kernels that call them.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

LOWER, UPPER, NO, TRANSPOSE = (np.uint8(ord(letter)) for letter in "LUNT")


def _routine(library: str, name: str) -> Any:
    """Bind a Fortran routine. It takes its arguments as one tuple."""
    symbol = f"bayeslasso_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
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

    def call(typing_context: Any, arguments: Any) -> Any:
        return types.void(arguments), generate

    return intrinsic(call)


dgemv, dsyrk = (_routine("blas", name) for name in ("dgemv", "dsyrk"))
dposv, dpotrf, dtpqrt, dtrtri = (_routine("lapack", name) for name in ("dposv", "dpotrf", "dtpqrt", "dtrtri"))
