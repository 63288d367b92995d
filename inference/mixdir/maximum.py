"""The same model by maximum likelihood, as other latent class programs fit it. Many starts climb as one array."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from inference.mixdir import normal
from inference.mixdir.answers import Design
from inference.records import Array

CELLS_AT_ONCE = 120_000  # starts x classes x people; larger batches fall out of the processor's cache
NO_PRIOR = 1e-30


class Points(NamedTuple):
    """S sets of parameters, each held as the statistics that it is computed from."""

    counts: Array  # (D, S, K)
    sizes: Array  # (S, K)
    heights: Array  # (S,): the log likelihood, plus the log prior if there is one

    def take(self, which: Array | slice) -> "Points":
        return Points(self.counts[:, which], self.sizes[which], self.heights[which])

    def best(self, count: int = 1) -> "Points":
        return self.take(np.argsort(-self.heights, kind="stable")[:count])


def joined(*parts: Points) -> Points:
    counts, sizes, heights = zip(*parts, strict=True)
    return Points(np.concatenate(counts, 1), np.concatenate(sizes), np.concatenate(heights))


class Likelihood:
    """With `prior`, one pseudo-person is spread over each class's answers to a question, and half of one joins it.

    `poll` is called at every step, and can cancel the work by raising.
    """

    def __init__(self, design: Design, prior: bool = False, poll: Callable[[], None] = lambda: None) -> None:
        self.design, self._poll = design, poll
        self.extra_answers = (np.repeat(1 / design.options, design.options) * prior + NO_PRIOR)[:, None]
        self.extra_people = 0.5 * prior + NO_PRIOR

    def coefficients(self, counts: Array) -> Array:
        """Of each class's log density (D, M), from its statistics (D, M)."""
        design = self.design
        logs = np.log(design.shares(counts[: design.levels] + self.extra_answers))
        if not len(design.scales):
            return logs
        return np.vstack([logs, normal.log_density(*normal.likeliest(counts[design.levels :]), design.scales)])

    def expect(self, counts: Array, sizes: Array) -> tuple[Array, Array]:
        """Memberships (S, K, N) and heights (S,)."""
        coefficients, shares = self.coefficients(counts.reshape(len(counts), -1)), sizes + self.extra_people
        log_shares = np.log(shares / shares.sum(1, keepdims=True))
        memberships = self.design.totals(coefficients).reshape(*sizes.shape, -1)
        memberships += log_shares[..., None]
        memberships -= (peak := memberships.max(1))[:, None]
        # Numbers too small to matter are very slow to compute with.
        total = np.exp(np.maximum(memberships, -200.0, out=memberships), out=memberships).sum(1)
        memberships *= (1 / total)[:, None]
        prior = (self.extra_answers.T @ coefficients[: self.design.levels]).reshape(sizes.shape)
        return memberships, (peak + np.log(total)) @ self.design.weights + (prior + self.extra_people * log_shares).sum(
            1
        )

    def gather(self, memberships: Array) -> Points:
        """From memberships (S, K, N). The heights are not known yet."""
        counts = self.design.counts(memberships.reshape(-1, self.design.people))
        sizes = memberships @ self.design.weights
        return Points(counts.reshape(-1, *sizes.shape), sizes, np.full(len(sizes), -np.inf))

    def _step(self, counts: Array, sizes: Array) -> Points:
        """The next points, with the heights of these, which theirs are at least."""
        self._poll()
        batch, parts = max(CELLS_AT_ONCE // (sizes.shape[1] * self.design.people), 1), []
        for first in range(0, len(sizes), batch):
            memberships, heights = self.expect(counts[:, first : first + batch], sizes[first : first + batch])
            parts.append(self.gather(memberships)._replace(heights=heights))
        return joined(*parts) if len(parts) > 1 else parts[0]

    def climb(self, starts: Points, steps: int, tolerance: float) -> Points:
        """EM with momentum. A step that loses height is undone, and a start stops when a plain step gains nothing."""
        counts, sizes, heights = starts.counts.copy(), starts.sizes.copy(), np.full(len(starts.sizes), -np.inf)
        last_counts, last_sizes = counts.copy(), sizes.copy()
        active, runs = np.arange(len(sizes)), np.zeros(len(sizes))
        for _ in range(steps):
            momentum = (np.maximum(runs - 1, 0) / (runs + 1))[:, None]
            now = sizes[active]
            trial = self._step(
                self.design.pushed(counts[:, active], last_counts[:, active], momentum),
                np.maximum(now + momentum * (now - last_sizes[active]), 0.1 * now),
            )
            gains = trial.heights - heights[active]
            # A plain step cannot lose, and what it reports is what the step before it gained.
            kept = (gains > 0) | (runs == 0)
            moved = active[kept]
            last_counts[:, moved], last_sizes[moved] = counts[:, moved], sizes[moved]
            counts[:, moved], sizes[moved], heights[moved] = trial.take(kept)
            going = (gains >= tolerance) | (runs > 1)
            active, runs = active[going], np.where(gains >= tolerance, runs + 1, 0)[going]
            if not len(active):
                break
        return Points(counts, sizes, heights)

    def race(self, starts: Points, tolerance: float) -> Points:
        """The best summit, with the weaker half of the starts dropped after each stage."""
        for steps in (12, 12, 24, 48):
            if len(starts.sizes) > 2:
                starts = self.climb(starts, steps, tolerance).best(max(len(starts.sizes) // 2, 2))
        return self.climb(starts, 2000, tolerance).best()

    def scattered(self, classes: int, count: int, rng: np.random.Generator) -> Points:
        """Starts that each sort people along random directions."""
        directions = (np.exp(1.5 * self._directions(classes, rng)) for _ in range(count))
        return joined(*(self.gather((odds / odds.sum(0))[None]) for odds in directions))

    def divided(self, point: Points, count: int, rng: np.random.Generator) -> Points:
        """Starts with one more class, made by cutting each of `point`'s in turn at a random place and direction."""
        memberships, classes = self.expect(point.counts, point.sizes)[0][0], point.sizes.shape[1]
        starts, parents = [], np.resize(np.argsort(-point.sizes[0], kind="stable"), count)
        for parent, position in zip(parents, self._directions(count, rng), strict=True):
            weights = memberships[parent] * self.design.weights + 1e-300
            position = position - weights @ position / weights.sum()
            position /= np.sqrt(weights @ position**2 / weights.sum()) + 1e-9
            part = self.gather((memberships[parent] * 0.98 * expit(3 * (position - rng.uniform(0, 2))))[None, None])
            counts, sizes = np.dstack([point.counts, part.counts]), np.hstack([point.sizes, part.sizes])
            rest = self.gather(memberships[None, [parent]])
            counts[:, :, parent] = rest.counts[..., 0] - counts[:, :, classes]
            sizes[:, parent] = rest.sizes[:, 0] - sizes[:, classes]
            starts.append(Points(counts, sizes, part.heights))
        return joined(*starts)

    def _directions(self, count: int, rng: np.random.Generator) -> Array:
        """Each person's standardised place (count, N) along random blends of the answers."""
        slopes = rng.standard_normal((self.design.levels + len(self.design.features), count))
        slopes[len(slopes) - len(self.design.scales) :] = 0.0
        places = self.design.totals(slopes)
        return np.clip((places - places.mean(1, keepdims=True)) / (places.std(1, keepdims=True) + 1e-9), -6, 6)


def thinned(point: Points) -> Points:
    """Starts with one class fewer: `point` without each in turn."""
    kept = np.array([np.delete(np.arange(point.sizes.shape[1]), k) for k in range(point.sizes.shape[1])])
    return Points(point.counts[:, 0, kept], point.sizes[0, kept], np.full(len(kept), -np.inf))
