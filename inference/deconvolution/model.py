"""Fitting the deconvolution model, and the live steps that turn one fit into another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inference.deconvolution import moves, starts
from inference.deconvolution.ascent import MOST_ROUNDS, Problem, State, climb, settle
from inference.deconvolution.ballot import Ballot
from inference.deconvolution.likelihood import Cohorts
from inference.deconvolution.moves import Move
from inference.deconvolution.priors import Hyperparameters, Priors
from inference.deconvolution.settings import Settings
from inference.errors import InputError
from inference.progress import Progress, portion, silent
from inference.records import Array, Record
from inference.returns import Returns
from inference.special import softmax
from inference.threads import serial_blas, side_by_side

ALGORITHM_VERSION = 2
LEARNING_PLACES = 2500
BLOCK = 2500
MOST_AUTOMATIC_SWINGS = 8


@dataclass(frozen=True)
class Solution(Record):
    """The optimiser's own variables, kept so that a step can carry on from them. Not public."""

    profiles: Array
    spreads: Array
    swings: Array
    prior: Array
    local: Array  # (K + 1, N)
    sample: Array  # the places that the shared parameters were learned from

    @property
    def cohorts(self) -> Cohorts:
        return Cohorts(self.profiles, self.spreads, self.swings, self.prior)


@dataclass(frozen=True)
class Fit(Record):
    """Cohorts of N places and M columns. Profiles and fitted values are shares within each contest."""

    returns: Returns
    settings: Settings
    shares: Array  # (N, K): each place's mix
    profiles: Array  # (K, M)
    fitted: Array  # (N, M): the mix of profiles plus the place's swings, also for missing contests
    hyperparameters: Hyperparameters
    score: float  # what split and merge compare
    trace: tuple[float, ...]  # the objective after each round
    converged: bool
    moves: tuple[Move, ...]
    _solution: Solution


