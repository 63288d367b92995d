"""Small numerical kernels that several models share."""

import numpy as np
from scipy.special import log_ndtr

from inference.records import Array

HALF_LOG_TWO_PI = 0.5 * float(np.log(2 * np.pi))


def softmax(logits: Array, axis: int = 0) -> tuple[Array, Array]:
    """Probabilities along `axis`, and the log of their normaliser with that axis removed."""
    peak = logits.max(axis, keepdims=True)
    weights = np.exp(logits - peak)
    total = weights.sum(axis, keepdims=True)
    weights /= total
    return weights, np.squeeze(peak + np.log(total), axis)


def log_normal_mass(low: Array, high: Array) -> Array:
    """The log of a standard normal's probability between two points, accurate far into either tail."""
    above = low > 0
    near, far = log_ndtr(np.where(above, -low, high)), log_ndtr(np.where(above, -high, low))
    return near + np.log(np.maximum(-np.expm1(far - near), 1e-300))
