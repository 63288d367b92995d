"""Slice sampling of many independent scalars at once."""

from collections.abc import Callable

import numpy as np

from inference.records import Array


def slice_sample(
    log_density: Callable[[Array], Array], current: Array, width: Array | float, rng: np.random.Generator
) -> Array:
    """One update of each entry of `current` (K,), shrinking a randomly placed window of `width` (Neal 2003)."""
    level = log_density(current) - rng.standard_exponential(current.shape)
    low = current - width * rng.random(current.shape)
    high, result, pending = low + width, current.copy(), np.ones(current.shape, dtype=bool)
    # Sixty halvings exhaust floating point, after which staying put is the right answer.
    for _ in range(60):
        trial = low + (high - low) * rng.random(current.shape)
        inside = pending & (log_density(trial) >= level)
        result[inside] = trial[inside]
        pending &= ~inside
        if not pending.any():
            break
        below = trial < current
        low, high = np.where(below, trial, low), np.where(below, high, trial)
    return result
