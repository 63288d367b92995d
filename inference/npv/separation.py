"""Whether predictors split the outcomes perfectly, so that the data put no limit on their effects."""

import numpy as np
from scipy.optimize import linprog

from inference.records import Array

ROWS_PER_ROUND, MOST_ROUNDS = 1000, 20
SLACK = 1e-6


def separating_columns(covariates: Array, labels: Array) -> Array:
    """The columns of `covariates` (T, K) with a threshold that no two `labels` (T,) cross, ties aside."""
    yes, no = covariates[labels > 0], covariates[labels <= 0]
    if not len(yes) or not len(no):
        return np.zeros(0, dtype=int)
    apart = (yes.min(0) >= no.max(0)) | (yes.max(0) <= no.min(0))
    return np.flatnonzero(apart & (np.ptp(covariates, axis=0) > 0))


def separable(signed: Array) -> bool:
    """Whether some weights put no row of `signed` (T, D) on the wrong side, and some on the right one.

    The linear programme starts from a few rows and takes in those that its answer gets wrong.
    """
    rows = np.arange(0, len(signed), len(signed) // ROWS_PER_ROUND + 1)
    for _ in range(MOST_ROUNDS):
        found = linprog(-signed.sum(0), -signed[rows], np.zeros(len(rows)), bounds=(-1, 1))
        if found.x is None or -found.fun < 1e-3:
            return False
        margins = signed @ found.x
        if margins.min() > -SLACK:
            return True
        rows = np.union1d(rows, np.argsort(margins)[: ROWS_PER_ROUND // 4])
    return False
