"""Which column of an unknown table is the value, and which the group."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from inference.records import Array
from latent_atlas.tables.arithmetic import values_per
from latent_atlas.tables.doubts import Doubt, doubt
from latent_atlas.tables.hints import has, only, place_level, words
from latent_atlas.tables.profile import FEW, Profile
from latent_atlas.tables.roles import NeedsChoice
from latent_atlas.tables.table import Table

OFFERED = 4
MOST_CODES = 300  # a number with more values than this, and no telling name, is an amount


def guess_value(table: Table, taken: Collection[str], doubts: list[Doubt]) -> str:
    amounts = [
        p
        for p in table.profiles
        if p.name not in taken
        and p.kind in ("count", "number", "share")
        and (p.suggests("money") or not p.suggests("weight", "id", "year", "latitude", "longitude"))
    ]
    amounts = [p for p in amounts if p.suggests("money", "score") or place_level(p.name) is None]
    if not amounts:
        raise NeedsChoice(f"{table.name} has no column of numbers that vary. Choose the value.", "value")

    def merit(profile: Profile) -> tuple[bool, ...]:
        return (
            profile.distinct > FEW,
            profile.suggests("money") or has(table.wording.get(profile.name, ""), "money"),
            profile.suggests("score"),
            only(profile.name, "money", "total"),
        )

    amounts.sort(key=lambda p: (*merit(p), p.distinct), reverse=True)
    rivals = [p.name for p in amounts if merit(p)[:3] == merit(amounts[0])[:3]][:OFFERED]
    if len(rivals) > 1:
        doubts.append(doubt("Which column is the value to compare?", "value", {f'"{name}"': name for name in rivals}))
    return amounts[0].name


def guess_group(table: Table, taken: Collection[str], doubts: list[Doubt]) -> str:
    rows = len(table.frame)
    found = [
        p
        for p in table.profiles
        if p.name not in taken
        and 1 < p.distinct <= rows / 3
        and p.filled > rows * (0.9 if p.numeric and place_level(p.name) is None else 0.5)
        and p.kind in ("label", "key", "count", "text")
        and (
            place_level(p.name) is not None
            or not (p.suggests("money", "weight") or (p.kind == "count" and p.distinct > MOST_CODES))
        )
        and (not p.numeric or not p.suggests("size") or only(p.name, "town"))
    ]
    if not found:
        raise NeedsChoice(
            f"{table.name} has no column that sorts the rows into groups. It needs a row per person, with several "
            "to a group. Choose the group.",
            "group",
        )

    def merit(profile: Profile) -> tuple[bool, ...]:
        sized = profile.kind == "count" and profile.suggests("size")  # "Area" can be square metres.
        return (
            place_level(profile.name) is not None
            and profile.distinct > 2
            and not (sized and profile.distinct > MOST_CODES),
            profile.distinct <= rows / 10,
            not profile.numeric,
        )

    found.sort(key=lambda p: (merit(p)[:2], merit(p)[0] or merit(p)[2], p.distinct, not p.numeric), reverse=True)
    best, codes = found[0], table.coded(found[0].name).codes
    # Another name or code for the same groups is no other reading.
    rivals = [p for p in found[1:] if p.distinct != best.distinct or values_per(codes, table.coded(p.name).codes) > 1]
    rivals = [p for p in rivals if merit(p)[0] >= merit(best)[0] and (merit(p)[0] or merit(p)[2] >= merit(best)[2])]
    if rivals:
        readings = {f'"{p.name}": {p.distinct:,} groups': p.name for p in [best, *rivals][:OFFERED]}
        doubts.append(doubt("Which column sorts the rows into groups?", "group", readings))
    return best.name


def with_its_region(table: Table, group: str, doubts: list[Doubt]) -> list[str]:
    """The group's key. Counties and PUMAs are unique only within a state; for other groups that is asked."""
    level, codes = place_level(group), table.coded(group).codes
    regions = [
        p.name
        for p in table.profiles
        if p.name != group and p.distinct > 1 and place_level(p.name) == 0 and p.kind in ("label", "key", "count")
    ]
    region = next((c for c in regions if values_per(codes, table.coded(c).codes) > 1.02), None)
    if not level or region is None or table.profile(group).distinct < 3:
        return [group]
    if table.profile(group).suggests("county") or words(group)[0].startswith("puma"):
        return [region, group]
    readings = {
        "Yes, they are one group": f"{group},{group}",
        f'No, tell them apart by "{region}"': f"{region},{group}",
    }
    doubts.append(
        doubt(f'The same "{group}" comes under more than one "{region}". Is it the same place?', "group", readings)
    )
    return [group]


def group_names(table: Table, key: list[str], known: bool = False) -> pd.Series:
    """Each row's group. `known` says that the table follows a publisher's convention."""
    parts = [
        _one_spelling(table.answers(c) if table.reading.missing or table.profile(c).numeric else table.frame[c])
        for c in key
    ]
    parts = [part.str.removesuffix(".0") if known else part for part in parts]
    if known and len(key) == 2 and key[1].upper().startswith("PUMA") and table.profile(key[0]).numeric:
        # As the Census writes it in its shapes. The API has -9, and IPUMS 0, where a year has other PUMAs.
        return (parts[0].str.zfill(2) + parts[1].str.zfill(5)).where(parts[1].str.fullmatch(r"0*[1-9]\d*"), "")
    return parts[0].str.cat(parts[1:], " ").str.strip().where(parts[-1] != "", "") if len(key) > 1 else parts[0]


def _one_spelling(names: pd.Series) -> pd.Series:
    """Groups that differ only in case are one group, under its commonest spelling."""
    common = names.value_counts().index.tolist()
    spelling = {name.casefold(): name for name in reversed(common)}
    return names.map({name: spelling[name.casefold()] for name in common}).astype("str")


def is_summary(table: Table) -> bool:
    """Whether the table holds estimates for areas, a row for each area and variable."""
    return all(map(table.named, ("GEOID", "variable", "estimate")))


def suits_logs(values: Array) -> bool:
    """Whether the values are mostly positive, and much less skewed once they are logged."""
    positive = values[values > 0]
    if len(positive) < max(0.5 * len(values), 10) or np.mean(values < 0) > 0.05 or np.ptp(positive) == 0:
        return False
    plain, logged = (np.mean((v - v.mean()) ** 3) / v.std() ** 3 for v in (positive, np.log(positive)))
    return bool(plain > max(1.0, 1.2 * abs(logged)))


def top_code(values: Array) -> float | None:
    """The highest value, if far more people have it than have the values just below."""
    distinct, people = np.unique(values, return_counts=True)
    heaped = len(distinct) > 30 and people[-1] >= max(5, 0.002 * len(values), 3 * people[-11:-1].max())
    return float(distinct[-1]) if heaped else None
