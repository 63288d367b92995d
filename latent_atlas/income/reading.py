"""A table as values in groups: incomes by area, marks by school."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.errors import InputError
from inference.records import Array
from latent_atlas.phrases import counted, listed
from latent_atlas.places.geography import Geography, coordinate_columns, from_coordinates, join, loose_key, match
from latent_atlas.places.shapes import Shapes
from latent_atlas.tables import census
from latent_atlas.tables.prepared import Prepared, bookkeeping, held_out, row_weights
from latent_atlas.tables.roles import NeedsChoice, role
from latent_atlas.tables.table import Table

CENSUS_NAMES = {"PINCP": "Personal income ($)", "HINCP": "Household income ($)", "WAGP": "Wages ($)"}


@dataclass(frozen=True, kw_only=True)
class IncomeColumns:
    value: str | None = role("Value", "The number whose distribution is compared, such as income.")
    group: str | None = role("Group", "The area or other group that each row belongs to.")
    log: bool | None = role("Fit on a log scale", "Suits incomes and other skewed, positive values.", "flag")
    weight: str | None = role("Survey weight", "How many people each row stands for.")
    test_column: str | None = role("Test rows", "Rows where this is 1 are left out of the fit and scored.")
    shapes_key: str | None = role(
        "Shapes' key", "The attribute of the shapes that matches the group.", "text", advanced=True
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Incomes(Prepared):
    """The usable rows (N,), with `values` already logged if `log`."""

    label: str
    group_column: str
    ids: tuple[str, ...]
    values: Array
    groups: Array
    weights: Array | None
    test: Array
    log: bool
    dropped: int
    geography: Geography | None
    neighbours: Array | None
    coordinates: Array | None

    @property
    def names(self) -> tuple[str, ...]:
        return self.geography.names if self.geography else self.ids


def prepare_incomes(table: Table, shapes: Shapes | None, pairs: Table | None, choice: IncomeColumns) -> Incomes:
    given = {
        name: table.find(c, name)
        for name in ("value", "group", "weight", "test_column")
        if (c := getattr(choice, name))
    }
    notes, microdata = list(table.notes), census.is_microdata(table.columns)
    usual = _census_columns(table) if microdata else _guess_columns(table, given)
    columns = usual | given
    value, group, weight = columns["value"], columns["group"], columns.get("weight")
    if value == group:
        raise NeedsChoice(f'Column "{value}" cannot be both the value and the group.', "group")
    log = choice.log if choice.log is not None else microdata and "value" not in given
    values, named = (
        table.numbers(value),
        _one_spelling(table.answers(group) if table.reading.missing else table.frame[group]),
    )

    if microdata:
        if value in census.DOLLAR_COLUMNS:
            values = values * table.numbers("ADJINC") / 1e6
        if group.startswith("PUMA"):
            state = table.frame[table.named("ST", "STATE")].str.zfill(2)
            named = (state + named.str.zfill(5)).where(named.str.fullmatch(r"\d+"), "")
        notes.append(
            f"Read as Census microdata: {value} by state and {group}, weighted by {weight}, with dollars adjusted "
            "by ADJINC."
        )
    weights = row_weights(table, weight) if weight else np.ones(len(values))
    usable = np.ones(len(values), dtype=bool)
    for unusable, reason in (
        (np.isnan(values), "no value"),
        (named.eq("").to_numpy(bool), "no group"),
        (named.str.fullmatch(r"(?i)(grand )?totals?").to_numpy(bool), "a total in place of a group"),
        (log & (values == 0), "a value of zero, which has no logarithm"),
        (log & (values < 0), "a negative value, which has no logarithm"),
        (~(weights > 0), "no weight"),
    ):
        if count := int((unusable & usable).sum()):
            notes.append(f"Left out {counted(count, 'row')} with {reason}.")
        usable &= ~unusable
    test = held_out(table, columns.get("test_column"))[usable]
    groups, distinct = pd.factorize(named[usable])
    ids, values = tuple(distinct.tolist()), values[usable]
    if len(ids) < 2 or (~test).sum() < 10:
        raise InputError(
            f'At least 10 usable rows in 2 groups are needed, but "{value}" by "{group}" gives '
            f"{counted(int((~test).sum()), 'row')} in {counted(len(ids), 'group')}. {' '.join(notes)}".strip()
        )
    if len(ids) > 0.7 * len(values):
        raise NeedsChoice(
            f'Nearly every row has its own "{group}". The table needs a row per person, with several to a group.',
            "group",
        )
    if not log and values.min() >= 0 and np.mean((values - values.mean()) ** 3) > 2.5 * values.std() ** 3:
        notes.append(f'"{value}" is strongly skewed. A log scale will probably describe it better.')

    geography, roles = None, dict.fromkeys(table.columns, "Not used")
    if shapes is not None:
        one_state = (
            microdata
            and len({name[:2] for name in ids}) == 1
            and not any("GEOID" in c.upper() for c in shapes.attributes)
        )
        geography = join(
            [ids, *([[name[2:] for name in ids]] if one_state else [])],
            shapes,
            choice.shapes_key,
            "PUMA" if "puma" in group.lower() else "group",
        )
    elif (pair := coordinate_columns(table)) and not set(pair) & set(columns.values()):
        geography = from_coordinates(table, pair, np.flatnonzero(usable), groups, ids)
        roles.update(dict.fromkeys(pair, "Coordinate"))
    neighbours = (
        _listed_neighbours(pairs, ids, notes)
        if pairs
        else geography.neighbours()
        if geography and geography.areas
        else None
    )
    if neighbours is not None and (islands := [ids[g] for g in np.setdiff1d(np.arange(len(ids)), neighbours)]):
        notes.append(
            f"{counted(len(islands), 'group')} without neighbours borrow from no one nearby: {listed(islands, 4)}."
        )
    return Incomes(
        table=table,
        roles=roles | {column: name.replace("_", " ").capitalize() for name, column in columns.items()},
        resolved={**columns, "log": log},
        notes=(*notes, *(geography.notes if geography else ())),
        label=CENSUS_NAMES.get(value, table.wording.get(value, value)),
        group_column=group,
        ids=ids,
        values=np.log(values) if log else values,
        groups=groups,
        weights=weights[usable] if weight else None,
        test=test,
        log=log,
        dropped=int((~usable).sum()),
        geography=geography,
        neighbours=neighbours,
        coordinates=geography.centres if geography and geography.located.all() else None,
    )


def _one_spelling(names: pd.Series) -> pd.Series:
    """Groups that differ only in case are one group, under its commonest spelling."""
    common = names.value_counts().index.tolist()
    spelling = {name.casefold(): name for name in reversed(common)}
    return names.map({name: spelling[name.casefold()] for name in common}).astype("str")


def _census_columns(table: Table) -> dict[str, str]:
    people = "PWGTP" in table.columns
    value = table.named("PINCP" if people else "HINCP", *census.DOLLAR_COLUMNS) or table.columns[-1]
    return {"value": value, "group": table.named("PUMA") or "PUMA20", "weight": "PWGTP" if people else "WGTP"}


def _guess_columns(table: Table, given: dict[str, str]) -> dict[str, str]:
    if "value" in given and "group" in given:
        return {}
    free = [c for c in table.columns if c not in given.values() and not bookkeeping(c, table.frame[c])]
    variety = {column: table.frame[column].nunique() for column in free}
    numeric = [column for column in free if table.numeric_share(column) > 0.9]
    words = ("income", "wage", "earn", "salary", "score", "grade")
    value = given.get("value") or max(
        numeric, key=lambda c: (any(w in loose_key(c) for w in words), variety[c]), default=None
    )
    if value is None:
        raise NeedsChoice(f"{table.name} has no column of numbers that vary. Choose the value.", "value")
    repeated = [column for column in free if column != value and variety[column] <= len(table.frame) / 3]
    usual = table.named("puma", "area", "group", "region", "county", "state", "school")
    group = given.get("group") or usual or max(repeated, key=lambda c: (c not in numeric, variety[c]), default=None)
    if group is None:
        raise NeedsChoice(f"{table.name} has no column that sorts the rows into groups. Choose the group.", "group")
    return {"value": value, "group": group}


def _listed_neighbours(pairs: Table, ids: tuple[str, ...], notes: list[str]) -> Array:
    if len(pairs.columns) < 2:
        raise InputError(f"{pairs.name} needs two columns, with a pair of neighbouring groups in each row.")
    written = pairs.frame.iloc[:, :2].to_numpy().ravel().tolist()
    found = np.array([rows[0] if rows else -1 for rows in match(written, ids)]).reshape(-1, 2)
    known = (found >= 0).all(1)
    if not known.any():
        raise InputError(f"No pair in {pairs.name} names two of the table's groups, such as {listed(ids[:3])}.")
    if not known.all():
        notes.append(f"Skipped {counted(int((~known).sum()), 'pair')} of neighbours naming a group with no rows.")
    return found[known]
