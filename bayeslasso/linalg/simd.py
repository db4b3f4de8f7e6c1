"""Eight float64 values in a register, for the one loop that numba does not vectorise well by itself.

LLVM splits the vectors on processors whose registers are narrower. Arrays are two-dimensional and C-contiguous.
"""

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

from bayeslasso.linalg.lapack import Definition

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Lanes(types.Type):
    """numba's name for the vector."""


_lanes = Lanes(name="bayeslasso_lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: BaseContext, builder: ir.IRBuilder, kind: types.Array, values: Sequence[ir.Value]) -> ir.Value:
    view, place = context.make_array(kind)(context, builder, values[0]), values[1:3]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, view, place), _VECTOR.as_pointer())


def _times(builder: ir.IRBuilder, scalar: ir.Value, vector: ir.Value) -> ir.Value:
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
    return builder.fmul(spread, vector, flags=("contract",))


@intrinsic
def load(typing: Context, array: types.Array, row: types.Integer, column: types.Integer) -> Definition:
    """Return array[row, column : column + 8]."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]) -> ir.Value:
        return builder.load(_address(context, builder, array, values), align=8)

    return _lanes(array, types.intp, types.intp), generate


@intrinsic
def store(typing: Context, array: types.Array, row: types.Integer, column: types.Integer, vector: Lanes) -> Definition:
    """Set array[row, column : column + 8]."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]) -> None:
        builder.store(values[3], _address(context, builder, array, values), align=8)

    return types.void(array, types.intp, types.intp, _lanes), generate


@intrinsic
def times(typing: Context, scalar: types.Float, vector: Lanes) -> Definition:
    """Return scalar · vector."""
    return _lanes(types.float64, _lanes), lambda context, builder, signature, values: _times(builder, *values)


@intrinsic
def less(typing: Context, total: Lanes, scalar: types.Float, vector: Lanes) -> Definition:
    """Return total − scalar · vector."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]) -> ir.Value:
        return builder.fsub(values[0], _times(builder, *values[1:]), flags=("contract",))

    return _lanes(_lanes, types.float64, _lanes), generate
