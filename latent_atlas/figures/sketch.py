"""A figure's numbers in the form of a plain chart, which a slide can hold as an editable one."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd


class Series(NamedTuple):
    name: str
    colour: int | str  # a position in the palette, or "rgb(...)"
    values: Any  # one for each entry along the chart, NaN where there is none
    low: Any = None
    high: Any = None
    span: bool = False  # only the stretch from low to high is drawn

    @classmethod
    def of(cls, name: str, colour: int, table: pd.DataFrame, value: str) -> "Series":
        """From a table with `low` and `high`."""
        return cls(name, colour, *table[[value, "low", "high"]].to_numpy(float).T)


class Sketch(NamedTuple):
    """`along` holds numbers for curves, and otherwise labels. A stack lies flat, and a strip is many upright ones."""

    title: str
    kind: Literal["columns", "stack", "strip", "lines", "curves", "dots"]
    along: Sequence[Any]
    series: Sequence[Series]
    value_title: str
    along_title: str = ""
    style: str = "0%"  # a spreadsheet's number format; empty to hide the values' axis
    log: bool = False  # for the horizontal axis of curves and dots
