"""The paper's method: equally weighted spherical kernels, fitted to its two approximate bounds.

    L2 = mean_n [f(m_n) + s_n tr(H_n) / 2 - log q_n],    q_n = mean_j Normal(m_n; m_j, (s_n + s_j) I)

L1 is L2 without the trace. Means climb L1 and variances climb L2, so L2 itself can fall.
"""

from typing import NamedTuple

import numpy as np

from inference.npv.mixture import Mixture
from inference.npv.target import Target
from inference.optimize import maximize
from inference.progress import Progress
from inference.records import Array
from inference.special import softmax

TOLERANCE = 1e-4
FILMED_UP_TO = 2  # dimensions
LOG_VARIANCE_RANGE = (-40.0, 15.0)


class Kernels(NamedTuple):
    path: list[Mixture]  # the mixture at the start and after each sweep, or only the last if not filmed
    bounds: list[float]  # L2 after each sweep
    converged: bool


def entropy_bound(means: Array, variances: Array) -> tuple[float, Array, Array]:
    """Jensen's bound on the entropy, with its gradients in the means (N, D) and variances (N,)."""
    n, d = means.shape
    gaps, widths = means[:, None] - means, variances[:, None] + variances
    squared = (gaps**2).sum(2)
    shares, log_sums = softmax(-0.5 * (squared / widths + d * np.log(2 * np.pi * widths)), axis=1)
    pull = (shares + shares.T) / (n * widths)
    by_variance = 0.5 * (pull * (d - squared / widths)).sum(1)
    return float(np.log(n) - log_sums.mean()), np.einsum("nj,njd->nd", pull, gaps), by_variance


def fit_kernels(
    target: Target,
    means: Array,
    variances: Array,
    progress: Progress,
    *,
    sweeps: int | None = None,
    steps: int = 100,
    together: bool = False,
    fixed_variances: bool = False,
) -> Kernels:
    """Algorithm 1 from means (N, D) and variances (N,). It moves one mean at a time unless `together`."""
    means, n, sweeps = means.copy(), len(means), sweeps or target.most_sweeps
    path, bounds = [Mixture.spherical(means, variances)], []
    for sweep in range(sweeps):
        for block in [np.arange(n)] if together else np.arange(n)[:, None]:
            progress((sweep + block[0] / n) / sweeps, "Placing bell curves")
            means[block] = _best_means(target, means, variances, block, steps)
        traces = np.array([target.hessian_diagonal(mean).sum() for mean in means])
        if not fixed_variances:
            variances = _best_variances(means, variances, traces)
        expected = np.mean(target.log_density(means) + 0.5 * variances * traces)
        bounds.append(float(expected) + entropy_bound(means, variances)[0])
        path = [*(path if target.dimension <= FILMED_UP_TO else []), Mixture.spherical(means, variances)]
        if sweep and abs(bounds[-1] - bounds[-2]) < TOLERANCE:
            return Kernels(path, bounds, True)
    return Kernels(path, bounds, False)


def _best_means(target: Target, means: Array, variances: Array, block: Array, steps: int) -> Array:
    trial, n = means.copy(), len(means)

    def first_order(flat: Array) -> tuple[float, Array]:
        trial[block] = flat.reshape(len(block), -1)
        values, gradients = target.evaluate(trial[block])
        entropy, by_mean, _ = entropy_bound(trial, variances)
        return float(values.sum()) + n * entropy, (gradients + n * by_mean[block]).ravel()

    return maximize(first_order, means[block].ravel(), steps=steps, tolerance=1e-7).point.reshape(len(block), -1)


def _best_variances(means: Array, variances: Array, traces: Array) -> Array:
    # Where the trace is not negative, L2 rises for ever with the variance, so that variance stays as it is.
    free = traces < 0
    traces = np.where(free, traces, 0.0)

    def second_order(logs: Array) -> tuple[float, Array]:
        trial = np.exp(logs)
        entropy, _, by_variance = entropy_bound(means, trial)
        return entropy + 0.5 * float(np.mean(trial * traces)), free * trial * (by_variance + 0.5 * traces / len(trial))

    return np.exp(
        np.clip(maximize(second_order, np.log(variances), steps=100, tolerance=1e-10).point, *LOG_VARIANCE_RANGE)
    )
