"""The M-step under an entropic prior. For each column, over the simplex:

    maximise  sum_z w_z log t_z + b sum_z t_z log t_z

Everything is solved for y = w / |b| in logs, so counts of any size stay in range.
"""

import numpy as np

from inference.records import Array

FLOOR = 1e-12


def maximise(counts: Array, strength: Array | float) -> Array:
    """The exact optimum (Z, N) for expected counts (Z, N). `strength` is b, (N,) or one number, of one sign."""
    if not np.any(strength):
        return _normalised(counts)
    y = np.maximum(counts / np.abs(strength), FLOOR, dtype=float)
    return _normalised(_sparse(y) if np.min(strength) > 0 else _flat(y)).astype(counts.dtype)


def improve(counts: Array, strength: Array, previous: Array) -> Array:
    """For b > 0, the optimum under the prior's tangent at `previous`: never worse, and far cheaper."""
    y = np.maximum(counts / strength, FLOOR, dtype=float)
    gap = np.log(previous, dtype=float)
    gap = gap.max(0) - gap
    level = (y - gap).max(0)
    for _ in range(8):
        t = y / (level + gap)
        total = t.sum(0)
        level += total * (total - 1.0) / (t * t / y).sum(0)
    return _normalised(y / (level + gap)).astype(counts.dtype)


def _normalised(values: Array) -> Array:
    return np.maximum(values / np.maximum(values.sum(0), 1e-30), FLOOR)


def _flat(y: Array) -> Array:
    """Concave, so one root: y / t - log t is the same for every entry. Newton's method finds that level."""
    log_y = np.log(y)
    level = (y / _normalised(y) - np.log(_normalised(y))).min(0)
    for _ in range(50):
        # u = y / t solves u + log u = z (Wright's omega); from above, Newton's method in log u cannot overshoot.
        z = level + log_y
        log_u = np.where(z > 1.0, np.log(np.maximum(z, 1.0)), z)
        for _ in range(5):
            u = np.exp(log_u)
            log_u -= (u + log_u - z) / (u + 1.0)
        t = np.exp(log_y - log_u)
        total = t.sum(0)
        if np.abs(total - 1.0).max() < 1e-11:
            break
        level += total * np.log(total) / (t / (1.0 + y / t)).sum(0)
    return t


def _sparse(y: Array) -> Array:
    """Bisect on the value of the largest entry, which is the only one that can need Lambert's other branch."""
    leader, log_y = np.arange(len(y))[:, None] == y.argmax(0), np.log(y)
    low, high = np.full(y.shape[1], 1.0 / len(y)), np.ones(y.shape[1])
    for _ in range(45):
        top = (low + high) / 2
        # u = y / t >= 1 solves u - log u = q.
        q = np.maximum(y.max(0) / top + np.log(top) - log_y, 1.0)
        u = np.where(q < 2.0, 1.0 + np.sqrt(2.0 * (q - 1.0)) + 2.0 * (q - 1.0) / 3.0, q + np.log(q))
        for _ in range(4):
            u -= np.where(u > 1.0 + 1e-7, (u - np.log(u) - q) * u / np.maximum(u - 1.0, 1e-7), 0.0)
        t = np.where(leader, top, y / u)
        over = t.sum(0) > 1.0
        low, high = np.where(over, low, top), np.where(over, top, high)
    return t
