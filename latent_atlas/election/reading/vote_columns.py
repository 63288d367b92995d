"""Telling a wide table's votes from its other numbers: codes, totals, margins, turnout and population."""

import itertools
from typing import NamedTuple

import numpy as np

from inference.records import Array
from latent_atlas.election.reading.grouping import CODED, UNNAMED, Contests, Grouper
from latent_atlas.election.reading.roles import ONE_CONTEST
from latent_atlas.tables.arithmetic import agrees, grows_with, is_margin, parts_of, unsteadiness, values_per
from latent_atlas.tables.hints import Hint, hints, only, place_level, words
from latent_atlas.tables.table import Table

CODE, TOTAL, SHARE = "a code", "a total", "a percentage"
VOTERS, PEOPLE = "a count of voters or ballots", "a count of population"
LONE, OUTSIDE = "in no contest with another column", "not part of its contest's total"
TOO_MANY, SPOILT = "more than the voters", "blank or invalid votes"
_BY_KIND = {"year": "a year", "date": "a date", "coordinate": "a coordinate", "key": CODE, "weight": "a weight"}
_BY_NAME: dict[Hint, str] = {
    "spoilt": SPOILT,
    "electorate": VOTERS,
    "ballots": VOTERS,
    "total": TOTAL,
    "margin": "a margin",
    "progress": "not votes, by its name",
    "size": "a size",
    "share": SHARE,
    "population": PEOPLE,
    "id": CODE,
    "year": "a year",
}


def plainly_not_votes(table: Table, column: str) -> str | None:
    """Why a column, on its own, cannot be votes."""
    profile = table.profile(column)
    if not profile.filled or (not profile.numeric and table.blank_texts(column).all()):
        return "always blank"
    if table.numeric_share(column) < 0.5:
        return "not numbers"
    if profile.kind in _BY_KIND:
        return _BY_KIND[profile.kind]
    numbers = table.numbers(column, whole=True, strict=False)
    given = numbers[np.nan_to_num(numbers) != 0]
    if (given < 0).sum() > max(1, 0.03 * len(given)):
        return "a difference"
    if len(given) > 5 and profile.kind == "constant":
        return "the same everywhere"
    padded = table.coded(column).texts.str.fullmatch(r"0\d+").mean() > 0.2
    in_runs = len(given) > max(11, 0.9 * profile.filled) and np.mean(given[1:] == given[:-1]) > 0.6 and profile.whole
    return CODE if (padded and "_" not in column) or in_runs else None


class Sifted(NamedTuple):
    contests: Contests
    why: dict[str, str]
    ballots: list[str]  # the columns that count voters or ballots
    passed_over: Contests


