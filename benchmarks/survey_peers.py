"""StepMix and polca, run as their own users would: restarts to a goal, and the number of classes by BIC."""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from inference.records import Array

PATIENCE = 15.0  # seconds after which no further start is begun


def _blanked(codes: Array) -> Array:
    return np.where(codes < 0, np.nan, codes)


def stepmix(codes: Array, classes: int, seed: int = 0, starts: int = 1) -> Any:
    from stepmix.stepmix import StepMix

    warnings.simplefilter("ignore")
    measurement = "categorical_nan" if codes.min() < 0 else "categorical"
    model = StepMix(classes, measurement=measurement, random_state=seed, progress_bar=0, n_init=starts, abs_tol=1e-5)
    return model.fit(_blanked(codes))


def stepmix_by_bic(codes: Array, most: int = 6) -> Any:
    return min((stepmix(codes, classes, starts=2) for classes in range(1, most + 1)), key=lambda fit: fit.bic(codes))


def stepmix_to(goal: float, codes: Array, classes: int) -> tuple[float, float]:
    """Seconds, and the best log likelihood reached."""
    stepmix(codes[:200], 2)  # Imports are not counted.
    started, best, seed = time.perf_counter(), -np.inf, 0
    while best < goal and time.perf_counter() - started < PATIENCE:
        best, seed = max(best, len(codes) * stepmix(codes, classes, seed).score(_blanked(codes))), seed + 1
    return time.perf_counter() - started, best


def polca_to(goal: float, codes: Array, classes: int) -> tuple[float, float] | None:
    own = sys.executable if importlib.util.find_spec("pypolca") else None
    if (python := os.environ.get("LATENT_ATLAS_POLCA_PYTHON") or own) is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "codes.npy"), codes)
        script = Path(__file__).with_name("polca_peer.py")
        printed = subprocess.check_output([python, "-P", script, path, *map(str, (classes, goal, PATIENCE))])
    seconds, best = map(float, printed.split())
    return seconds, best
