"""Sampling diagnostics, from ArviZ's statistics package. It is slow to import, so that waits until needed."""

import numpy as np

from inference.records import Array

CONVINCING = 3.0  # a lead in log evidence: odds of 20 to 1


def rhat_and_ess(draws: Array) -> tuple[Array, Array]:
    """Rank-normalised R-hat and bulk effective sample size (Q,) of draws (chains, draws, Q)."""
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        return (
            np.atleast_1d(array_stats.rhat(draws, chain_axis=0, draw_axis=1)),
            np.atleast_1d(array_stats.ess(draws, chain_axis=0, draw_axis=1)),
        )


def smoothed_importance(log_ratios: Array) -> tuple[Array, float]:
    """Pareto-smoothed importance weights (S,), summing to one, and k-hat, from log target/proposal (S,)."""
    from arviz_stats.base import array_stats

    # A perfect proposal has no tail to fit, and the estimator would return nonsense.
    if np.ptp(log_ratios) < 1e-3:
        return np.full(len(log_ratios), 1.0 / len(log_ratios)), 0.0
    with np.errstate(all="ignore"):
        log_weights, k_hat = array_stats.psislw(log_ratios.max() - log_ratios)
    return np.exp(log_weights), float(k_hat)
