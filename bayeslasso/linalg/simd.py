"""Eight float64 values in a register, for the sums that a compiler may vectorise only by reordering them as it likes.

Here their order is fixed, so every copy of a function rounds alike. LLVM splits the vectors on processors whose
registers are narrower. Arrays are C-contiguous, and a vector is taken as one row.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from bayeslasso.linalg.foreign import Definition, declared

LANES = 8
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class Lanes(types.Type):
    """numba's name for the vector."""


_lanes = Lanes(name="bayeslasso_lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: ir.IRBuilder, kind: types.Array, values: Sequence[ir.Value]) -> ir.Value:
    assert kind.layout == "C"
    view = cgutils.create_struct_proxy(kind)(context, builder, values[0])
    place = builder.add(builder.mul(values[1], builder.extract_value(view.shape, kind.ndim - 1)), values[2])
    element = ir.DoubleType() if kind.dtype == types.float64 else ir.FloatType()
    return builder.bitcast(builder.gep(view.data, [place], inbounds=True), ir.VectorType(element, LANES).as_pointer())


def _picked(builder: ir.IRBuilder, vector: ir.Value, places: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(places))(list(places)))


def _spread(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    return _picked(builder, builder.insert_element(_VECTOR(ir.Undefined), scalar, _INDEX(0)), [0] * LANES)


def _fused(builder: ir.IRBuilder, values: Sequence[ir.Value]) -> ir.Value:
    kind = values[0].type
    return declared(builder, f"llvm.fmuladd.{f'v{LANES}f64' if kind == _VECTOR else kind.intrinsic_name}", kind, values)


@intrinsic
def load(typing: Any, array: types.Array, row: types.Integer, column: types.Integer) -> Definition:
    """Return array[row, column : column + 8], which may be in single precision."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        return builder.fpext(builder.load(_address(context, builder, array, values), align=4), _VECTOR)

    return _lanes(array, types.intp, types.intp), generate


@intrinsic
def store(typing: Any, array: types.Array, row: types.Integer, column: types.Integer, vector: Lanes) -> Definition:
    """Set array[row, column : column + 8]."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> None:
        builder.store(values[3], _address(context, builder, array, values), align=8)

    return types.void(array, types.intp, types.intp, _lanes), generate


@intrinsic
def times(typing: Any, first: types.Float | Lanes, vector: Lanes) -> Definition:
    """Return a number or a vector times a vector."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        return builder.fmul(values[0] if first == _lanes else _spread(builder, values[0]), values[1])

    return _lanes(first, _lanes), generate


@intrinsic
def fma(typing: Any, first: types.Type, second: types.Type, total: types.Type) -> Definition:
    """Return first · second + total, of numbers or of vectors, with one rounding if the processor can."""
    kind = total if total in (_lanes, types.float32) else types.float64
    return kind(kind, kind, kind), lambda context, builder, signature, values: _fused(builder, values)


@intrinsic
def less(typing: Any, total: Lanes, scalar: types.Float, vector: Lanes) -> Definition:
    """Return total − scalar · vector."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        return _fused(builder, [_spread(builder, values[1]), builder.fneg(values[2]), values[0]])

    return _lanes(_lanes, types.float64, _lanes), generate


@intrinsic
def last(typing: Any, count: types.Integer, vector: Lanes) -> Definition:
    """Return the last ``count`` values, after zeros."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        bound = _spread(builder, builder.sitofp(values[0], ir.DoubleType()))
        kept = builder.fcmp_ordered("<", _VECTOR(list(map(float, range(LANES)[::-1]))), bound)
        return builder.select(kept, values[1], _VECTOR(None))

    return _lanes(types.intp, _lanes), generate


@intrinsic
def summed(typing: Any, vector: Lanes) -> Definition:
    """Return the sum of the eight."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Sequence[ir.Value]) -> ir.Value:
        left = values[0]
        for half in (4, 2, 1):
            left = builder.fadd(_picked(builder, left, range(half)), _picked(builder, left, range(half, 2 * half)))
        return builder.extract_element(left, _INDEX(0))

    return types.float64(_lanes), generate
