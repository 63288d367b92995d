"""EM for PLCA, a block of rows at a time, sped up by momentum.

    J = sum V log(X / visible mass of X) + alpha sum B log B + beta sum H log H,    X = H B

J is reported less the log likelihood of a perfect fit, which keeps it accurate in single precision. With no
priors it is then minus the generalised KL divergence that NMF minimises.
"""

from typing import NamedTuple

import numpy as np

from inference.plca import entropic
from inference.plca.settings import Settings
from inference.progress import Progress
from inference.records import Array
from inference.threads import side_by_side

CELLS_PER_BLOCK = 120_000
SINGLE_PRECISION_FROM = 200_000
WINDOW, RELATIVE_GAIN = 10, 1e-3


class Parameters(NamedTuple):
    bases: Array  # (F, K), columns summing to one
    weights: Array  # (K, N), columns summing to one


class Block(NamedTuple):
    rows: slice
    shares: Array  # (F, n): each row's counts over its total, 0 where hidden
    totals: Array  # (n,)
    gappy: Array  # the rows with a hidden cell
    hidden: Array  # (F, gappy rows)


class Problem:
    def __init__(self, counts: Array, settings: Settings, fixed_bases: bool = False) -> None:
        self.settings, self.fixed_bases = settings, fixed_bases
        self.dtype = np.float32 if counts.size >= SINGLE_PRECISION_FROM else np.float64
        self.total = float(np.nansum(counts))
        self.blocks, size = [], max(CELLS_PER_BLOCK // counts.shape[1], 1)
        for first in range(0, len(counts), size):
            part = counts[first : first + size].T
            totals, gappy = np.nansum(part, axis=0), np.flatnonzero(np.isnan(part).any(0))
            shares = np.ascontiguousarray(np.nan_to_num(part) / totals, dtype=self.dtype)
            self.blocks.append(Block(slice(first, first + size), shares, totals, gappy, np.isnan(part[:, gappy])))

    def step(self, at: Parameters) -> tuple[float, Parameters]:
        """J at these parameters, and the parameters after one EM update, at which J is at least as high."""
        bases, weights = at.bases, np.empty_like(at.weights)
        sparsity = self.settings.weight_sparsity

        def expect(block: Block) -> tuple[float, Array]:
            mix = at.weights[:, block.rows]
            ratio = bases @ mix
            visible = (ratio[:, block.gappy] * ~block.hidden).sum(0)
            np.divide(block.shares, ratio, out=ratio)
            per_row = -np.einsum("fn,fn->n", block.shares, np.log(ratio + 1e-30))
            per_row[block.gappy] -= np.log(visible)
            ratio[:, block.gappy] += block.hidden / visible
            expected = mix * (bases.T @ ratio)
            if sparsity:
                per_row += sparsity * np.einsum("kn,kn->n", mix, np.log(mix))
            # The exact step for many rows would dominate the time, and EM reaches the same optimum without it.
            cheap = sparsity > 0
            weights[:, block.rows] = (
                entropic.improve(expected, np.array(sparsity), mix) if cheap else entropic.maximise(expected, sparsity)
            )
            return float(per_row @ block.totals), ratio @ (mix * (block.totals / self.total).astype(self.dtype)).T

        values, pulls = zip(*side_by_side(expect, self.blocks), strict=True)
        if self.fixed_bases:
            return sum(values), Parameters(bases, weights)
        strength = self.settings.basis_sparsity / bases.shape[1]
        value = sum(values) + strength * self.total * float(np.sum(bases * np.log(bases), dtype=float))
        return value, Parameters(entropic.maximise(bases * sum(pulls), strength), weights)


def climb(
    problem: Problem, start: Parameters, iterations: int, progress: Progress
) -> tuple[Parameters, list[float], bool]:
    """The best parameters, J at each point accepted, and whether the gains had died away."""
    best = trial = previous = Parameters(*(part.astype(problem.dtype) for part in start))
    trace, run = list[float](), 0
    for iteration in range(iterations):
        progress(iteration / iterations, "Fitting bases")
        value, updated = problem.step(trial)
        if trace and not value >= trace[-1]:
            if run == 0:
                return best, trace, True
            trial, run = previous, 0  # Overshot: fall back on the plain update from the last good point.
            continue
        best, run = trial, run + 1
        trace.append(value)
        if (
            len(trace) > 3 * WINDOW
            and value - trace[-WINDOW] < RELATIVE_GAIN * min(abs(value), 0.01 * problem.total) + 1e-10 * problem.total
        ):
            return best, trace, True
        trial = Parameters(*(_pushed(new, old, run / (run + 2)) for new, old in zip(updated, previous, strict=True)))
        previous = updated
    return best, trace, False


def _pushed(new: Array, old: Array, momentum: float) -> Array:
    ahead = np.maximum(new + momentum * (new - old), np.maximum(0.3 * new, entropic.FLOOR))
    return ahead / ahead.sum(0)
