"""Where a climb begins. Cohorts are fitted first and swings added after, so cohorts get the first claim."""

from collections.abc import Callable

import numpy as np
from scipy.cluster.vq import vq

from inference.deconvolution.ascent import Problem, State, climb
from inference.deconvolution.ballot import Places
from inference.deconvolution.likelihood import Cohorts
from inference.records import Array

ROUNDS_WITHOUT_SWINGS = 2
MOST_STARTS, START_BUDGET = 6, 4000  # the budget is in places times cohorts


def memberships_by_distance(places: Places, profiles: Array) -> Array:
    """Starting values (K + 1, N) that lean each place towards its nearest profiles."""
    shares, seen = places.shares, places.seen
    distance = profiles**2 @ seen - 2.0 * (profiles @ (shares * seen)) + (shares**2 * seen).sum(0)
    nearness = 1.0 / (np.maximum(distance, 0.0) + 1e-9)
    return np.vstack([np.log(20.0 * nearness / nearness.sum(0) + 0.1), np.zeros(places.size)])


def best_start(problem: Problem, k: int, rng: np.random.Generator, tick: Callable[[float], None]) -> State:
    """A small table has more optima and is cheaper to climb, so it gets several starts."""
    count = min(MOST_STARTS, START_BUDGET // (problem.places.size * k)) if k > 1 else 1
    if count < 2:
        return from_clusters(problem, k, rng)
    trials = [
        climb(problem, from_clusters(problem, k, rng, tries=1), ROUNDS_WITHOUT_SWINGS, tick) for _ in range(count)
    ]
    return State(*max(trials, key=lambda trial: trial.trace[-1])[:2])


def from_clusters(problem: Problem, k: int, rng: np.random.Generator, tries: int = 4) -> State:
    """Cohorts at k-means centres, with no swings."""
    places, ballot = problem.places, problem.priors.ballot
    reliability = 1.0 / (ballot.variance.sum() + 10.0 * (places.noise * places.seen).sum(0))
    points, weights = np.ascontiguousarray(places.shares.T), reliability / reliability.sum()
    centres = min((_k_means(points, weights, k, rng) for _ in range(tries)), key=lambda fit: fit[0])[1]
    profiles = ballot.nearest_valid(0.98 * centres + 0.02 * ballot.mean + 1e-3 * np.sqrt(ballot.variance))
    cohorts = Cohorts(profiles, np.tile(0.1 * ballot.variance, (k, 1)), profiles[:0], np.ones(k))
    return State(cohorts, memberships_by_distance(places, profiles))


def unexplained(problem: Problem, state: State) -> Array:
    """What the cohorts' global profiles leave over (M, N), shrunk where sampling noise could be the cause."""
    places, signal = problem.places, 0.1 * problem.priors.ballot.variance[:, None]
    residual = (places.shares - problem.evidence(state).mean) * places.seen
    return problem.priors.balanced((residual * signal / (signal + places.noise)).T).T


def with_fresh_swings(problem: Problem, state: State, swings: int, tick: Callable[[float], None]) -> State:
    """Let the cohorts settle alone, then lay swings along the main directions of what they leave over."""
    if not swings:
        return state
    cohorts = state.cohorts
    bare = cohorts._replace(spreads=cohorts.spreads + (cohorts.swings**2).sum(0), swings=cohorts.swings[:0])
    state = climb(problem, State(bare, state.local), ROUNDS_WITHOUT_SWINGS, tick)
    residual = unexplained(problem, state)
    variances, directions = np.linalg.eigh(residual @ residual.T / problem.places.size)
    axes = (directions * np.sqrt(np.maximum(variances, 0.0))).T[::-1]
    cohorts = state.cohorts._replace(spreads=0.7 * state.cohorts.spreads, swings=0.7 * axes[:swings])
    return State(cohorts, state.local)


def _k_means(points: Array, weights: Array, k: int, rng: np.random.Generator) -> tuple[float, Array]:
    """Weighted k-means++, so that a place with three voters cannot claim a centre."""
    centres = points[[rng.choice(len(points), p=weights)]]
    for _ in range(k - 1):
        odds = weights * vq(points, centres, check_finite=False)[1] ** 2 + 1e-300
        centres = np.vstack([centres, points[rng.choice(len(points), p=odds / odds.sum())]])
    for _ in range(12):
        nearest, distance = vq(points, centres, check_finite=False)
        member = (nearest == np.arange(k)[:, None]) * weights + 1e-12 * weights
        centres = member @ points / member.sum(1, keepdims=True)
    return float(weights @ distance**2), centres
