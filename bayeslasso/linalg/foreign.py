"""Calling compiled code from kernels, on preallocated arrays: SciPy's BLAS and LAPACK, and C functions by address.

BLAS and LAPACK are linked by name and not by address, which is what lets numba cache the kernels that call them.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

LEFT, LOWER, UPPER, NO, TRANSPOSE = (np.uint8(ord(letter)) for letter in "LLUNT")
_BYTES = ir.IntType(8).as_pointer()
# What a numba intrinsic returns: its signature, and a function that writes its LLVM code.
Definition = tuple[Any, Callable[[Any, ir.IRBuilder, Any, Sequence[ir.Value]], ir.Value | None]]


def declared(builder: ir.IRBuilder, name: str, result: ir.Type, arguments: Sequence[ir.Value]) -> ir.Value:
    """Call the function that has this name."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


def _members(context: Any, builder: ir.IRBuilder, kinds: types.BaseTuple, both: ir.Value) -> Iterator[ir.Value]:
    """Yield a tuple's members, with a pointer to its data in place of an array."""
    for place, kind in enumerate(kinds):
        value = builder.extract_value(both, place)
        yield (
            cgutils.create_struct_proxy(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
        )


def _pointer(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """Return a pointer to a copy of a value."""
    with builder.goto_entry_block():
        pointer = builder.alloca(value.type)
    builder.store(value, pointer)
    return builder.bitcast(pointer, _BYTES)


def _routine(library: str, name: str) -> Callable[[tuple[object, ...]], None]:
    """Bind a Fortran routine. It takes its arguments as one tuple.

    An integer is passed in 64 bits. On a little-endian machine, that suits a library whose integers have 32 as well.
    """
    symbol = f"bayeslasso_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]) -> None:
        pointers = [
            builder.bitcast(value, _BYTES) if isinstance(value.type, ir.PointerType) else _pointer(builder, value)
            for value in _members(context, builder, signature.args[0], values[0])
        ]
        declared(builder, symbol, ir.VoidType(), pointers)

    def define(typing: Any, arguments: types.BaseTuple) -> Definition:
        return types.void(arguments), generate

    return intrinsic(define)


@intrinsic
def call(typing: Any, address: types.Integer, arguments: types.BaseTuple) -> Definition:
    """Call the C function at an address, which takes these arguments and returns a double."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        members = list(_members(context, builder, arguments, values[1]))
        kind = ir.FunctionType(ir.DoubleType(), [member.type for member in members])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), members)

    return types.float64(address, arguments), generate


@intrinsic
def addresses(typing: Any, members: types.BaseTuple) -> Definition:
    """Return the address of a copy of each member of a tuple, good until the calling function returns."""
    result = types.UniTuple(types.intp, len(members))

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        found = context.get_value_type(result)(ir.Undefined)
        for place in range(len(members)):
            pointer = _pointer(builder, builder.extract_value(values[0], place))
            found = builder.insert_value(found, builder.ptrtoint(pointer, found.type.element), place)
        return found

    return result(members), generate


@intrinsic
def pointer_at(typing: Any, address: types.Integer, like: types.BaseTuple) -> Definition:
    """Return a pointer to the tuple at an address. The other tuple only gives its type."""
    result = types.CPointer(like)

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        return builder.inttoptr(values[0], context.get_value_type(result))

    return result(address, like), generate


@intrinsic
def pointer_to(typing: Any, value: types.BaseTuple) -> Definition:
    """Return one to a copy of a tuple. As an argument it is one word, where a room's arrays would be hundreds."""
    result = types.CPointer(value)

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        return builder.bitcast(_pointer(builder, values[0]), context.get_value_type(result))

    return result(value), generate


@intrinsic
def pointee(typing: Any, pointer: types.CPointer) -> Definition:
    """Return the value to which one of those points."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        return builder.load(builder.bitcast(values[0], context.get_value_type(pointer.dtype).as_pointer()))

    return pointer.dtype(pointer), generate


dgemv, dsyrk, dtrsm = (_routine("blas", name) for name in ("dgemv", "dsyrk", "dtrsm"))
dposv, dpotrf, dpotri = (_routine("lapack", name) for name in ("dposv", "dpotrf", "dpotri"))
dtpqrt, dtrtri = (_routine("lapack", name) for name in ("dtpqrt", "dtrtri"))
