"""Fitting sparse PLCA, scoring new rows, and filling in missing cells."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inference.errors import InputError, check_memory
from inference.plca.em import Parameters, Problem, climb
from inference.plca.settings import Settings
from inference.progress import Progress, silent
from inference.records import Array, Record
from inference.threads import serial_blas

ALGORITHM_VERSION = 1
ITERATIONS_WITHOUT_PRIORS = 25


@dataclass(frozen=True)
class Fit(Record):
    """Row n's counts are drawn from `weights[n] @ bases`."""

    settings: Settings
    bases: Array  # (K, F)
    weights: Array  # (N, K)
    log_likelihoods: Array  # (N,): of each row's visible counts
    trace: tuple[float, ...]  # the objective, which without priors is minus the KL divergence
    converged: bool


@serial_blas()
def fit(
    counts: Any,
    settings: Settings | None = None,
    *,
    seed: int = 0,
    scattered: bool = False,
    progress: Progress = silent,
) -> Fit:
    """Fit counts (N, F), NaN where missing. The most used basis comes first.

    `scattered` starts the bases anywhere on the simplex, which shows what the data alone do not determine.
    """
    counts, settings, rng = _checked(counts), settings or Settings(), np.random.default_rng(seed)
    check_memory(len(counts) * settings.bases, "bases")
    # Bases start near rows of the data; from a flat start EM spends hundreds of steps finding a direction.
    totals = np.nansum(counts, axis=1)
    rows = counts[
        rng.choice(len(counts), settings.bases, replace=settings.bases > len(counts), p=totals / totals.sum())
    ]
    typical = np.nansum(counts, axis=0) / totals.sum() + 1e-9
    seeds = np.nan_to_num(rows) / np.nansum(rows, axis=1, keepdims=True) + np.where(np.isnan(rows), 1.0, 0.05) * typical
    seeds = (rng.exponential(size=seeds.shape) if scattered else seeds * rng.uniform(0.95, 1.05, seeds.shape)).T
    start = Parameters(seeds / seeds.sum(0), np.full((settings.bases, len(counts)), 1.0 / settings.bases))
    if settings.weight_sparsity > 0 or settings.basis_sparsity > 0:
        # A sparse prior freezes whatever it first sees, so the data get their say before it applies.
        plain = replace(settings, weight_sparsity=0.0, basis_sparsity=0.0)
        start = climb(Problem(counts, plain), start, ITERATIONS_WITHOUT_PRIORS, progress)[0]
    (bases, weights), trace, converged = climb(Problem(counts, settings), start, settings.iterations, progress)
    order = np.argsort(-weights.sum(1), kind="stable")
    return _result(counts, settings, Parameters(bases[:, order], weights[order]), trace, converged)


@serial_blas()
def score(fit: Fit, counts: Any, *, progress: Progress = silent) -> Fit:
    """Weights and log likelihoods for new rows (N, F) under the fitted bases, which stay fixed."""
    counts, bases = _checked(counts), len(fit.bases)
    if counts.shape[1] != fit.bases.shape[1]:
        raise InputError(f"The bases have {fit.bases.shape[1]} columns, but the new rows have {counts.shape[1]}.")
    start = Parameters(fit.bases.T, np.full((bases, len(counts)), 1.0 / bases))
    best, trace, converged = climb(
        Problem(counts, fit.settings, fixed_bases=True), start, fit.settings.iterations, progress
    )
    return replace(_result(counts, fit.settings, best, trace, converged), bases=fit.bases)


def impute(fit: Fit, counts: Any) -> Array:
    """The rows (N, F) that `fit` describes, with each NaN replaced by its expected count."""
    counts, chances = _checked(counts), fit.weights @ fit.bases
    if counts.shape != chances.shape:
        raise InputError(f"This fit describes counts of shape {chances.shape}; use score for other rows.")
    hidden = np.isnan(counts)
    return np.where(hidden, chances * (np.nansum(counts, axis=1) / (chances * ~hidden).sum(1))[:, None], counts)


def _checked(counts: Any) -> Array:
    counts = np.asarray(counts, dtype=float)
    if counts.ndim != 2 or not counts.size or (counts < 0).any() or np.isinf(counts).any():
        raise InputError("Counts must be a table of finite numbers, none negative, with NaN where missing.")
    if len(empty := np.flatnonzero(np.nansum(counts, axis=1) == 0)):
        raise InputError(f"Row {empty[0]} has no counts; leave out empty rows.")
    return counts


def _result(counts: Array, settings: Settings, found: Parameters, trace: list[float], converged: bool) -> Fit:
    bases, weights = ((part / part.sum(0, dtype=float)).T for part in found)
    chances = weights @ bases
    chances /= (chances * ~np.isnan(counts)).sum(1, keepdims=True)
    return Fit(settings, bases, weights, np.nansum(counts * np.log(chances), axis=1), tuple(trace), converged)


@dataclass(frozen=True)
class Simulation(Record):
    counts: Array  # (N, F)
    bases: Array  # (K, F)
    weights: Array  # (N, K)


def simulate(
    rows: int = 500, columns: int = 20, bases: int = 4, *, concentration: float = 0.2, total: int = 2000, seed: int = 0
) -> Simulation:
    """Draw counts from the model. A low `concentration` puts most rows near a single basis."""
    rng = np.random.default_rng(seed)
    truth, weights = rng.dirichlet(np.full(columns, 0.5), bases), rng.dirichlet(np.full(bases, concentration), rows)
    return Simulation(rng.multinomial(total, weights @ truth), truth, weights)
