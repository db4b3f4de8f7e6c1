"""Passing a named tuple of arrays between compiled functions by its address.

numba passes every field of every array as an argument of its own. With dozens of arrays, that makes every call slower
to compile.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, models, register_model


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def key(self) -> Any:
        return self.target


def _passed(kind: Any) -> Any:
    """Return a reference for a named tuple that holds arrays, and any other type as it is."""
    large = isinstance(kind, types.BaseNamedTuple) and any(isinstance(_passed(own), _HELD) for own in kind)
    return _Reference(kind) if large else kind


_HELD = (types.Array, _Reference)


@register_model(_Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return _passed(kind.target[kind.target.fields.index(name)]) if name in kind.target.fields else None


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, address, 0, place)
    return address if isinstance(_passed(kind.target[place]), _Reference) else _constant(builder, address)


def _constant(builder: Any, address: Any) -> Any:
    """Load part by part, promising that none changes, so that loops need not load it again after each store."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(address)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(kind, ir.Undefined)
    for place in range(len(kind.elements)):
        value = builder.insert_value(value, _constant(builder, cgutils.gep_inbounds(builder, address, 0, place)), place)
    return value


@intrinsic
def by_address(_: Any, value: Any) -> Any:
    """Return a kernel's argument as its ``inner`` functions can take it. It has its fields, but cannot be unpacked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not isinstance(signature.return_type, _Reference):
            return arguments[0]
        address = cgutils.alloca_once_value(builder, arguments[0])
        # The compiler must not see where this comes from, or it could move a load ahead of the store above.
        return builder.asm(ir.FunctionType(address.type, [address.type]), "", "=r,0,~{memory}", [address], True)

    return _passed(value)(value), generate
