"""Prints the seconds that polca's restarts take to reach a log likelihood, and the best reached.

It is a script of its own because polca needs Python 3.12.
"""

import sys
import time

import numpy as np
import polars
import pypolca

codes, classes, goal, patience = np.load(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4])
frame = polars.DataFrame({f"q{j}": column.astype(np.int64) + 1 for j, column in enumerate(codes.T)})
frame = frame.with_columns(polars.all().replace(0, None))
formula = f"cbind({', '.join(frame.columns)}) ~ 1"
started, best, seed = time.perf_counter(), -np.inf, 0
while best < goal and time.perf_counter() - started < patience:
    fit = pypolca.fit(formula, frame, classes, tol=1e-5 * len(codes), na_rm=False, seed=seed, calc_se=False)
    best, seed = max(best, fit.loglik), seed + 1
print(time.perf_counter() - started, best)
