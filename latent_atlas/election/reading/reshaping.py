"""Rarer layouts made usual: a block of cells for each candidate, a column for each place, a party within a name."""

import re
from collections import Counter
from dataclasses import replace

import pandas as pd

from latent_atlas.election.reading.roles import ElectionColumns
from latent_atlas.tables import limits
from latent_atlas.tables.doubts import doubt
from latent_atlas.tables.grids import unique_names
from latent_atlas.tables.hints import hints, place_level
from latent_atlas.tables.table import Table

_COPY = re.compile(r"[ _.]*(\(\d+\)|\d+)$")


def stacked(table: Table) -> Table:
    """The table itself, unless its names repeat in blocks of which one cell names the candidate and another counts."""
    columns = table.columns
    stems = [_COPY.sub("", column) for column in columns]
    for first, stem in enumerate(stems):
        period = next((n for n in range(2, 13) if stems[first + n : first + n + 1] == [stem]), 0)
        block, count = stems[first : first + period], 1
        if not period or len(set(block)) < period or "" in block or set(block) & set(columns[:first]):
            continue
        while stems[first + count * period : first + (count + 1) * period] == block:
            count += 1
        kinds = {table.profile(c).numeric for c in columns[first : first + period] if table.profile(c).filled}
        if count > 1 and kinds == {True, False}:
            return _stack(table, first, block, count)
    return table


def _stack(table: Table, first: int, block: list[str], count: int) -> Table:
    frame, end = table.frame, first + count * len(block)
    shared = frame.drop(columns=frame.columns[first:end]).drop(columns=block, errors="ignore")
    limits.check_table(table.name, len(frame) * count, shared.shape[1] + len(block))
    pieces = []
    for start in range(first, end, len(block)):
        cells = frame.iloc[:, start : start + len(block)].set_axis(block, axis=1)
        pieces.append(pd.concat([shared, cells], axis=1)[cells.ne("").any(axis=1)])
    note = f'Each row holds a block of {len(block)} cells for each candidate, starting at "{block[0]}".'
    return replace(table, frame=pd.concat(pieces).sort_index(kind="stable"), notes=(*table.notes, note), headings={})


def turned(table: Table, options: ElectionColumns) -> Table:
    """With a row per place, if the table has a row per choice and a column per place."""
    worded = [p for p in table.profiles if not p.numeric and p.distinct]
    counts = [
        p.name
        for p in table.profiles
        if p.kind in ("count", "number", "constant")
        and p.numeric
        and not p.suggests("share")
        and not p.name.lower().endswith(("number", "nummer"))
    ]
    named = [p for p in worded if p.suggests("candidate", "party")]
    placed = any(place_level(p.name) is not None for p in worded) or any(hints(c) & {"votes", "way"} for c in counts)
    likely = (
        bool(named)
        and not placed
        and len(counts) > 3
        and max(p.distinct for p in named) >= max(0.5 * len(table.frame), *(p.distinct for p in worded))
    )
    if (
        not worded
        or options.turned is False
        or not (options.turned or (likely and not (options.id or options.choice_column)))
    ):
        return table
    label = max(named or worded, key=lambda p: p.distinct).name
    frame, names = table.frame, table.frame[label]
    if other := next((p.name for p in worded if p.name != label and (frame[p.name].eq("") | names.eq("")).all()), None):
        frame, names = frame[names == ""], frame.loc[names == "", other]  # A list's row, above those of its candidates.
    elif office := next((p.name for p in worded if p.suggests("office")), None):
        names = frame[office] + "_" + names
    cells = frame[counts].T.set_axis(unique_names(names.tolist()), axis=1).rename_axis(index="Place").reset_index()
    asked = [
        doubt(
            "Each column looks like a place, and each row like a choice. Is that so?",
            "turned",
            {"Yes": True, "No": False},
        )
    ]
    return replace(
        table,
        frame=cells.astype("str").set_axis(range(1, len(cells) + 1)),
        headings={},
        doubts=(*table.doubts, *asked * (options.turned is None)),
    )


def with_parties(table: Table) -> Table:
    """Where each row has its own candidate, and their party ends the same cell, that ending as a column."""
    named = [
        p
        for p in table.profiles
        if p.suggests("candidate") and p.distinct > max(0.8 * len(table.frame), 20) and not p.numeric
    ]
    if not named or any(p.suggests("party") for p in table.profiles):
        return table
    cells = [tuple(re.sub(r"[*()\[\],]", " ", text).split()) for text in table.frame[named[0].name].tolist()]
    endings = Counter(cell[start:] for cell in cells for start in range(1, len(cell)))
    common = max(5, len(cells) / 200)
    parties = [
        next((" ".join(cell[k:]) for k in range(1, len(cell)) if endings[cell[k:]] >= common), "") for cell in cells
    ]
    if sum(map(bool, parties)) < 0.8 * len(cells):
        return table
    note = f'Took each candidate\'s party from the end of "{named[0].name}".'
    return replace(table, frame=table.frame.assign(Party=pd.array(parties, dtype="str")), notes=(*table.notes, note))
