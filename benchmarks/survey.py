"""MixDir beside StepMix, polca and k-modes."""

import importlib.util
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import isolated, prepared, reference_request, table, timed
from inference import mixdir
from inference.matching import adjusted_rand_index
from inference.mixdir.answers import Answers, Design
from inference.mixdir.variational import Mixture
from inference.records import Array
from inference.threads import serial_blas
from latent_atlas.analysis.base import Context
from latent_atlas.survey.analysis import ANALYSIS, stages

PEOPLE, QUESTIONS, OPTIONS, CLASSES = 71_186, 63, 5, 10
SEEDS = range(5)


def large_survey(copies: int = 1) -> Array:
    return mixdir.simulate(copies * PEOPLE, QUESTIONS, OPTIONS, CLASSES, smoothness=2.0, blanks=0.16).codes


def stepmix(codes: Array, classes: int, **settings: Any) -> Any:
    from stepmix.stepmix import StepMix

    warnings.simplefilter("ignore")
    model = StepMix(classes, measurement="categorical_nan", random_state=0, progress_bar=0, **settings)
    return model.fit(np.where(codes < 0, np.nan, codes))


def stepmix_iteration(codes: Array) -> float:
    """By difference, so that setting up is not counted."""
    stepmix(codes[:500], CLASSES, max_iter=1)
    short, long = (timed(stepmix, codes, CLASSES, max_iter=n, abs_tol=0.0, rel_tol=0.0).seconds for n in (1, 4))
    return (long - short) / 3


def polca_iteration(codes: Array) -> float | None:
    python = os.environ.get("LATENT_ATLAS_POLCA_PYTHON") or (
        sys.executable if importlib.util.find_spec("pypolca") else None
    )
    if python is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "codes.npy"), codes)
        return float(
            subprocess.check_output([python, "-P", Path(__file__).with_name("polca_peer.py"), path, str(CLASSES)])
        )


@serial_blas()
def our_iteration(codes: Array) -> float:
    mixture = Mixture(Design(Answers.checked(codes)), mixdir.Settings(classes=CLASSES))
    state, seconds = mixture.state(np.random.default_rng(0).dirichlet(np.ones(CLASSES), len(codes)).T), []
    for _ in range(12):
        state, taken, _ = timed(mixture.sweep, state.counts, state.sizes)
        seconds.append(taken)
    return float(np.mean(seconds))


def search(codes: Array) -> int:
    return len(mixdir.fit(codes, mixdir.Settings(classes=CLASSES)).sizes)


def _bounds() -> Iterator[list[Any]]:
    osmi = reference_request("survey", {"table": "survey/osmi2016_clean.csv"})
    cases = {
        "Mental health, K = 5": (osmi.changed(classes=5), "-52,421"),
        "Mental health, 25 sticks, α₁ = 1": (osmi.changed(classes=25, prior="process"), ""),
        "Mushroom, K = 10": (
            reference_request("survey", {"table": "survey/mushroom.csv"}, classes=10, ignore=["edible"]),
            "-90,621",
        ),
    }
    for name, (request, package) in cases.items():
        outcomes = [ANALYSIS.run(request.changed(seed=seed)) for seed in SEEDS]
        bounds = [outcome.fit.elbo for outcome in outcomes]
        yield [name, min(bounds), max(bounds), package, np.median([outcome.seconds for outcome in outcomes])]


def _simulation_study() -> Iterator[list[Any]]:
    from kmodes.kmodes import KModes

    for signal, smoothness in (("Clear", 0.1), ("Moderate", 0.5), ("Faint", 2.0)):
        scores, found = [], 0
        for seed in SEEDS:
            truth = mixdir.simulate(1000, 5, 10, smoothness=smoothness, seed=seed)
            fits = [mixdir.fit(truth.codes, mixdir.Settings(classes=8, prior=prior)) for prior in ("finite", "process")]
            labels = [fit.memberships.argmax(1) for fit in fits]
            labels += [
                stepmix(truth.codes, 8, max_iter=200).predict(truth.codes),
                KModes(8, n_init=2, random_state=0).fit_predict(truth.codes),
            ]
            scores.append([adjusted_rand_index(truth.classes, guess) for guess in labels])
            found += len(fits[1].sizes) == 4
        yield [signal, *np.mean(scores, axis=0), f"{found} of {len(SEEDS)}"]


def run() -> Iterator[str]:
    yield (
        f"ELBO with default settings over {len(SEEDS)} seeds, beside the best of the authors' R package's restarts "
        "(its bound corrected)."
    )
    yield table(["Data", "Worst seed", "Best seed", "R package", "Seconds"], _bounds())
    yield (
        "Simulated data of the paper's size: 1,000 people, 5 questions, 4 true classes, 8 allowed. Mean adjusted "
        "Rand index."
    )
    yield table(
        ["Signal", "Finite prior", "Stick-breaking", "StepMix", "k-modes", "Stick-breaking used four"],
        _simulation_study(),
    )

    codes = large_survey()
    ours, peer, polca = isolated(our_iteration, codes), isolated(stepmix_iteration, codes), polca_iteration(codes)
    rows = [
        ["MixDir", 1e3 * ours.value, 1.0, ours.megabytes],
        ["StepMix", 1e3 * peer.value, peer.value / ours.value, peer.megabytes],
    ]
    rows.append(
        ["polca", 1e3 * polca, polca / ours.value, ""] if polca else ["polca", "not run: needs Python 3.12", "", ""]
    )
    yield f"Simulated data: one iteration on {PEOPLE:,} people and {QUESTIONS} questions, 16% blank, K = {CLASSES}."
    yield table(["Program", "Milliseconds", "Times MixDir's", "MB"], rows)

    once, tenfold = isolated(search, codes), isolated(search, large_survey(10))
    request = reference_request("survey", {"table": "survey/osmi2016_clean.csv"}, seed=99)
    prepared(request)
    alluvial = timed(
        lambda: stages.stages(ANALYSIS.run(request), "classes", stages.usual_stops(request, "classes"), Context())
    )
    yield (
        f"The whole default search there finds {once.value} classes in {once.seconds:.1f} s, the time of "
        f"{once.seconds / peer.value:.1f} StepMix iterations. Ten times the people costs "
        f"{tenfold.seconds / once.seconds:.1f} times the time "
        f"and {tenfold.megabytes / once.megabytes:.1f} times the memory. The four fits of the default alluvial on "
        "the mental health "
        f"survey take {alluvial.seconds:.1f} s."
    )
