"""How far a share may be from the truth. Most of that is the model's error, and not chance."""

import numpy as np

from inference.records import Array
from inference.transfers import tables

Z_90 = 1.645
# On the arcsine-root scale, for an origin with share w of all voters, the model's part is MODEL_ERROR * w ** -POWER.
MODEL_ERROR, POWER = 0.02, 0.4
PRIOR_VOTERS = 1.0  # so few that what the places cannot tell apart stays wide open


def sampling_error(origins: Array, rates: Array, likeness: float) -> Array:
    """Of each rate (G, C), by the normal approximation to each place's votes, with their scatter allowed for."""
    (groups, choices), inflation = rates.shape, 1 + origins.sum(1) / likeness
    precision = np.linalg.inv(tables.count_covariance(origins, rates)) / inflation[:, None, None]
    pairs = (origins[:, :, None] * origins[:, None]).reshape(len(origins), -1)
    information = (pairs.T @ precision.reshape(len(origins), -1)).reshape(groups, groups, choices, choices)
    information = information.transpose(0, 2, 1, 3).reshape(rates.size, -1) + np.diag(
        (1 + PRIOR_VOTERS) / rates.ravel()
    )
    # Each origin's rates add to one.
    free = np.kron(np.eye(groups), np.linalg.svd(np.ones((1, choices)))[2][1:])
    variances = np.einsum("ac,ac->c", free, np.linalg.solve(free @ information @ free.T, free))
    return np.sqrt(np.maximum(variances, 0.0)).reshape(rates.shape)


def around(votes: Array, rates: Array, error: Array) -> tuple[Array, Array]:
    """Both ends (G, C) of each share's 90% interval, before the bounds are applied."""
    totals, rates = np.maximum(votes.sum(1, keepdims=True), tables.TINY), rates / rates.sum(1, keepdims=True)
    chance = Z_90 * error / (2 * np.sqrt(rates * (1 - rates)) + 1e-12)
    reach = np.hypot(chance, MODEL_ERROR * np.maximum(totals / totals.sum(), 1e-12) ** -POWER)
    angles = np.arcsin(np.sqrt(np.minimum(votes / totals, 1.0)))
    return np.sin(np.maximum(angles - reach, 0.0)) ** 2, np.sin(np.minimum(angles + reach, np.pi / 2)) ** 2
