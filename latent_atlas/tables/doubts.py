"""Where a file can be read in more than one way: the reading in force, and the options that give the others."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Alternative(NamedTuple):
    label: str
    options: Mapping[str, Any]


class Doubt(NamedTuple):
    """The first of `readings` is in force. Choosing any of them settles the question."""

    question: str
    readings: tuple[Alternative, ...]


def doubt(question: str, option: str, readings: Mapping[str, Any]) -> Doubt:
    """A doubt that one option settles. `readings` maps each description to that option's value."""
    return Doubt(question, tuple(Alternative(label, {option: value}) for label, value in readings.items()))
