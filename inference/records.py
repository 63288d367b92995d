"""Immutable records of arrays, and their translation to and from JSON plus named arrays."""

import dataclasses
import types
import typing
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Record:
    """Base of frozen dataclasses whose arrays are read-only too, so results can be shared between threads."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                # A copy in one layout: the caller keeps its array, and a stored record computes the same bits.
                frozen = np.array(value, order="C")
                frozen.flags.writeable = False
                object.__setattr__(self, name, frozen)


def added() -> Any:
    """An optional field that is left out while it is None, so that keys made before it existed stay the same."""
    return dataclasses.field(default=None, metadata={"added": True})


def flatten(value: Any, arrays: dict[str, Array]) -> Any:
    """Turn `value` into plain JSON data, moving its arrays into `arrays`."""
    if dataclasses.is_dataclass(value):
        fields = (
            f for f in dataclasses.fields(value) if not f.metadata.get("added") or vars(value)[f.name] is not None
        )
        return {f.name: flatten(getattr(value, f.name), arrays) for f in fields}
    if isinstance(value, np.ndarray):
        name = f"array{len(arrays)}"
        arrays[name] = value
        return name
    if isinstance(value, tuple | list):
        return [flatten(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def restore(kind: Any, plain: Any, arrays: typing.Mapping[str, Array]) -> Any:
    """Undo `flatten`. Types come from `kind`'s annotations, so a file can never choose what is built."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if plain is None:
        return None
    if origin in (types.UnionType, typing.Union):
        return restore(arguments[0], plain, arrays)
    if kind == Array:
        return arrays[plain]
    if origin is tuple:
        return tuple(restore(arguments[0], item, arrays) for item in plain)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return kind(**{name: restore(hints[name], item, arrays) for name, item in plain.items()})
    return plain
