"""Eight float64 values in a register, for the one loop that numba does not vectorise well by itself.

LLVM splits the vectors on processors whose registers are narrower. Arrays are two-dimensional and C-contiguous.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Lanes(types.Type):
    """numba's name for the vector."""


_lanes = Lanes(name="bayeslasso_lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    view = context.make_array(kind)(context, builder, array)
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, view, [row, column]), _VECTOR.as_pointer())


def _times(builder: Any, scalar: Any, vector: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
    return builder.fmul(spread, vector, flags=("contract",))


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """Return array[row, column : column + 8]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return _lanes(array, types.intp, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    """Set array[row, column : column + 8]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, array, *values[:3]), align=8)

    return types.void(array, types.intp, types.intp, _lanes), generate


@intrinsic
def times(typing: Any, scalar: Any, vector: Any) -> Any:
    """Return scalar · vector."""
    return _lanes(types.float64, _lanes), lambda context, builder, signature, values: _times(builder, *values)


@intrinsic
def less(typing: Any, total: Any, scalar: Any, vector: Any) -> Any:
    """Return total − scalar · vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fsub(values[0], _times(builder, *values[1:]), flags=("contract",))

    return _lanes(_lanes, types.float64, _lanes), generate
