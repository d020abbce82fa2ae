"""A numba type that passes a named tuple of arrays as one pointer.

numba would pass a `Minislot` as over 200 numbers, which is too slow for a call that is not inlined.
Here the tuple is unpacked once, when Python calls a kernel, and a field is read where it is used.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)


def type_of(example: object) -> Any:
    """The type that a kernel declares for arguments like this one."""
    return _by_reference(numba.typeof(example))


def _by_reference(numba_type: Any) -> Any:
    return Reference(numba_type) if isinstance(numba_type, types.BaseNamedTuple) else numba_type


class Reference(types.Type):  # type: ignore[misc]
    """A pointer to a named tuple. Its name spells out the fields, in their order."""

    def __init__(self, target: Any) -> None:
        self.target = target
        self.fields = dict(zip(target.fields, map(_by_reference, target.types), strict=True))
        super().__init__(f"{target.instance_class.__name__}{self.fields}")

    @property
    def key(self) -> Any:
        return self.name, self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


@register_model(Reference)
class _Model(models.OpaqueModel):  # type: ignore[misc]
    pass


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, field: str) -> Any:
        return reference.fields.get(field)


def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, field: str) -> Any:
    whole = builder.bitcast(pointer, context.get_value_type(reference.target).as_pointer())
    place = cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(field))
    if isinstance(reference.fields[field], Reference):
        return builder.bitcast(place, pointer.type)
    value = builder.load(place)
    # A tuple never changes, so the compiler need not read a field again after an array is written.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _unpack(reference: Reference, given: Any, call: Any) -> Any:
    """Put the tuple on the stack of numba's wrapper, into which a kernel is never inlined."""
    native = call.unbox(reference.target, given)
    place = cgutils.alloca_once_value(call.builder, native.value)
    pointer = call.builder.bitcast(place, ir.IntType(8).as_pointer())
    return NativeValue(pointer, native.is_error, native.cleanup)


lower_getattr_generic(Reference)(_read_field)
unbox(Reference)(_unpack)
