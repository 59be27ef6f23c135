"""What all schemas share: frozen fields, read-only arrays and readable validation errors."""

from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

FloatArray: TypeAlias = NDArray[np.float64]

_set = object.__setattr__


def read_only(values: Any) -> FloatArray:
    """Return a float view that cannot be written to, leaving the caller's array as it is."""
    view = np.asarray(values, dtype=np.float64).view()
    view.setflags(write=False)
    return view


ArrayField: TypeAlias = Annotated[FloatArray, PlainValidator(read_only)]


class Frozen(BaseModel):
    """An immutable model that refuses unknown fields."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed. The new values are trusted, not validated."""
        fields, own = type(self).__pydantic_fields__, self.__dict__
        kept = own.copy() if len(own) == len(fields) else {k: own[k] for k in own if k in fields}
        for name, value in changes.items():
            if name not in fields:
                raise TypeError(f"{type(self).__name__} has no field {name}")
            is_array = isinstance(value, np.ndarray) or isinstance(kept[name], np.ndarray)
            kept[name] = read_only(value) if is_array else value
        copy = object.__new__(type(self))
        extra, private = self.__pydantic_extra__, self.__pydantic_private__
        _set(copy, "__dict__", kept)
        _set(copy, "__pydantic_fields_set__", self.__pydantic_fields_set__.union(changes))
        _set(copy, "__pydantic_extra__", None if extra is None else extra.copy())
        _set(copy, "__pydantic_private__", None if private is None else private.copy())
        return copy


def describe(error: ValidationError) -> str:
    """Put pydantic's complaints on one line."""
    parts = []
    for item in error.errors():
        place = ".".join(map(str, item["loc"]))
        cause = item["msg"].removeprefix("Value error, ")
        parts.append(f"{place}: {cause}" if place else cause)
    return "; ".join(parts)
