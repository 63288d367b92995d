"""One survey column as coded answers: numbers banded, tick lists spread out, scales in their natural order."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from inference.records import Array
from latent_atlas.tables.answers import natural_order
from latent_atlas.tables.numbers import NOT_A_NUMBER
from latent_atlas.tables.profile import Profile
from latent_atlas.tables.table import Table

MOST_NUMERIC_ANSWERS, BANDS = 12, 5
MOST_TICK_BOXES = 30
WRITE_INS = "Other (written in)"


class Question(NamedTuple):
    text: str
    column: str
    options: tuple[str, ...]
    codes: Array  # (N,), -1 where blank


def categorical(table: Table, column: str, values: pd.Series) -> Question:
    given = [answer for answer in values.unique().tolist() if answer]
    declared = [answer for answer in table.orders.get(column, ()) if answer in given]
    options = declared + natural_order([answer for answer in given if answer not in declared])
    labels = table.value_labels.get(column, {})
    shown = tuple(
        f"{option} ({labels[option]})" if labels.get(option, option) != option else option for option in options
    )
    return Question(table.wording.get(column, column), column, shown, pd.Index(options).get_indexer(values))


def worded(values: pd.Series, numbers: Array) -> pd.Series:
    """The answers in a column of numbers that are words, such as "Prefer not to say"; "" elsewhere."""
    return values.where(
        np.isnan(numbers) & ~values.str.lower().isin(NOT_A_NUMBER) & ~values.str.fullmatch(r"[-\d.,]+"), ""
    )


def banded(table: Table, column: str, values: pd.Series) -> Question:
    """Numbers in about five bands of equal size, then any answers in words."""
    numbers = table.numbers(column, strict=False)
    given = np.isfinite(numbers)
    edges = np.unique(np.quantile(numbers[given], np.arange(1, BANDS) / BANDS, method="lower"))
    codes = np.where(given, np.searchsorted(edges, numbers), -1)
    ranges = [(numbers[codes == band].min(), numbers[codes == band].max()) for band in range(codes.max() + 1)]
    options = tuple(f"{low:.12g}" if low == high else f"{low:.12g} to {high:.12g}" for low, high in ranges)
    words = categorical(table, column, worded(values, numbers))
    return Question(
        words.text, column, options + words.options, np.where(words.codes < 0, codes, words.codes + len(options))
    )


def tick_boxes(table: Table, column: str, values: pd.Series) -> list[Question]:
    """A yes/no question per box, if the column holds lists from "tick all that apply"; otherwise nothing."""
    codes, distinct = pd.factorize(values)
    people = np.bincount(codes)
    for separator in "|;,":
        lists = [{item.strip() for item in answer.split(separator)} - {""} for answer in distinct.tolist()]
        spread = Counter(item for items in lists for item in items)
        alone = {item for items in lists if len(items) == 1 for item in items}
        # Real lists recombine items that also stand alone; "Yes, often" and "Yes, rarely" do not.
        recombined = np.array([len(items & alone) > 1 for items in lists])
        # A few people write two answers to a single choice, too.
        if recombined.sum() < (2 if separator == "," else 1) or people[recombined].sum() < 0.04 * values.ne("").sum():
            continue
        ticks = {item: np.array([item in items for items in lists]) for item, _ in spread.most_common(200)}
        ticked = {item: int(people @ boxes) for item, boxes in ticks.items()}
        common = sorted((item for item in ticks if ticked[item] >= 0.01 * len(values)), key=lambda i: (-ticked[i], i))
        blank, text = (values == "").to_numpy(bool), table.wording.get(column, column)
        return [
            Question(f"{text}: {item}", column, ("No", "Yes"), np.where(blank, -1, ticks[item][codes]))
            for item in common[:MOST_TICK_BOXES]
        ]
    return []


def is_open(profile: Profile, values: pd.Series) -> bool:
    """Whether people wrote their own answers, so that too few agree for classes to be found in them."""
    counts = values[values != ""].value_counts()
    singles = int((counts == 1).sum())
    return (
        profile.kind == "text"
        or len(counts) > 200
        or (singles > 30 and singles > 0.6 * len(counts))
        or (singles == len(counts) > 2)
    )


def with_write_ins_pooled(values: pd.Series) -> pd.Series | None:
    """If most people chose among a few answers and many others wrote their own, the column with those made one."""
    counts = values[values != ""].value_counts()
    offered = counts[counts >= max(3, 0.01 * counts.sum())]
    written = counts.drop(offered.index)
    one_offs = int((written == 1).sum())
    if (
        not 2 <= len(offered) <= 15
        or one_offs <= 8
        or one_offs < 0.6 * len(written)
        or written.sum() > 0.3 * counts.sum()
    ):
        return None
    return values.where(values.isin([*offered.index, ""]), WRITE_INS)
