"""Dataclasses that are quick to define, for the packages that every command imports.

Python compiles each method of a dataclass as the class is made, which was 40% of the time to import
spacetape. These leave it to mypy to refuse an assignment, and compile only `__init__`. A class
that users hold, such as `Series`, is a frozen dataclass of the usual kind.
"""

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Made = TypeVar("Made")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def frozen(kind: type[Made]) -> type[Made]:
    """An instance equals only itself."""
    made: Any = kind
    made.__doc__ = kind.__doc__ or kind.__name__  # or `dataclass` would work out its signature
    made.__repr__ = vars(kind).get("__repr__", _repr)
    return dataclass(kind, repr=False, eq=False)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen_value(kind: type[Made]) -> type[Made]:
    """Instances with equal fields are equal."""
    made: Any = frozen(kind)
    key = attrgetter("__class__", *(one.name for one in fields(made) if one.compare))
    made.__eq__ = lambda one, other: isinstance(other, made) and key(one) == key(other)
    made.__hash__ = lambda one: hash(key(one))
    return made


def _repr(item: Any) -> str:
    shown = (f"{one.name}={getattr(item, one.name)!r}" for one in fields(item) if one.repr)
    return f"{type(item).__qualname__}({', '.join(shown)})"