class Sieve:
    """Takes columns out of `live` one test at a time, each with its reason in `why`."""

    def __init__(self, table: Table, values: dict[str, Array]) -> None:
        """`values` holds a sample of each candidate column's rows."""
        self.table, self.values = table, values
        self.why: dict[str, str] = {}
        self.totals: list[str] = []
        self.numbering: set[str] = set()  # named and shaped like codes, though a total may yet include them
        self.covered: set[str] = set()  # the parts of totals
        self.vouched: set[str] = set()  # sums over the ways of voting, which are choices whatever their names
        self.sums = {column: float(numbers.sum()) for column, numbers in values.items()}

    @property
    def live(self) -> list[str]:
        return [column for column in self.values if column not in self.why]

    def matrix(self, columns: list[str]) -> Array:
        return (
            np.column_stack([self.values[c] for c in columns])
            if columns
            else np.zeros((len(next(iter(self.values.values()))), 0))
        )

    def suspicion(self, column: str) -> str | None:
        """What the column's name says against it."""
        named = hints(column)
        if column in self.numbering:
            return CODE
        if CODED.fullmatch(column):
            return None
        if only(column, "way", "votes") and "way" in named:
            return VOTERS
        return next((reason for hint, reason in _BY_NAME.items() if hint in named), None)

    def sift(self) -> Sifted:
        self._drop_population()
        self._drop_codes()
        self._drop_fractions()
        self._drop_totals()
        grouper = Grouper({c: self.values[c] for c in self.live}, self.table.headings)
        grouped = grouper.contests(self.live) if self.live else {}
        if near := self._near_totals(grouped):
            self.why |= dict.fromkeys(near, TOTAL)
            grouped = grouper.contests(self.live)
        self.why |= {c: self.suspicion(c) or LONE for c in self.live if c not in grouped}
        contests: Contests = {}
        for name in dict.fromkeys(grouped.values()):
            contests |= self._settle(
                name, [c for c, contest in grouped.items() if contest == name], len(set(grouped.values())) == 1
            )
        contests = self._plausible(contests)
        ballots = [c for c in self.totals if self.why.get(c) == VOTERS]
        return Sifted({c: contests[c] for c in self.values if c in contests}, self.why, ballots, grouper.passed_over)

    def _near_totals(self, grouped: Contests) -> list[str]:
        """Columns that are another contest's votes plus a few for candidates who are not listed."""
        names = list(dict.fromkeys(grouped.values()))
        if len(names) < 2 or len(self.table.frame) < 8:
            return []
        sums = np.column_stack([self.matrix([c for c in grouped if grouped[c] == name]).sum(1) for name in names])
        return [
            c
            for c in self.live
            if (agrees(self.values[c], sums, short_by=0.15) & (np.array(names) != grouped.get(c))).any()
        ]

    def _drop_population(self) -> None:
        """One "White" or "Black" is a candidate; several such words are a census."""
        ethnic = [c for c in self.live if "ethnicity" in hints(c)]
        census = len({word for c in ethnic for word in words(c) if "ethnicity" in hints(word)}) > 2 or len(ethnic) > 3
        counted = [c for c in self.live if "population" in hints(c) and not (only(c, "votes") or "votes" in hints(c))]
        people = [*ethnic * census, *(c for c in counted if census or only(c, "population", "total"))]
        if len(self.live) - len(set(people)) < 2:
            return
        for total in [c for c in people if not census or "ethnicity" not in hints(c)][:12]:
            others = [c for c in self.live if c != total]
            if (parts := parts_of(self.values[total], self.matrix(others))) is not None:
                people += [others[k] for k in parts]
        self.why |= dict.fromkeys(people, PEOPLE)

    def _drop_codes(self) -> None:
        """Votes grow with a place's size and vary within its region. Codes do neither."""
        table, rows = self.table, len(self.table.frame)
        regions = [p.name for p in table.profiles if not p.numeric and 2 < p.distinct <= rows / 3][:6]
        for column in self.live:
            profile = table.profile(column)
            if profile.suggests("size") and self.sums[column] > 20 * np.median(list(self.sums.values())):
                self.why[column] = _BY_NAME["size"]
            named = place_level(column) is not None or only(column, "number") or only(column, "stage")
            if (
                profile.distinct > 2
                and profile.distinct <= rows / 3
                and (self.values[column] > 0).mean() > 0.9
                and any(values_per(table.coded(region).codes, table.coded(column).codes) == 1 for region in regions)
            ):
                self.why[column] = CODE
            elif named and "votes" not in profile.hints and words(column)[-1] not in ("no", "yes"):
                others = [c for c in self.live if c != column]
                shares_prefix = (
                    "_" in column
                    and not only(column, "id", "number", "region", "county", "district", "town", "precinct")
                    and sum(c.startswith(column.partition("_")[0] + "_") for c in others) > 0
                )
                if not shares_prefix and grows_with(self.values[column], self.matrix(others).sum(1)) < 0.3:
                    self.numbering.add(column)

    def _drop_fractions(self) -> None:
        """Beside counts, percentages go. With no counts, they are all there is."""
        live = self.live
        fractional = {c for c in live if 2 * np.count_nonzero(self.values[c] % 1) > np.count_nonzero(self.values[c])}
        shares = {
            c
            for c in live
            if self.table.profile(c).kind == "share" or (c in fractional and self.values[c].max() <= 101)
        }
        counts = [c for c in live if c not in shares and c not in fractional and self.sums[c] and not self.suspicion(c)]
        spread = [c for c in fractional - shares if not self.suspicion(c)]  # Votes shared out between areas.
        if len(spread) > 1:
            self.why |= {c: SHARE for c in shares if "share" in hints(c)}
        elif len(counts) > 1:
            self.why |= {c: SHARE if c in shares else "fractions, among columns of counts" for c in shares | fractional}

    def _drop_totals(self) -> None:
        live = self.live
        plain = [c for c in live if not self.suspicion(c) and self.sums[c]]
        largest = np.median(sorted(self.sums[c] for c in plain)[-3:]) if len(plain) > 1 else np.inf
        named = [c for c in live if self.suspicion(c) in (TOTAL, VOTERS) and self.sums[c] >= largest]
        self._drop_margins([c for c in live if c not in named])
        live, by_way = self.live, []
        values = self.matrix(live)
        for k in np.argsort([-self.sums[c] for c in live], kind="stable")[:200]:
            column = live[k]
            found = parts_of(values[:, k], values)
            parts = [] if found is None else [live[j] for j in found]
            if (
                parts
                and not only(column, "total", "votes", "ballots", "electorate")
                and sum("way" in hints(c) for c in parts) > len(parts) / 2
            ):
                self.why |= dict.fromkeys(parts, "one way of voting, within a total")
                by_way.append(column)
            elif parts or column in named:
                self.totals.append(column)
                if (
                    parts
                    and self.suspicion(column) == VOTERS
                    and "electorate" in hints(column)
                    and not self._any_total(parts, values, live)
                ):
                    self.why |= dict.fromkeys(parts, VOTERS)
        self.vouched = set(by_way)
        for column in self.totals:
            reason = self.suspicion(column)
            self.why.setdefault(column, reason if reason and reason in (TOTAL, VOTERS) else "the sum of other columns")
        self._drop_margins(self.live)

    def _any_total(self, parts: list[str], values: Array, live: list[str]) -> bool:
        """Whether some of an electorate's parts are ballots, as when the rest are abstentions."""
        return (
            len(parts) > 4
            or any(parts_of(self.values[c], values) is not None for c in parts)
            or any("abst" in c.lower() for c in parts)
        )

    def _drop_margins(self, columns: list[str]) -> None:
        rivals = [c for c in columns if not self.suspicion(c)]
        if len(columns) > 60:
            return
        for column in columns:
            others = self.matrix([c for c in rivals if c != column and c not in self.why])
            # With one side always ahead, its lead cannot be told from a part of a total, except by name.
            turns = others.size and len(np.unique(others.argmax(1))) > 1
            if (turns or "margin" in hints(column)) and is_margin(self.values[column], others):
                self.why[column] = "the winner's votes or lead"

    def _settle(self, name: str, columns: list[str], alone: bool) -> Contests:
        """One group's contests. Where totals cover it, they say which columns belong."""
        values = self.matrix(columns)
        covers = {}
        for total in sorted(self.totals, key=self.sums.__getitem__):
            if self.sums[total] <= 1.001 * values.sum() and (parts := parts_of(self.values[total], values)) is not None:
                covers[total] = {columns[k] for k in parts}
        families = self._families(covers, columns)
        if not families:
            kept = [c for c in columns if c in self.vouched or not self._convicted(c, columns)]
            self.why |= {c: self.suspicion(c) or TOTAL for c in columns if c not in kept}
            return dict.fromkeys(self._without_ballots(kept), name)
        inside = set().union(*families.values())
        self.covered |= inside
        spare = [c for c in columns if c not in inside]
        contests: Contests = {}
        for total, members in families.items():
            own = (
                name
                if len(families) == 1 and not name.startswith(UNNAMED)
                else _without_total(total)
                if alone or name.startswith(UNNAMED)
                else f"{name} {_without_total(total)}"
            )
            contests |= {
                c: own for c in members if not (self.suspicion(c) == SPOILT and self.sums[c] < 0.2 * self.sums[total])
            }
        for column in columns:
            if column not in contests and not self.sums[column] and not self.suspicion(column) and len(families) == 1:
                contests[column] = name
            elif column not in contests:
                self.why[column] = self.suspicion(column) or (OUTSIDE if self.sums[column] else "always zero")
        further = [c for c in spare if self.why.get(c) == OUTSIDE]
        cast = self.matrix(further).sum(1)
        size = self.values[next(iter(families))]
        if (
            len(further) > 1
            and max(self.sums[c] for c in further) < 0.9 * cast.sum()
            and 0.6 < cast.sum() / size.sum() < 1.4
            and unsteadiness(cast, size) < 0.06
        ):
            contests |= dict.fromkeys(further, f"{name} 2")
        self.why = {c: reason for c, reason in self.why.items() if c not in contests}
        return contests

    def _families(self, covers: dict[str, set[str]], columns: list[str]) -> dict[str, set[str]]:
        """The totals that are whole contests: not subtotals, and not counts of ballots with the invalid ones."""

        def votes(members: set[str]) -> float:
            return sum(self.sums[c] for c in members if not self.suspicion(c))

        families: dict[str, set[str]] = {}
        for total, members in covers.items():
            wider = [more - members for more in covers.values() if more > members]
            subtotal = "other" in hints(total) or any(
                any("other" in hints(c) for c in rest)
                or votes(members) < (0.7 if len(rest) > 3 or len(members) < 3 else 0.3) * votes(members | rest)
                for rest in wider
            )
            if not subtotal and not any(members & taken for taken in families.values()):
                families[total] = members
        top = max(map(votes, families.values()), default=0)
        steady = all(unsteadiness(self.values[a], self.values[b]) < 0.15 for a, b in itertools.pairwise(families))
        outside = [
            c for c in columns if not self.suspicion(c) and not any(c in members for members in families.values())
        ]
        # A total that leaves out a sizeable party which beats it in places is a coalition's.
        rivalled = any(
            0.03 < np.mean(self.values[c] > self.matrix(list(families)).max(1, initial=0)) < 0.9 for c in outside
        )
        return families if top and steady and not rivalled else {}

    def _convicted(self, column: str, columns: list[str]) -> bool:
        """With no total to go by, whether a name is believed. One that most columns share describes the votes."""
        reason = self.suspicion(column)
        if reason in (TOTAL, SHARE) and sum(not self.suspicion(c) for c in columns) < 2:
            return sum(self.suspicion(c) == reason for c in columns) < 2 or only(column, "total", "votes")
        if reason == SPOILT:
            return only(column, "spoilt", "votes") or self.sums[column] < 0.2 * sum(self.sums[c] for c in columns)
        return reason is not None and not (reason == TOTAL and "other" in hints(column))

    def _without_ballots(self, columns: list[str]) -> list[str]:
        """Drop the largest columns if they are the rest plus a few invalid votes, or an electorate above that."""
        order = sorted(columns, key=self.sums.__getitem__, reverse=True)
        for k in range(min(3, len(order) - 2))[::-1]:
            rest = self.matrix(order[k + 1 :]).sum(1, keepdims=True)
            if len(rest) > 7 and agrees(self.values[order[k]], rest, short_by=0.12)[0]:
                self.why |= dict.fromkeys(order[: k + 1], VOTERS)
                self.totals += order[: k + 1]
                return [c for c in columns if c not in self.why]
        return columns

    def _plausible(self, contests: Contests) -> Contests:
        """Drop a group that outnumbers the voters: a population, or the electorate or ballots sorted by kind."""
        groups = {
            name: [c for c in contests if contests[c] == name and self.sums[c]]
            for name in dict.fromkeys(contests.values())
        }
        sums = {name: self.matrix(members).sum(1) for name, members in groups.items()}
        for name, members in groups.items():
            cast, others = sums[name], [other for other in groups if other != name and other in contests.values()]
            if not members or not 0 < len(others) <= 40:
                continue
            most = np.max([sums[other] for other in others], axis=0)
            agreed = len(others) > 1 and unsteadiness(sums[others[0]], sums[others[1]]) < 0.05
            population = (
                agreed
                and np.mean(cast > 1.25 * most) > 0.8
                and min(unsteadiness(cast, sums[other]) for other in others) > 0.08
            )
            few = len(members) <= 3 < max(len(groups[other]) for other in others)
            lopsided = max(self.sums[c] for c in members) > 0.97 * cast.sum()
            held = cast > 0
            if population or (
                set(members) <= self.covered
                and np.mean(cast[held] >= most[held]) > 0.9
                and (lopsided or (few and cast.sum() > 1.15 * most[held].sum()))
            ):
                self.why |= {c: TOO_MANY for c in contests if contests[c] == name}
                contests = {c: contest for c, contest in contests.items() if contest != name}
        if len(set(contests.values())) == 1 and len(groups) > 1 and set(contests) <= self.covered:
            return dict.fromkeys(contests, ONE_CONTEST)
        return contests


def _without_total(name: str) -> str:
    return " ".join(word for word in name.replace("_", " ").split() if not only(word, "total")) or name or ONE_CONTEST
