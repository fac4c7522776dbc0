"""Handing a named tuple to compiled functions by its address.

numba passes a tuple as all of its numbers, which is seven or more for each array in it. With
twenty arrays, a function of three lines then takes a second to compile, and each call copies them
all. A reference is one number, and its fields are read as the tuple's are.
"""

from typing import Any

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference to {target}")


@extending.register_model(Reference)
class _Address(extending.models.PrimitiveModel):
    def __init__(self, models: Any, reference: Reference) -> None:
        super().__init__(models, reference, models[reference.target].get_value_type().as_pointer())


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return reference.target[reference.target.fields.index(name)]


@extending.lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, address, 0, reference.target.fields.index(name))
    return builder.load(place)


def _stored(typing_context: Any, fields: Any) -> Any:
    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(fields)(fields), store


# For use in a `kernel`, which counts no references. It is valid until that kernel returns.
by_reference: Any = extending.intrinsic(_stored)
