"""Numeric columns, normal within a class, under a conjugate normal-gamma prior.

Values are standardised. Their statistics (3C, K) stack each column's people, then its sums, then its sums of squares,
and a log density is a linear function of the same three.
"""

import numpy as np
from scipy.special import digamma, gammaln

from inference.records import Array
from inference.special import HALF_LOG_TWO_PI

PRIOR_PEOPLE, PRIOR_SHAPE, PRIOR_RATE = 0.05, 1.0, 0.1
LEAST_VARIANCE = 1e-4  # Without a floor, a class of one value has an infinite likelihood.


def features(standardised: Array) -> Array:
    """What each person adds to the statistics (3C, N), from values (N, C) with NaN for a blank."""
    values = np.nan_to_num(standardised.T)
    return np.vstack([np.isfinite(standardised.T), values, values**2])


def posterior(statistics: Array) -> tuple[Array, Array, Array, Array]:
    """The mean, the people behind it, and the precision's shape and rate; each (C, K)."""
    people, sums, squares = np.split(statistics, 3)
    behind = PRIOR_PEOPLE + people
    return sums / behind, behind, PRIOR_SHAPE + people / 2, PRIOR_RATE + np.maximum(squares - sums**2 / behind, 0) / 2


def evidence(statistics: Array, scales: Array) -> Array:
    """Each class's log marginal likelihood (K,), in the units that `scales` (C,) standardised."""
    _, behind, shape, rate = posterior(statistics)
    normaliser = gammaln(shape) - shape * np.log(rate) - np.log(behind) / 2
    prior = gammaln(PRIOR_SHAPE) - PRIOR_SHAPE * np.log(PRIOR_RATE) - np.log(PRIOR_PEOPLE) / 2
    return (normaliser - prior - (behind - PRIOR_PEOPLE) * (HALF_LOG_TWO_PI + np.log(scales))[:, None]).sum(0)


def log_density(means: Array, variances: Array, scales: Array) -> Array:
    """Its coefficients (3C, K)."""
    constant = -HALF_LOG_TWO_PI - np.log(scales)[:, None] - (np.log(variances) + means**2 / variances) / 2
    return np.vstack([constant, means / variances, -0.5 / variances])


def expected_log_density(statistics: Array, scales: Array) -> Array:
    """Its coefficients (3C, K), averaged over the posterior."""
    means, behind, shape, rate = posterior(statistics)
    coefficients = log_density(means, rate / shape, scales)
    coefficients[: len(means)] += (digamma(shape) - np.log(shape) - 1 / behind) / 2
    return coefficients


def likeliest(statistics: Array) -> tuple[Array, Array]:
    """The means and variances (C, K) of greatest likelihood. A class in which no one answered is like everyone."""
    people, sums, squares = np.split(statistics, 3)
    means = sums / (people + 1e-9)
    return means, np.maximum((squares + 1e-9) / (people + 1e-9) - means**2, LEAST_VARIANCE)
