"""Climbing the evidence in all variables at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import polygamma

from inference.deconvolution.ballot import Places
from inference.deconvolution.likelihood import Cohorts, Evidence
from inference.deconvolution.priors import Priors
from inference.optimize import maximize
from inference.records import Array

STEPS_PER_ROUND = 25
MOST_ROUNDS = 24
GAIN_PER_PLACE = 2e-3
LARGE_TABLE = 2500


class State(NamedTuple):
    cohorts: Cohorts
    local: Array  # (K + 1, N): the logits of each mix, then restlessness
    trace: tuple[float, ...] = ()
    converged: bool = False


class Problem(NamedTuple):
    """The places that the shared parameters are learned from, with their priors."""

    places: Places
    priors: Priors

    def evidence(self, state: State) -> Evidence:
        return Evidence(self.places, self.priors.ballot.groups, state.cohorts, state.local, self.priors.price)

    def hurried(self) -> "Problem":
        """In single precision, if the table is large: that is faster, and plenty for finding the way up."""
        large = self.priors.ballot.places.size > LARGE_TABLE
        return self._replace(places=self.places.at(np.float32)) if large else self

    def score(self, state: State) -> float:
        """The evidence less a BIC penalty for each cohort's profile and size: what split and merge compare."""
        parameters = len(state.cohorts.prior) * (self.priors.ballot.freedom + 1)
        here = self.evidence(state)
        evidence = float(np.sum(here.log_evidence - here.variance_correction()))
        return evidence - 0.5 * parameters * float(np.log(self.places.size))


def climb(problem: Problem, state: State, rounds: int, tick: Callable[[float], None]) -> State:
    """Run rounds of L-BFGS, rescaling the variables before each, until one gains little."""
    trace, converged = list(state.trace), False
    for done in range(rounds):
        tick(done / rounds)
        state, value = _round(problem, state)
        converged = bool(trace) and value - trace[-1] < GAIN_PER_PLACE * problem.places.size
        trace.append(value)
        if converged:
            break
    return State(state.cohorts, state.local, tuple(trace), converged)


def _round(problem: Problem, state: State) -> tuple[State, float]:
    priors, k, size = problem.priors, len(state.cohorts.prior), state.local.size
    here, problem = problem.evidence(state), problem.hurried()
    steps = here.natural_steps().astype(problem.places.shares.dtype, copy=False)

    def unpack(vector: Array) -> State:
        local = state.local + np.einsum("kun,un->kn", steps, vector[:size].reshape(k + 1, -1).astype(steps.dtype))
        return State(priors.unpack(vector[size:], k), local)

    def objective(vector: Array) -> tuple[float, Array]:
        point = unpack(vector)
        evidence = problem.evidence(point)
        by_local, slope = evidence.gradients()
        assert slope is not None
        log_prior, by_shared = priors.add_to(point.cohorts, slope)
        by_steps = np.einsum("kun,kn->un", steps, by_local)
        return float(evidence.values.sum(dtype=float)) + log_prior, np.concatenate([by_steps.ravel(), by_shared])

    origin = np.concatenate([np.zeros(size), priors.pack(state.cohorts)])
    scale = np.concatenate([np.ones(size), _curvatures(here, priors) ** -0.5])
    peak = maximize(objective, origin, steps=STEPS_PER_ROUND, scale=scale, tolerance=1e-7 * problem.places.size)
    return unpack(peak.point), peak.value


def _curvatures(here: Evidence, priors: Priors) -> Array:
    """Roughly how sharply the objective curves in each shared variable."""
    profiles, spreads, swings, prior = here.cohorts
    p2, w, variance = here.p**2, here.precision, priors.ballot.variance
    parts = (
        (p2 @ w.T + 1.0 / variance) * (profiles * (1.0 - profiles)) ** 2 + 1.0,
        0.5 * spreads**2 * (p2**2 @ (w * w).T) + priors.spread_pull,
        np.tile(0.5 * w.sum(1) + 1.0 / variance, (len(swings), 1)),
        p2.shape[1] * prior**2 * polygamma(1, prior),
    )
    return np.concatenate([part.ravel() for part in parts])


def settle(problem: Problem, state: State, most_steps: int = 60) -> Array:
    """The best `local` (K + 1, N) under fixed cohorts: Newton steps, each place stopping on its own."""
    local = state.local.copy()
    values, steps = np.full(local.shape[1], -np.inf), np.zeros_like(local)
    active = np.arange(local.shape[1])
    for _ in range(most_steps):
        step = np.clip(steps[:, active], -4.0, 4.0)
        # A growing share moves in a straight line, which is how the likelihood's valleys run.
        trial = local[:, active] + np.where(step > 0, np.log1p(np.abs(step)), step)
        here = Problem(problem.places.take(active), problem.priors).evidence(State(state.cohorts, trial))
        natural = here.natural_steps()
        slope = np.einsum("kun,kn->un", natural, here.gradients(shared=False)[0])
        better = here.values > values[active]
        moved = active[better]
        local[:, moved], values[moved] = trial[:, better], here.values[better]
        steps[:, active] = np.where(better, np.einsum("kun,un->kn", natural, slope), 0.3 * step)
        active = active[np.where(better, (slope**2).sum(0) > GAIN_PER_PLACE, np.abs(step).max(0) > 0.01)]
        if not len(active):
            break
    return local
