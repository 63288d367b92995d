"""PyEI's multinomial-Dirichlet model at its defaults, in whichever environment has it: `pyei_peer.py IN OUT`."""

import sys
import time

import numpy as np

if __name__ == "__main__":
    from pyei import RowByColumnEI

    given, results = np.load(sys.argv[1]), {}
    for number in range(len(given.files) // 2):
        x, y = given[f"x{number}"], given[f"y{number}"]
        sizes, started = y.sum(1), time.perf_counter()
        model = RowByColumnEI(model_name="multinomial-dirichlet")
        model.fit(
            (x / x.sum(1, keepdims=True)).T, (y / sizes[:, None]).T, sizes.astype(int), progressbar=False, random_seed=0
        )
        results[f"votes{number}"] = model.posterior_mean_voting_prefs * (x.T @ (sizes / x.sum(1)))[:, None]
        results[f"seconds{number}"] = time.perf_counter() - started
    np.savez(sys.argv[2], **results)
