"""Grouping a wide table's columns into contests. Names propose the groups, and their sums decide.

In a true contest one choice's gain is another's loss, so the group's total is far steadier than its columns.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from inference.records import Array
from latent_atlas.election.reading.roles import ONE_CONTEST
from latent_atlas.tables.hints import hints

# Kind of election, year and office (or office and district), then a letter for the party and three of the name.
CODED = re.compile(r"([GPRSC](?:\d\d[A-Z][A-Z\d]{2}|[A-Z]{2,3}\d{2,3}))([A-Z])([A-Z]{3})")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_PATTERNS = (
    r"(.+?)\s*(?::| - |\||/).+",
    r".+(?::| - |\||/)\s*(.+)",
    r"(.+)[ ._-]\S+",
    r"[^ ._-]+[ ._-](.+)",
    r"([^ ._-]+)[ ._-].+",
    r".+[ ._-]([^ ._-]+)",
    r"(.*\d)\D+",
    r"\D+(\d.*)",
    r"(.{2,}).",
    r".(.{2,})",
    r"(.{2,})...",
    r"...(.{2,})",
    r"(\D+)\d+",
)
# The most that a group's total may vary, as a share of what its columns do: by chance alone it is about 0.7.
CLEAR, PLAUSIBLE = 0.45, 0.8

UNNAMED = "Contest "

Contests = dict[str, str]


class Proposal(NamedTuple):
    contests: Contests
    slack: float


class Grouper:
    def __init__(self, values: Mapping[str, Array], headings: Mapping[str, tuple[str, ...]]) -> None:
        self.values, self.headings = values, headings
        self.passed_over: Contests = {}  # what the names suggested, where the sums did not bear it out

    def contests(self, columns: list[str]) -> Contests:
        """Each column's contest. One that belongs to none is absent."""
        coded = {c: found[1] + found[2] * c.startswith("P") for c in columns if (found := CODED.fullmatch(c))}
        if len(coded := _shared(coded)) > 1:
            return coded | self._among_leftovers([c for c in columns if c not in coded])
        years = _shared({c: year[0] for c in columns if len(year := _YEAR.findall(c)) == 1})
        if len(set(years.values())) > 1:
            return self._subdivided(years, self.contests) | self._among_leftovers(
                [c for c in columns if c not in years]
            )

        usual = _by_prefix(columns)
        best = self._best(columns)
        several = len(set(usual.values())) > 1
        if several and (best is None or not self._overrules(best, usual)):
            return usual if self._holds(usual, columns) > 0.5 else dict.fromkeys(columns, ONE_CONTEST)
        if best is not None:
            rest = self._among_leftovers([c for c in columns if c not in best.contests])
            return self._subdivided(best.contests, self._whole_or_divided) | rest
        if usual and self._holds(usual, columns) > 0.8:
            return dict.fromkeys((c for c in columns if c in usual or "other" in hints(c)), next(iter(usual.values())))
        return dict.fromkeys(columns, ONE_CONTEST)

    def _overrules(self, best: Proposal, usual: Contests) -> bool:
        slack = self.slack(usual)
        return slack > CLEAR and best.slack < 0.6 * slack

    def _holds(self, contests: Contests, columns: list[str]) -> float:
        """The grouped columns' share of the votes. One huge stray column counts no more than a large party."""
        sums = {c: self.values[c].sum() for c in columns}
        most = max((sums[c] for c in contests), default=0)
        return sum(sums[c] for c in contests) / max(sum(min(total, 2 * most) for total in sums.values()), 1e-9)

    def _whole_or_divided(self, columns: list[str]) -> Contests:
        best = self._best(columns)
        if best is None or len(best.contests) < len(columns):
            return dict.fromkeys(columns, ONE_CONTEST)
        return self._subdivided(best.contests, self._whole_or_divided)

    def _subdivided(self, contests: Contests, divide: Callable[[list[str]], Contests]) -> Contests:
        result: Contests = {}
        for name in dict.fromkeys(contests.values()):
            parts = divide([c for c, contest in contests.items() if contest == name])
            result |= {
                c: name if part == ONE_CONTEST else part if name in part else f"{part} {name}"
                for c, part in parts.items()
            }
        return result

    def _among_leftovers(self, columns: list[str]) -> Contests:
        """Columns named to another pattern than the rest, if they too are contests."""
        columns = [c for c in columns if c not in self.headings]
        proposals = [p for contests in self._schemes(columns) if contests and (p := self._judged(contests))]
        if not proposals:
            return {}
        best = min(proposals, key=lambda p: (-len(p.contests), p.slack))
        return best.contests | self._among_leftovers([c for c in columns if c not in best.contests])

    def _best(self, columns: list[str]) -> Proposal | None:
        schemes = [s for s in self._schemes(columns) if len(set(s.values())) > 1 and self._holds(s, columns) > 0.5]
        proposals = [p for contests in schemes if (p := self._judged(contests))]
        if not proposals:
            self.passed_over = self.passed_over or max(
                (s for s in schemes if _patterned(s) and self.slack(s) < 0.95), key=len, default={}
            )
            runs = [Proposal(run, self.slack(run)) for run in self._runs(columns)]
            return max(
                (p for p in runs if p.slack < CLEAR / 2), key=lambda p: len(set(p.contests.values())), default=None
            )
        least = min(p.slack for p in proposals)
        return min(
            (p for p in proposals if p.slack < 1.5 * least + 0.1),
            key=lambda p: (-len(p.contests), -len(set(p.contests.values()))),
        )

    def _judged(self, contests: Contests) -> Proposal | None:
        slack = self.slack(contests)
        return Proposal(contests, slack) if slack < (PLAUSIBLE if _patterned(contests) else CLEAR) else None

    def _schemes(self, columns: list[str]) -> list[Contests]:
        found = []
        levels = {c: self.headings[c] for c in columns if c in self.headings}
        for depth in range(max(map(len, levels.values()), default=0)):
            found.append(
                {c: " / ".join(filter(None, parts[:depth] + parts[depth + 1 :])) for c, parts in levels.items()}
            )
            found.append({c: parts[depth] for c, parts in levels.items()})
        found += [{c: match[1].strip(" ._-") for c in columns if (match := re.fullmatch(p, c))} for p in _PATTERNS]
        tokens = {c: _TOKEN.findall(c) for c in columns}
        found += [{c: " ".join(t[:k] + t[k + 1 :]) for c, t in tokens.items() if len(t) > k + 1} for k in (1, 2)]
        return [dict(items) for items in dict.fromkeys(tuple(_shared(contests).items()) for contests in found)]

    def _runs(self, columns: list[str]) -> Iterator[Contests]:
        """Neighbouring columns cut into contests of about equal size, for names that say nothing."""
        reach = np.cumsum([self.values[c].sum() for c in columns])
        for count in range(2, min(len(columns) // 2, 30) + 1):
            # Minor candidates follow the main ones, so a contest runs on for as long as it is not too large.
            ends = np.searchsorted(reach, reach[-1] * (np.arange(1, count) + 0.06) / count)
            if np.diff([0, *ends, len(columns)]).min() > 1:
                yield {c: f"{UNNAMED}{np.searchsorted(ends, k, side='right') + 1}" for k, c in enumerate(columns)}

    def slack(self, contests: Contests) -> float:
        """How much the groups' totals vary beside the other groups', as a share of how much their columns do."""
        groups = [
            np.column_stack([self.values[c] for c in contests if contests[c] == name])
            for name in dict.fromkeys(contests.values())
        ]
        sums = np.column_stack([group.sum(1) for group in groups])
        if len(groups) == 1:
            sums = np.column_stack(
                [sums, sum(values for c, values in self.values.items() if c not in contests) + 0 * sums[:, 0]]
            )
        everywhere = (sums > 0).mean(0) > 0.8
        slacks, weights = [], []
        for k, group in enumerate(groups):
            others = np.arange(sums.shape[1]) != k
            size = sums[:, others & everywhere if (others & everywhere).any() else others].sum(1)
            rows = (size > 0) & (sums[:, k] > 0)
            if rows.sum() < 4:
                continue
            rows &= size >= np.quantile(size[rows], 0.1)
            ratios = group[rows] / size[rows, None]
            low, high = np.quantile(ratios.sum(1), [0.04, 0.96], method="nearest")
            ratios = ratios[(ratios.sum(1) >= low) & (ratios.sum(1) <= high)]
            misses = ratios - ratios.mean(0)
            slacks.append(np.abs(misses.sum(1)).sum() / max(np.abs(misses).sum(), 1e-12))
            weights.append(sums[:, k].sum())
        return float(np.average(slacks, weights=weights)) if slacks else 1.0


def _shared(contests: Contests) -> Contests:
    sizes = Counter(contests.values())
    return {column: contest for column, contest in contests.items() if contest and sizes[contest] > 1}


def _patterned(contests: Contests) -> bool:
    """Whether the same choices come again in each group, as with D and R, or yes and no."""
    choices = Counter(choice_in(c, contest).casefold() for c, contest in contests.items())
    return sum(count for count in choices.values() if count > 1) > 0.6 * len(contests)


def _by_prefix(columns: list[str]) -> Contests:
    prefixes = {c: c.partition("_")[0].strip() for c in columns if "_" in c}
    spelling = {prefix.casefold(): prefix for prefix in reversed(prefixes.values())}
    return _shared({c: spelling[prefix.casefold()] for c, prefix in prefixes.items()})


def choice_in(column: str, contest: str) -> str:
    """What is left of a column's name without its contest's."""
    if contest == ONE_CONTEST:
        return column
    if (start := re.match(rf"(?i){re.escape(contest)}[_ :|/.-]+(?=.)", column)) is not None:
        return column[start.end() :]
    rest = column
    for piece in [contest] if contest in column else re.split(r" / | ", contest):
        rest = rest.replace(piece, "", 1) if piece else rest
    return re.sub(r"( / ){2,}", " / ", rest).strip("_ :|/.-") or column
