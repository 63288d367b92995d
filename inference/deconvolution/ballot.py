"""Returns in the form the likelihood wants: one row a free share, places along the last axis."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inference.errors import InputError
from inference.records import Array
from inference.returns import Returns


class Places(NamedTuple):
    """Shares, their sampling variance, and 1 where the contest was held, all (M, N)."""

    shares: Array
    noise: Array
    seen: Array

    @property
    def size(self) -> int:
        return self.shares.shape[1]

    def take(self, which: Array | slice) -> "Places":
        return Places(*(np.ascontiguousarray(part[:, which]) for part in self))

    def at(self, precision: type[np.floating]) -> "Places":
        return Places(*(part.astype(precision, copy=False) for part in self))


@dataclass(frozen=True)
class Ballot:
    """Which of the table's columns are modelled, and how to get back to all of them.

    A two-way contest needs one share. A larger one keeps every choice, tied by `groups`, so that none is
    singled out. Contests with one choice, or no votes anywhere, are left out.
    """

    places: Places
    groups: Array  # (C, M): 1 where a share belongs to a contest of three or more choices
    columns: Array  # (M,): the table column of each share
    expansion: Array  # (M, all columns): +1 for a share's own column, -1 for its two-way rival
    offset: Array  # (all columns,): what to add after expanding
    mean: Array  # (M,)
    variance: Array  # (M,): over places, never below typical sampling noise

    @classmethod
    def of(cls, returns: Returns) -> "Ballot":
        totals = returns.totals
        choices = np.bincount(returns.contests)[returns.contests]
        order = returns.canonical_order()
        order = order[(choices[order] > 1) & (totals[:, order].sum(0) > 0)]
        if not len(order):
            raise InputError("No contest has votes and two or more choices, so there is nothing to compare.")
        contests = returns.contests[order]
        opens = np.r_[True, contests[1:] != contests[:-1]]
        many = choices[order] > 2
        kept = opens | many
        columns, row = order[kept], np.cumsum(kept) - 1

        expansion = np.zeros((len(columns), len(choices)))
        expansion[row, order] = np.where(kept, 1.0, -1.0)
        offset = 1.0 / choices
        offset[order] = ~kept
        groups = (contests[opens & many][:, None] == contests[kept]).astype(float)

        votes, total = (np.ascontiguousarray(part[:, columns].T) for part in (returns.votes, totals))
        seen = (total > 0).astype(float)
        smoothed = (votes + 0.5) / (total + 0.5 * choices[columns, None])
        # Independent errors of variance q/T, conditioned on summing to zero, have the multinomial covariance.
        noise = smoothed * np.where(many[kept, None], 1.0, 1.0 - smoothed) / np.where(total > 0, total, 1.0)
        shares = np.divide(votes, total, out=np.zeros_like(votes), where=total > 0)
        weights = seen * np.minimum(total, max(np.median(total[total > 0]), 1e-12))
        weights /= weights.sum(1, keepdims=True)
        mean = (weights * shares).sum(1)
        variance = np.maximum((weights * (shares - mean[:, None]) ** 2).sum(1), (weights * noise).sum(1))
        shares = np.where(seen > 0, shares, mean[:, None])
        return cls(Places(shares, noise, seen), groups, columns, expansion, offset, mean, variance)

    @property
    def two_way(self) -> Array:
        """True (M,) for a share that stands for a whole two-way contest."""
        return self.groups.sum(0) == 0

    @property
    def freedom(self) -> int:
        """How many shares can vary independently."""
        return len(self.columns) - len(self.groups)

    def group_sum(self, values: Array) -> Array:
        """Each entry of `values` (..., M) replaced by the sum over its many-way contest, 0 elsewhere."""
        return values @ self.groups.T @ self.groups

    def expand(self, shares: Array) -> Array:
        """Modelled shares (..., M) as shares of all the table's columns."""
        return shares @ self.expansion + self.offset

    def nearest_valid(self, shares: Array) -> Array:
        """`shares` (..., M) clipped to the open unit interval and renormalised within each contest."""
        clipped = np.clip(shares, 1e-9, 1 - 1e-9)
        return clipped / (self.group_sum(clipped) + self.two_way)
