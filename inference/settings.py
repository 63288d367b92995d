"""Settings records whose fields carry their own range and wording, for widgets, flags and docs alike."""

import dataclasses
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from inference.errors import InputError


@dataclass(frozen=True)
class Spec:
    """What a setting is called and which values it takes.

    `stops` are the values a slider offers, where they are fewer than the valid range.
    `automatic` is the word for `None`, if the setting can be left to the model.
    """

    label: str
    help: str
    symbol: str = ""
    low: float | None = None
    high: float | None = None
    stops: tuple[float, ...] = ()
    choices: Mapping[str, str] | None = None
    automatic: str = ""
    advanced: bool = False

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int)

    def checked(self, name: str, value: Any) -> Any:
        """Return `value` in its canonical type, so that equal settings get equal cache keys."""
        if value is None and self.automatic:
            return None
        if self.choices is not None:
            if isinstance(value, str) and value in self.choices:
                return value
            rule = "one of " + ", ".join(self.choices)
        elif self.low is None or self.high is None:
            if isinstance(value, bool):
                return value
            rule = "True or False"
        else:
            kind = numbers.Integral if self.whole else numbers.Real
            if isinstance(value, kind) and not isinstance(value, bool) and self.low <= cast(float, value) <= self.high:
                return int(cast(float, value)) if self.whole else float(value)
            low, high = (f"{end:,}" if self.whole else f"{end:g}" for end in (self.low, self.high))
            rule = f"a {'whole ' if self.whole else ''}number from {low} to {high}"
        raise InputError(f"{name} ({self.label.lower()}) must be {rule}, not {value!r:.60}.")


def setting(default: Any, label: str, help: str, **details: Any) -> Any:
    """Declare a field of a settings record. Integer bounds make it a whole number."""
    return dataclasses.field(default=default, metadata={"spec": Spec(label, help, **details)})


def specs(record: Any) -> dict[str, Spec]:
    """The settings of a record or record class, by field name."""
    return {field.name: field.metadata["spec"] for field in dataclasses.fields(record)}


class Validated:
    """Base of settings dataclasses: every field is checked on construction."""

    def __post_init__(self) -> None:
        for name, spec in specs(self).items():
            object.__setattr__(self, name, spec.checked(name, getattr(self, name)))
