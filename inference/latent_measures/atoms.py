"""The normal atoms, given people whose values are known exactly or only to lie in a range."""

import numpy as np
from scipy.special import gammainc, gammaincinv

from inference.latent_measures.slicing import slice_sample
from inference.records import Array
from inference.special import HALF_LOG_TWO_PI, log_normal_mass

# The prior: precision of the mean relative to the atom's own, then the variance's shape and scale.
MEAN_PRECISION, VARIANCE_SHAPE, VARIANCE_SCALE = 0.01, 2.0, 1.0
# Within an open range nothing but the prior holds an atom, so it must not let one stray to absurd values.
CENSORED_MEAN_PRECISION = 0.2


def log_kernels(means: Array, variances: Array, values: Array, bounds: Array | None = None) -> Array:
    """Each atom's log density (K, V) at the values (V,), or its log probability where `bounds` (V, 2) differ."""
    logs = -0.5 * ((values - means[:, None]) ** 2 / variances[:, None] + np.log(variances)[:, None]) - HALF_LOG_TWO_PI
    if bounds is not None:
        ranged = bounds[:, 0] < bounds[:, 1]
        logs[:, ranged] = _log_masses(means, variances, bounds[ranged])
    return logs


def _log_masses(means: Array, variances: Array, bounds: Array) -> Array:
    return log_normal_mass(*((bounds.T[:, None] - means[:, None]) / np.sqrt(variances)[:, None]))


class Atoms:
    """Updates for cells at `values` (V,), with no atom narrower than a limit."""

    def __init__(self, values: Array, bounds: Array | None, narrowest: float) -> None:
        self.values, self.bounds, self.narrowest = values, bounds, narrowest
        self.ranged = np.zeros(len(values), bool) if bounds is None else bounds[:, 0] < bounds[:, 1]
        self.powers = np.vander(values, 3, increasing=True).T * ~self.ranged
        self.mean_precision = MEAN_PRECISION if bounds is None else CENSORED_MEAN_PRECISION

    def kernels(self, means: Array, variances: Array) -> Array:
        """(K, V), each column scaled to peak at 1 so that no value underflows."""
        logs = log_kernels(means, variances, self.values, self.bounds)
        return np.exp(np.maximum(logs - logs.max(0), -60.0))

    def draw(self, means: Array, variances: Array, people: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """New means and variances (K,) given people (V, K). Conjugate, but for atoms that hold censored people."""
        count, total, squares = self.powers @ people
        precision, shape = self.mean_precision + count, VARIANCE_SHAPE + count / 2
        centres, scale = total / precision, VARIANCE_SCALE + 0.5 * (squares - total**2 / precision)
        ceiling = scale / self.narrowest**2
        allowed, uniform = gammainc(shape, ceiling), 1.0 - rng.random(len(count))
        # Far into the tail the distribution function underflows, and the density is all but exponential.
        tail = ceiling * uniform ** (1.0 / np.maximum(shape - ceiling, 1.0))
        new_variances = scale / np.where(allowed > 1e-200, gammaincinv(shape, uniform * allowed), tail)
        new_means = rng.normal(centres, np.sqrt(new_variances / precision))
        if self.bounds is None or not (held := people[self.ranged].any(0)).any():
            return new_means, new_variances

        bounds, censored, everyone = self.bounds[self.ranged], people[self.ranged][:, held].T, people[:, held].sum(0)
        precision, shape, centres, scale = precision[held], shape[held], centres[held], scale[held]

        def log_density(mean: Array, log_variance: Array) -> Array:
            variance = np.exp(log_variance)
            conjugate = -(shape + 0.5) * log_variance - (scale + precision * (mean - centres) ** 2 / 2) / variance
            hidden = (censored * _log_masses(mean, variance, bounds)).sum(1)
            return np.where(variance >= self.narrowest**2, conjugate + hidden, -np.inf)

        # People in an open range say little, so the windows are wider than their number suggests.
        logs, width = np.log(variances[held]), 8.0 / np.sqrt(everyone + 4.0)
        moved = slice_sample(lambda mean: log_density(mean, logs), means[held], width * np.exp(logs / 2), rng)
        logs = slice_sample(lambda trial: log_density(moved, trial), logs, 1.5 * width, rng)
        new_means[held], new_variances[held] = moved, np.exp(logs)
        return new_means, new_variances
