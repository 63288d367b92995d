"""Brackets as publishers write them in a header: "Less than $10,000", "10k-20k", "900 bis unter 1 300 €"."""

import re
from typing import NamedTuple

import numpy as np

from inference.errors import InputError
from latent_atlas.tables.table import Table

FEWEST_BRACKETS = 3
# The American Community Survey's tables of household and family income, in thousands of dollars.
_ACS_EDGES = (-np.inf, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 100, 125, 150, 200, np.inf)
_ACS = re.compile(r"(B19[01]01[A-I]?)_0(0[2-9]|1[0-7])([EM]?)", re.IGNORECASE)
_AMOUNT = (
    r"[$£€¥₹]?[ _.]*(?<!\d)(\d{1,3}(?:[,. _'\u00a0\u202f]\d{3})+(?!\d)|\d+(?:[.,]\d\d?)?)[ _]?(k|m)?(?![a-z\d])"
    r"(?:[ _]?(?:[$£€]|euros?|eur|dollars|kr))?"
)
_GAP, _END = r"[ _.]*", r"[ _.:]*(?:\([^()]*\)|or loss|per \w+|a year)?[ _.:]*$"
_BELOW = r"less.?than|under|below|up.?to|lt|unter|bis|moins.de|menos.de|<=?|≤"
_ABOVE = r"more.?than|over|above|at.?least|gte?|über|ab|plus.de|más.de|>=?|≥"
_AND_UP = r"(?:or|and|&|und|oder|ou|et|o|y).(?:more|over|above|up|higher|mehr|plus|más)|\+|plus"
_TO = rf"(?:to|bis|but|à|a|[-–—])(?:{_GAP}(?:{_BELOW}))?|under|<"
_FORMS = (
    (re.compile(rf"{_AMOUNT}{_GAP}(?:{_TO}){_GAP}{_AMOUNT}{_END}"), "between"),
    (re.compile(rf"(?<![a-z])(?:{_BELOW}){_GAP}{_AMOUNT}{_END}|{_AMOUNT}{_GAP}or.(?:less|under|below){_END}"), "below"),
    (re.compile(rf"(?<![a-z])(?:{_ABOVE}){_GAP}{_AMOUNT}{_END}|{_AMOUNT}{_GAP}(?:{_AND_UP}){_END}"), "above"),
    (re.compile(rf"{_AMOUNT}_{_AMOUNT}{_END}"), "between"),
)
_MARGIN = re.compile(r"margin.of.error|(?<![a-z])(?:moe|margin)(?![a-z])|±|\+/-")
_OTHER_WORDS = re.compile(r"(?<![a-z])(?:estimate|est)(?![a-z])|[\W_]+|^x$")


class Bracket(NamedTuple):
    column: str
    low: float
    high: float
    margin: str | None = None  # the column of its 90% margin of error


class Series(NamedTuple):
    """Brackets that cover one scale, lowest first."""

    title: str
    brackets: tuple[Bracket, ...]
    currency: str

    @property
    def edges(self) -> list[float]:
        return [*(bracket.low for bracket in self.brackets), self.brackets[-1].high]


def _amount(digits: str, unit: str | None) -> float:
    decimal = re.fullmatch(r"\d+[.,]\d\d?", digits)
    return float(digits.replace(",", ".") if decimal else re.sub(r"\D", "", digits)) * {"k": 1e3, "m": 1e6}.get(
        unit or "", 1
    )


def parse(header: str) -> tuple[str, float, float, bool] | None:
    """What comes before the bracket, its ends, and whether the column is a margin of error."""
    if code := _ACS.fullmatch(header):
        low, high = (1000 * edge for edge in _ACS_EDGES[int(code[2]) - 2 :][:2])
        return code[1].upper(), low, high, code[3].upper() == "M"
    text = header.casefold()[-300:]
    bare = re.sub(
        r"[ _!:,(-]*(?:estimate|est)\)?$|[ _!:,(-]*\)?$(?<!\))", "", re.sub(r"\(\s*\)", "", _MARGIN.sub("", text))
    )
    for pattern, form in _FORMS:
        if found := pattern.search(bare):
            digits, unit, upper, upper_unit = found.groups()
            if form == "between":
                high = _amount(upper, upper_unit)
                low = _amount(digits, unit or (upper_unit if _amount(digits, upper_unit) < high else None))
            else:
                edge = _amount(digits or upper, unit or upper_unit)
                low, high = (-np.inf, edge) if form == "below" else (edge, np.inf)
            title = " ".join(_OTHER_WORDS.sub(" ", bare[: found.start()].strip("._")).split())
            return (title, low, high, bool(_MARGIN.search(text))) if low < high else None
    return None


def series_in(table: Table) -> list[Series]:
    """Each set of three or more brackets. A subtotal, which holds finer ones, is passed over."""
    counts, margins = dict[str, list[Bracket]](), {}
    for column in table.columns:
        if parsed := parse(table.wording.get(column, column)) or parse(column):
            title, low, high, margin = parsed
            if margin:
                margins[title, low, high] = column
            elif all(other[1:3] != (low, high) for other in counts.setdefault(title, [])):
                counts[title].append(Bracket(column, low, high))
    found = []
    for title, every in counts.items():
        finest = [a for a in every if not any(b is not a and a.low <= b.low and b.high <= a.high for b in every)]
        brackets = tuple(
            b._replace(margin=margins.get((title, b.low, b.high))) for b in sorted(finest, key=lambda b: b.low)
        )
        if len(brackets) >= FEWEST_BRACKETS and any(table.numeric_share(b.column) > 0.5 for b in brackets):
            words = "".join(table.wording.get(b.column, b.column) for b in brackets)
            found.append(
                Series(title, brackets, next((s for s in "$£€¥₹" if s in words), "$" * bool(_ACS.match(words))))
            )
    return found


def check_contiguous(series: Series) -> None:
    """ "To $14,999" meets "$15,000", but a bracket that is missing or was misread must not pass."""
    for lower, upper in zip(series.brackets, series.brackets[1:], strict=False):
        if not 0 <= upper.low - lower.high <= max(1.0, 0.021 * abs(upper.low)):
            raise InputError(
                f'The brackets "{lower.column}" and "{upper.column}" do not meet: one ends at {lower.high:,g} and the '
                f"next starts at {upper.low:,g}. Add or rename the column between them."
            )
