"""Small numerical kernels that several models share."""

import numpy as np

from inference.records import Array

HALF_LOG_TWO_PI = 0.5 * float(np.log(2 * np.pi))


def softmax(logits: Array, axis: int = 0) -> tuple[Array, Array]:
    """Probabilities along `axis`, and the log of their normaliser with that axis removed."""
    peak = logits.max(axis, keepdims=True)
    weights = np.exp(logits - peak)
    total = weights.sum(axis, keepdims=True)
    weights /= total
    return weights, np.squeeze(peak + np.log(total), axis)
