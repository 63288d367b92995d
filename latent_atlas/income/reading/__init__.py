"""A table as values in groups: incomes by area, marks by school."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.errors import InputError
from inference.records import Array
from latent_atlas.income.reading import guesses, publishers
from latent_atlas.phrases import counted, joined, listed
from latent_atlas.places.geography import Geography, coordinate_columns, from_coordinates, join, match
from latent_atlas.places.shapes import Shapes
from latent_atlas.places.territory import Territory
from latent_atlas.tables import people
from latent_atlas.tables.arithmetic import first_rows, values_per
from latent_atlas.tables.doubts import Doubt, doubt
from latent_atlas.tables.filters import columns_in
from latent_atlas.tables.hints import only, place_level
from latent_atlas.tables.prepared import Prepared
from latent_atlas.tables.roles import NeedsChoice, role
from latent_atlas.tables.table import Table


@dataclass(frozen=True, kw_only=True)
class IncomeColumns:
    value: str | None = role("Value", "The number whose distribution is compared, such as income.")
    group: str | None = role(
        "Group", "The area or other group that each row belongs to, or several columns that name it together.", "key"
    )
    log: bool | None = role("Fit on a log scale", "Suits incomes and other skewed, positive values.", "flag")
    weight: str | None = role("Survey weight", "How many people each row stands for, or none.", "optional")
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
    attributes: pd.DataFrame  # the columns that may name a larger unit, one row a group

    @property
    def names(self) -> tuple[str, ...]:
        return self.geography.names if self.geography else self.ids

    @functools.cached_property
    def territory(self) -> Territory:
        sizes, noun = np.bincount(self.groups, self.weights), "people sampled" if self.weights is None else "people"
        return Territory(self.names, sizes, noun, self.geography, self.attributes, np.ones(len(sizes), dtype=bool))

    def totals(self) -> pd.DataFrame:
        values = pd.Series(np.exp(self.values) if self.log else self.values).groupby(self.groups)
        return pd.DataFrame({"group": self.ids, "rows": values.size(), "median": values.median().round(6)})


def prepare_incomes(table: Table, shapes: Shapes | None, pairs: Table | None, choice: IncomeColumns) -> Incomes:
    notes, doubts = list(table.notes), list(table.doubts)
    value, key, weight, known = _columns(table, choice, doubts)
    test_column = people.chosen(table, choice.test_column, "test_column")
    group, nothing = key[-1], np.zeros(len(table.frame), dtype=bool)
    coded = known.blank if known else nothing
    if not coded.any():
        table = people.without_codes(table, [value], notes, doubts)
    log = choice.log if choice.log is not None else known is not None and choice.value is None
    values, named = table.numbers(value) * (known.factor if known else 1), _group_names(table, key, known)
    if known:
        weighted = f", weighted by {weight}" * bool(weight)
        notes.append(f"Read as {known.name}: {value} by {joined(key)}{weighted}{known.adjustment}.")
    weights = people.row_weights(table, weight, notes) if weight else np.ones(len(values))
    usable = np.ones(len(values), dtype=bool)
    for unusable, reason in (
        (known.repeated if known else nothing, "a household's value again"),
        (coded, "the publisher's code for not applicable or missing"),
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
    test = people.held_out(table, test_column)[usable]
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
    if (
        choice.log is None
        and not log
        and values.min() >= 0
        and np.mean((values - values.mean()) ** 3) > 2.5 * values.std() ** 3
    ):
        readings = {"As it is": False, "On a log scale, which will probably describe it better": True}
        doubts.append(doubt(f'"{value}" is strongly skewed. How should it be fitted?', "log", readings))
    _ask_about_years(table, key, doubts)
    columns = {"value": value, "group": ",".join(key), "weight": weight, "test_column": test_column}

    geography, roles = None, dict.fromkeys(table.columns, "Not used")
    if shapes is not None:
        one_state = (
            known is not None
            and len(key) == 2
            and len({name[:2] for name in ids}) == 1
            and not any("GEOID" in c.upper() for c in shapes.attributes)
        )
        geography = join(
            [ids, *([[name[2:] for name in ids]] if one_state else [])],
            shapes,
            choice.shapes_key,
            "PUMA" if "puma" in group.lower() else "group",
        )
    elif (pair := coordinate_columns(table)) and not set(pair) & {value, *key}:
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
        roles=roles
        | {
            column: part
            for column, part in (
                (value, "Value"),
                (weight, "Weight"),
                (test_column, "Test column"),
                *((c, "Group") for c in key),
            )
            if column
        },
        resolved={**columns, "log": log},
        notes=(*notes, *(geography.notes if geography else ())),
        doubts=tuple(doubts),
        sentence=(
            f'{counted(len(values), "row")} of "{value}" in {counted(len(ids), "group")} by {joined(key)}'
            f"{f', weighted by {weight}' * bool(weight)}. Values run from {_amount(values.min())} to "
            f"{_amount(values.max())}, "
            f"with {'an unweighted' if weight else 'a'} median of {_amount(np.median(values))}."
        ),
        label=publishers.LABELS.get(value, table.wording.get(value, value)),
        group_column=",".join(key) if len(table.find_all(choice.group, "group")) > 1 else group,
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
        attributes=_larger_places(table, usable, groups, group),
    )


def _larger_places(table: Table, usable: Array, groups: Array, group: str) -> pd.DataFrame:
    named = [c for c in table.columns if c != group and place_level(c) is not None]
    steady = [c for c in named if values_per(groups, table.coded(c).codes[usable]) < 1.02]
    return table.frame[steady].iloc[np.flatnonzero(usable)[first_rows(groups)]].reset_index(drop=True)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _columns(
    table: Table, choice: IncomeColumns, doubts: list[Doubt]
) -> tuple[str, list[str], str | None, publishers.Convention | None]:
    """The value, the group's key, the weight, and the publisher's convention if the file follows one."""
    value, key = people.chosen(table, choice.value, "value"), table.find_all(choice.group, "group")
    weight, test = (
        people.chosen(table, choice.weight, "weight"),
        people.chosen(table, choice.test_column, "test_column"),
    )
    if not (value and key) and guesses.is_summary(table):
        raise NeedsChoice(
            f"{table.name} holds estimates or counts for whole areas, and the model needs a row per person. In "
            "tidycensus, get_pums gives those.",
            "value",
        )
    if known := publishers.convention(table, value):
        value, weight = known.value, known.weight if choice.weight is None else weight
    taken = [c for c in (value, weight, test, *key) if c]
    value = value or guesses.guess_value(table, taken, doubts)
    key = key or [(known and known.group) or guesses.guess_group(table, [value, *taken], doubts)]
    if value in key:
        raise NeedsChoice(f'Column "{value}" cannot be both the value and the group.', "group")
    if known and known.state and len(key) == 1 and key[0].upper().startswith(("PUMA", "COUNTYFIP", "COUNTYICP")):
        key = [known.state, *key]
    elif len(key) == 1 and choice.group != f"{key[0]},{key[0]}":  # Named twice, it is the whole key.
        key = guesses.with_its_region(table, key[0], doubts)
    if weight is None and choice.weight is None:
        people.offer_weights(table, [value, *key], doubts)
    return value, key, weight, known


def _group_names(table: Table, key: list[str], known: publishers.Convention | None) -> pd.Series:
    parts = [
        _one_spelling(table.answers(c) if table.reading.missing or table.profile(c).numeric else table.frame[c])
        for c in key
    ]
    parts = [part.str.removesuffix(".0") if known else part for part in parts]
    if known and len(key) == 2 and key[1].upper().startswith("PUMA") and table.profile(key[0]).numeric:
        # As the Census writes it in its shapes. The API has -9, and IPUMS 0, where a year has other PUMAs.
        return (parts[0].str.zfill(2) + parts[1].str.zfill(5)).where(parts[1].str.fullmatch(r"0*[1-9]\d*"), "")
    return parts[0].str.cat(parts[1:], " ").str.strip().where(parts[-1] != "", "") if len(key) > 1 else parts[0]


def _ask_about_years(table: Table, key: list[str], doubts: list[Doubt]) -> None:
    year = next((p for p in table.profiles if p.kind == "year" and only(p.name, "year") and p.name not in key), None)
    if year and year.name.casefold() not in map(str.casefold, columns_in(table.reading.where)):
        years, before = sorted(filter(None, table.coded(year.name).texts.tolist())), table.reading.where or ()
        readings = {
            f"All {len(years)} together": (*before, f"{year.name}={','.join(years)}"),
            f"{years[-1]} alone": (*before, f"{year.name}={years[-1]}"),
        }
        doubts.append(
            doubt(f"The rows are from {years[0]} to {years[-1]}. Which years should be fitted?", "where", readings)
        )


def _one_spelling(names: pd.Series) -> pd.Series:
    """Groups that differ only in case are one group, under its commonest spelling."""
    common = names.value_counts().index.tolist()
    spelling = {name.casefold(): name for name in reversed(common)}
    return names.map({name: spelling[name.casefold()] for name in common}).astype("str")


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
