"""Prints the seconds that one polca iteration takes. It is a script of its own because polca needs Python 3.12."""

import sys
import time

import numpy as np
import polars
import pypolca

codes, classes = np.load(sys.argv[1]), int(sys.argv[2])
frame = polars.DataFrame({f"q{j}": column.astype(np.int64) + 1 for j, column in enumerate(codes.T)})
frame = frame.with_columns(polars.all().replace(0, None))
runs = []
for iterations in (2, 12):
    started = time.perf_counter()
    formula = f"cbind({', '.join(frame.columns)}) ~ 1"
    fit = pypolca.fit(formula, frame, classes, maxiter=iterations, tol=0.0, na_rm=False, seed=0, calc_se=False)
    runs.append((fit.iterations, time.perf_counter() - started))
print((runs[1][1] - runs[0][1]) / (runs[1][0] - runs[0][0]))