@serial_blas()
def fit(
    votes: Any,
    contests: Any = None,
    settings: Settings | None = None,
    *,
    seed: int = 0,
    progress: Progress = silent,
) -> Fit:
    """Fit `settings.cohorts` cohorts to counts (N, M), largest cohort first.

    `contests` (M,) labels each column's contest. A contest that is NaN or all zero in a row is missing.
    """
    returns, settings = Returns.checked(votes, contests), settings or Settings()
    places = len(returns.votes)
    if settings.cohorts > places:
        raise InputError(f"{settings.cohorts} cohorts need at least as many places, but there are {places}.")
    if usual_priors := anchor(settings, places):
        first = fit(votes, contests, usual_priors, seed=seed, progress=portion(progress, 0.0, 0.7))
        return retuned(first, settings, portion(progress, 0.7, 1.0))
    rng = np.random.default_rng(seed)
    sample = np.sort(rng.permutation(places)[:LEARNING_PLACES])
    problem = _problem(returns, settings, sample)
    freedom = problem.priors.ballot.freedom
    # Within a lone contest a swing is just a cohort by another name.
    usual = min(MOST_AUTOMATIC_SWINGS, freedom // 3) if returns.contests.any() else 0
    swings = usual if settings.swings is None else settings.swings
    state = starts.best_start(problem, settings.cohorts, rng, lambda _: progress(0.0, "Trying different starts"))
    state = _by_size(_converge(problem, state, min(swings, freedom), progress), returns.voters[sample])
    return _finish(returns, settings, sample, problem, state, (), progress)


def anchor(settings: Settings, places: int) -> Settings | None:
    """The settings whose fit this one carries on from, if any.

    A large table under other priors starts from its fit under the usual ones. That is as quick as starting from
    whatever was fitted last, and the result does not depend on what that was.
    """
    usual = Settings(cohorts=settings.cohorts, swings=settings.swings)
    return usual if places > LEARNING_PLACES and usual != settings else None


@serial_blas()
def retuned(fit: Fit, settings: Settings, progress: Progress) -> Fit:
    problem, state = _resume(replace(fit, settings=settings, trace=()))
    state = climb(problem, state, MOST_ROUNDS, lambda done: progress(0.8 * done, "Refining cohorts"))
    sample = fit._solution.sample
    return _finish(fit.returns, settings, sample, problem, _by_size(state, fit.returns.voters[sample]), (), progress)


@serial_blas()
def split(fit: Fit, cohort: int, *, progress: Progress = silent) -> Fit:
    """Divide a cohort where its places disagree most, whatever that does to the score. The new one is last."""
    _check_cohorts(fit, cohort)

    def edit(problem: Problem, state: State) -> State:
        if len(fit.profiles) >= moves.most_cohorts(problem):
            raise InputError(f"These places allow no more than {len(fit.profiles)} cohorts.")
        return moves.divided(problem, state, cohort, moves.fault_lines(problem, state)[cohort])

    return _by_hand(fit, "split", (cohort,), edit, progress)


@serial_blas()
def merge(fit: Fit, first: int, second: int, *, progress: Progress = silent) -> Fit:
    """Join two cohorts in the place of the earlier, whatever that does to the score."""
    _check_cohorts(fit, first, second)
    if first == second:
        raise InputError("A merge needs two different cohorts.")
    return _by_hand(fit, "merge", (first, second), lambda _, state: moves.merged(state, first, second), progress)


@serial_blas()
def split_merge(fit: Fit, *, progress: Progress = silent) -> Fit:
    """Split and merge for as long as that raises the score. Every move tried is added to `moves`."""
    problem, state = _resume(fit)
    state, tried = moves.search(problem, state, portion(progress, 0.0, 0.8))
    if not any(move.kept for move in tried):
        return replace(fit, moves=(*fit.moves, *tried))
    sample = fit._solution.sample
    state = _by_size(state, fit.returns.voters[sample])
    return _finish(fit.returns, fit.settings, sample, problem, state, (*fit.moves, *tried), progress)


def _check_cohorts(fit: Fit, *cohorts: int) -> None:
    for cohort in cohorts:
        if not 0 <= cohort < len(fit.profiles):
            raise InputError(f"There is no cohort {cohort}: this fit has 0 to {len(fit.profiles) - 1}.")


def _problem(returns: Returns, settings: Settings, sample: Array) -> Problem:
    ballot = Ballot.of(returns)
    return Problem(ballot.places.take(sample), Priors(ballot, settings, len(sample)))


def _resume(fit: Fit) -> tuple[Problem, State]:
    solution = fit._solution
    state = State(solution.cohorts, solution.local[:, solution.sample], fit.trace, fit.converged)
    return _problem(fit.returns, fit.settings, solution.sample), state


def _converge(problem: Problem, state: State, swings: int, progress: Progress) -> State:
    state = starts.with_fresh_swings(problem, state, swings, lambda done: progress(0.15 * done, "Finding cohorts"))
    return climb(problem, state, MOST_ROUNDS, lambda done: progress(0.15 + 0.65 * done, "Refining cohorts"))


def _by_size(state: State, voters: Array) -> State:
    profiles, spreads, swings, prior = state.cohorts
    order = np.argsort(-softmax(state.local[:-1])[0] @ voters, kind="stable")
    cohorts = Cohorts(profiles[order], spreads[order], swings, prior[order])
    return state._replace(cohorts=cohorts, local=state.local[np.r_[order, -1]])


def _by_hand(
    fit: Fit, kind: str, cohorts: tuple[int, ...], edit: Callable[[Problem, State], State], progress: Progress
) -> Fit:
    problem, state = _resume(fit)
    state = _converge(problem, edit(problem, state), len(state.cohorts.swings), progress)
    move = Move(kind, cohorts, len(fit.profiles), problem.score(state) - fit.score, kept=True, by_hand=True)
    return _finish(fit.returns, fit.settings, fit._solution.sample, problem, state, (*fit.moves, move), progress)


def _finish(
    returns: Returns,
    settings: Settings,
    sample: Array,
    problem: Problem,
    state: State,
    history: tuple[Move, ...],
    progress: Progress,
) -> Fit:
    """Place every row under the learned cohorts, a block at a time so that memory stays flat."""
    ballot, cohorts = problem.priors.ballot, state.cohorts
    local = starts.memberships_by_distance(ballot.places, cohorts.profiles)
    local[:, sample] = state.local
    count = ballot.places.size

    def place(first: int) -> tuple[Array, Array]:
        progress(0.8 + 0.2 * first / count, "Placing every row")
        rows = slice(first, first + BLOCK)
        block = Problem(ballot.places.take(rows), problem.priors)
        local[:, rows] = settle(block, State(cohorts, local[:, rows]))
        here = block.evidence(State(cohorts, local[:, rows]))
        return here.p.T, ballot.expand(ballot.nearest_valid(here.mean.T + here.swing.T @ cohorts.swings))

    shares, fitted = map(np.vstack, zip(*side_by_side(place, range(0, count, BLOCK)), strict=True))
    return Fit(
        returns=returns,
        settings=settings,
        shares=shares,
        profiles=ballot.expand(cohorts.profiles),
        fitted=fitted,
        hyperparameters=problem.priors.hyperparameters(cohorts),
        score=problem.score(state),
        trace=state.trace,
        converged=state.converged,
        moves=history,
        _solution=Solution(*cohorts, local, sample),
    )
