"""The one reader of tables. Every cell stays text until an analysis asks for a column as numbers."""

import difflib
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inference.errors import InputError
from inference.records import Array
from latent_atlas.phrases import listed
from latent_atlas.tables import census, delimited, typed
from latent_atlas.tables.files import File
from latent_atlas.tables.grids import read_grid, tidy, tidy_column
from latent_atlas.tables.numbers import NOT_A_NUMBER, evident_mark, looks_numeric, under_each_mark
from latent_atlas.tables.roles import NeedsChoice, Reading

TABLE_ENDINGS = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".sav", ".zsav", ".dta")
# What programs write for a blank. "None" and "N/A" are what people answer, so they are kept.
PROGRAM_BLANKS = ("NA", "NaN", "nan", "NULL", "#N/A", "#NULL!", "<NA>")


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells, "" where blank, indexed by their row in the file."""

    name: str
    frame: pd.DataFrame
    reading: Reading = field(default_factory=Reading)
    notes: tuple[str, ...] = ()
    usual_mark: str | None = "."  # the decimal mark to assume when no value settles it
    sheets: tuple[str, ...] = ()
    orders: dict[str, tuple[str, ...]] = field(default_factory=dict)
    wording: dict[str, str] = field(default_factory=dict)
    tick_groups: dict[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def find(self, wanted: str, option: str) -> str:
        """The column that `wanted` names, forgiving case and spacing."""
        if wanted in self.frame.columns:
            return wanted
        key = _loose(wanted)
        found = [c for c in self.columns if key in (_loose(c), _loose(self.wording.get(c, c)))]
        if len(found) == 1:
            return found[0]
        close = found or difflib.get_close_matches(wanted, self.columns)
        hint = f"Did you mean {listed(close)}?" if close else f"It has {listed(self.columns, 12)}."
        raise NeedsChoice(f'{self.name} has no column "{wanted}". {hint}', option)

    def find_all(self, wanted: Sequence[str] | None, option: str) -> list[str]:
        """Several columns. Pieces of a name that was split at its own commas are put back together."""
        known, pieces, found = {_loose(column) for column in self.columns}, list(wanted or ()), []
        while pieces:
            length = next((n for n in range(len(pieces), 1, -1) if _loose(",".join(pieces[:n])) in known), 1)
            found.append(self.find(",".join(pieces[:length]), option))
            del pieces[:length]
        return list(dict.fromkeys(found))

    def named(self, *names: str) -> str | None:
        """The first column with one of these conventional names."""
        by_key = {_loose(column): column for column in reversed(self.columns)}
        return next((by_key[_loose(name)] for name in names if _loose(name) in by_key), None)

    def answers(self, column: str) -> pd.Series:
        """A column as categories: missing codes blank, and spellings that differ only in case made one."""
        codes, distinct = pd.factorize(self.frame[column])
        missing = PROGRAM_BLANKS if self.reading.missing is None else self.reading.missing
        blank = {*missing, *(f"{code}.0" for code in missing)}
        texts, spelling = distinct.tolist(), dict[str, str]()
        for position in np.argsort(-np.bincount(codes), kind="stable"):
            spelling.setdefault(_same_answer(texts[position]), texts[position])
        merged = ["" if text in blank else spelling[_same_answer(text)] for text in texts]
        return pd.Series(pd.array(merged, dtype="str").take(codes), self.frame.index)

    def numeric_share(self, column: str) -> float:
        """How much of a column, blanks aside, reads as numbers; judged on up to 2,000 distinct values."""
        counts = self.frame[column].value_counts().iloc[:2000]
        counts = counts[[not self._is_blank(text) for text in counts.index.tolist()]]
        return (
            float(np.average([looks_numeric(t) for t in counts.index.tolist()], weights=counts)) if len(counts) else 0.0
        )

    def numbers(self, column: str, whole: bool = False, strict: bool = True) -> Array:
        """A column as floats (N,), NaN where blank. `whole` says that fractions are not expected.

        Text is an error, unless `strict` is off, when it is NaN too.
        """
        codes, distinct = pd.factorize(self.frame[column])
        readings = under_each_mark(distinct)
        mark = self.reading.decimal or evident_mark(readings)
        differing = np.flatnonzero(np.isfinite(readings["."] + readings[","]) & (readings["."] != readings[","]))
        if mark is None and len(differing):
            if whole:
                mark = "." if np.nansum(readings["."]) > np.nansum(readings[","]) else ","
            elif (mark := self._evident_mark or self.usual_mark) is None:
                message = f'"{distinct[differing[0]]}" in column "{column}" could be a fraction or thousands.'
                raise NeedsChoice(f"{message} Set the decimal mark.", "decimal", ".,")
        values = readings[mark or "."]
        for position in np.flatnonzero(np.isnan(values)):
            if strict and not self._is_blank(distinct[position]):
                row = self.frame.index[np.argmax(codes == position)]
                raise InputError(
                    f'Row {row} of {self.name} has {listed([distinct[position]])} in column "{column}", which is not '
                    "a number like the others. Correct it, or declare it as a code for a blank."
                )
        declared = under_each_mark(pd.Index(self.reading.missing or (), dtype="str"))["."]
        return np.where(np.isin(values, declared), np.nan, values)[codes]

    def _is_blank(self, text: str) -> bool:
        return text.lower() in NOT_A_NUMBER or text in (self.reading.missing or ())

    @functools.cached_property
    def _evident_mark(self) -> str | None:
        numeric = [column for column in self.columns[:200] if self.numeric_share(column) > 0.9]
        marks = {evident_mark(under_each_mark(pd.Index(self.frame[c].unique()[:2000]))) for c in numeric} - {None}
        return marks.pop() if len(marks) == 1 else None


def _loose(name: str) -> str:
    return "".join(tidy(name).casefold().replace("_", " ").split())


def _same_answer(text: str) -> str:
    return text.casefold().replace("’", "'").removesuffix(".0")


def read_table(file: File, reading: Reading | None = None, wanted: Sequence[str] = ()) -> Table:
    """Read any supported table. `wanted` names columns to keep from a Census file, which is pruned as it streams."""
    reading, notes, sheets = reading or Reading(), list[str](), tuple[str, ...]()
    if not file.content:
        raise InputError(f"{file.name} is empty.")
    member = None
    if file.is_zip and not typed.is_workbook(file):
        member, sheets = _table_in_zip(file, reading.sheet)
    if (frame := census.read_microdata(file, member, wanted)) is not None:
        return Table(file.name, frame, reading, sheets=sheets)
    inner = file.unpacked(member)

    if inner.content.startswith(b"PAR1") or typed.is_labelled(inner):
        frame, orders, wording = (
            typed.read_labelled(inner) if typed.is_labelled(inner) else (*typed.read_parquet(inner), {})
        )
        if frame.empty:
            raise InputError(f"{file.name} has no rows.")
        frame = frame.apply(tidy_column).set_axis(range(1, len(frame) + 1))
        return Table(file.name, frame, reading, sheets=sheets, orders=orders, wording=wording)
    usual_mark: str | None = "."
    if typed.is_workbook(inner):
        rows, names = typed.workbook_rows(inner, None if member else reading.sheet, notes)
        sheets = sheets or names
    else:
        rows, delimiter = delimited.read_rows(inner, reading, notes)
        usual_mark = "." if delimiter == "," else None
    frame, wording, ticks = read_grid(file.name, rows, reading.header_row, notes)
    return Table(file.name, frame, reading, tuple(notes), usual_mark, sheets, wording=wording, tick_groups=ticks)


def _table_in_zip(file: File, chosen: str | None) -> tuple[str, tuple[str, ...]]:
    members = file.members()
    tables = tuple(name for name in members if name.lower().endswith(TABLE_ENDINGS))
    tables = tables or tuple(name for name in members if name.lower().endswith(".txt"))
    if not tables:
        raise InputError(f"{file.name} holds no table. It has {listed(list(members)) or 'no files'}.")
    if chosen in tables or (chosen is None and len(tables) == 1):
        return chosen or tables[0], tables
    raise NeedsChoice(f"{file.name} holds these tables: {listed(tables)}. Choose one as the sheet.", "sheet", tables)
