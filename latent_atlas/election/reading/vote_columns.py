"""Telling votes from the other numbers in an election table, and grouping them into contests."""

import re
from collections import Counter

import numpy as np

from inference.records import Array

ONE_CONTEST = "Votes"
_NOT_VOTES = {
    "a count of voters or ballots": (
        "registered registration reg electorate electors eligible enrolled inscrits ballots turnout population "
        "pop vap cvap voters"
    ),
    "a total": "total totals tot sum ttl",
    "a code": "id code fips geoid zip zipcode postcode year ward district precinct county tract objectid index unnamed",
    "a coordinate or size": "lat latitude lon lng longitude easting northing area density sqmi sqkm",
    "a percentage": "pct percent percentage share margin",
}  # fmt: skip


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("%", " pct ").lower())


def doubt_by_name(name: str, in_contest: bool) -> str | None:
    """Why a column's name says it is not votes. Within a contest, words like "county" or "Ward" are innocent."""
    words = _words(name)
    for reason, markers in _NOT_VOTES.items():
        innocent = reason in ("a code", "a coordinate or size") and (in_contest or name == "Ward")
        if set(words) & set(markers.split()) and not innocent:
            return reason
    return None


def doubt_by_values(values: Array, leading_zeros: bool) -> str | None:
    filled = values[np.isfinite(values)]
    if leading_zeros or (
        len(filled) > 5 and (np.diff(filled) <= 0).sum() <= len(filled) // 12 and np.median(np.diff(filled)) <= 2
    ):
        return "a code"
    if len(filled) > 5 and np.ptp(filled) == 0 and filled[0] > 0:
        return "the same everywhere"
    return None


def prefix_of(name: str) -> str:
    return name.partition("_")[0].strip().casefold() if "_" in name else ""


def contests_by_prefix(names: list[str]) -> dict[str, str]:
    """Each column's contest. If any prefix is shared, a column that shares none gets no contest."""
    shared = {prefix for prefix, count in Counter(map(prefix_of, names)).items() if prefix and count > 1}
    if not shared:
        return dict.fromkeys(names, ONE_CONTEST)
    spelling = {prefix_of(name): name.partition("_")[0].strip() for name in reversed(names)}
    return {name: spelling[prefix_of(name)] for name in names if prefix_of(name) in shared}


def contests_by_wording(names: list[str], votes: Array) -> dict[str, str] | None:
    """Contests from names like "Mayor: Lee" or "Prop 1 Yes", accepted only if each draws about the same voters."""
    for pattern in (r"(.+?)\s*(?::| - |\||/).+", r"(.+)[ .-]\S+", r"(\S+) .+"):
        found = [match[1] if (match := re.fullmatch(pattern, name)) else "" for name in names]
        sizes = Counter(found)
        if "" not in sizes and len(sizes) > 1 and min(sizes.values()) > 1:
            cast = np.nan_to_num(votes) @ (np.array(found)[:, None] == list(sizes))
            cast = cast[cast.min(1) > 0]
            if len(cast) and np.mean(cast.min(1) > 0.7 * cast.max(1)) > 0.9:
                return dict(zip(names, found, strict=True))
    return None


def sums_of_others(votes: Array) -> list[int]:
    """Columns of `votes` (N, M) that nearly always equal the sum of all the rest, or of a run of neighbours."""
    votes = votes[votes.sum(1) > 0][:300]
    running, found = np.column_stack([np.zeros(len(votes)), votes.cumsum(1)]), []
    for column, values in enumerate(votes.T):
        before = running[:, [column]] - running[:, : max(column - 1, 0)]
        after = running[:, column + 3 :] - running[:, [column + 1]]
        rest = (running[:, -1:] - values[:, None])[:, : int(votes.shape[1] > 2)]
        informative = values > 0
        if informative.sum() >= 3:
            agrees = np.isclose(np.hstack([before, after, rest]), values[:, None])[informative]
            found += [column] if (agrees.mean(0) > 0.9).any() and values[informative].mean() > 5 else []
    return found


def total_rows(ids: list[str], votes: Array) -> Array:
    """True (N,) for rows that are named as totals, or that equal the sum of all others or of those just above."""
    pattern = re.compile(
        r"\b(sub|grand ?)?totals?\b|^(all( \w+)?|sum|statewide|countywide|overall|gesamt|summe)$", re.IGNORECASE
    )
    totals = np.array([bool(pattern.search(name)) for name in ids])
    if len(ids) > 3:
        totals |= np.isclose(2 * votes, votes[~totals].sum(0)).all(1) & votes.any(1)
        since, rows = np.zeros(votes.shape[1]), 0
        for row in range(len(ids)):
            totals[row] |= rows > 1 and since.sum() > 50 and np.array_equal(votes[row], since)
            since, rows = (0 * since, 0) if totals[row] else (since + votes[row], rows + bool(votes[row].any()))
    return totals
