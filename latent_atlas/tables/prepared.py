"""What every analysis's input has in common: the table it came from and an account of each column."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.errors import InputError
from inference.records import Array
from latent_atlas.tables.table import Table

_ID_NAME = re.compile(
    r"(^|[\W_])(id|key|index|rownames?|uuid|serial|caseid|respondentid|responseid)$|^column 1$|^unnamed", re.IGNORECASE
)
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = rf"\d{{1,4}}[-/.]\d{{1,2}}[-/.]\d{{2,4}}|\d{{1,2}}[ -]{_MONTH}[ -]\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}}"
_TIMESTAMP = rf"({_DATE})\.?([ T,]+\d{{1,2}}:\d{{2}}.*)?"
# A spreadsheet's day number, a Unix time or 20240301, under a name that says it is a date.
_DATE_NAME, _DATE_NUMBER = re.compile(r"(?i)date|time|created|submitted"), r"([2-6]\d{4}|\d{8}|\d{10}|\d{13})([.,]\d+)?"


@dataclass(frozen=True, eq=False, kw_only=True)
class Prepared:
    table: Table
    roles: dict[str, str]  # every column's part, or why it was left out
    resolved: dict[str, object]  # the value each unset option was given
    notes: tuple[str, ...]  # anything dropped or guessed
    source: Table | None = None  # the table as it was read, if `table` has been reshaped

    def account(self) -> pd.DataFrame:
        frame = self.table.frame
        examples = [
            ", ".join(frame[column].iloc[:200].replace("", np.nan).dropna().unique()[:3]) for column in self.roles
        ]
        return pd.DataFrame({"Column": list(self.roles), "Used as": list(self.roles.values()), "Examples": examples})


def bookkeeping(name: str, values: pd.Series) -> str | None:
    """Why a column says nothing about its rows: it is empty, constant, an id or a time. None if it may."""
    filled = values[values != ""]
    distinct = filled.nunique()
    if distinct < 2:
        return "always blank" if distinct == 0 else "the same for everyone"
    forms = (_TIMESTAMP, _DATE_NUMBER) if _DATE_NAME.search(name) else (_TIMESTAMP,)
    if any(filled.iloc[:200].str.fullmatch(form).mean() > 0.9 for form in forms):
        return "a date or time"
    if distinct == len(values) > 5:
        counting = values.str.fullmatch(r"\d{1,15}").all() and (np.diff(values.astype("int64")) == 1).all()
        if counting or _ID_NAME.search(name):
            return "an id"
    return None


def row_weights(table: Table, column: str) -> Array:
    """Survey weights (N,), NaN where blank."""
    weights = table.numbers(column)
    if (weights < 0).any():
        row = table.frame.index[np.argmax(weights < 0)]
        raise InputError(f'Row {row} has a negative weight in column "{column}".')
    if not np.nansum(weights) > 0:
        raise InputError(f'Every weight in column "{column}" is zero or blank.')
    return weights


def held_out(table: Table, column: str | None) -> Array:
    """True (N,) for the rows that a test column marks with 1."""
    if column is None:
        return np.zeros(len(table.frame), dtype=bool)
    marks = table.frame[column].str.lower().str.replace(r"[.,]0+$", "", regex=True)
    held = marks.isin(["1", "true", "yes", "test"])
    if (odd := ~(held | marks.isin(["0", "false", "no", "train", ""]))).any():
        raise InputError(
            f'The test column "{column}" must hold 0 or 1, but row {odd.idxmax()} has "{marks[odd].iloc[0]}".'
        )
    return held.to_numpy(bool)
