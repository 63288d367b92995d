"""What the survey page offers for publication: its intervals' coverage, and its agreement and speed beside StepMix."""

import contextlib
import io
import itertools
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from benchmarks.measure import example_request, prepared, table, timed
from inference import mixdir
from inference.mixdir import choice, criticism, enumeration, structural
from inference.mixdir.answers import Answers
from inference.mixdir.uncertainty import Summit
from inference.records import Array
from inference.sampling import Sampling
from inference.special import softmax

SURVEYS, NULL_SURVEYS, DRAWS, MOST = 400, 200, 19, 8
LOG_ODDS = np.array([[0.0, 0.0], [0.0, 1.0], [0.0, -1.0]])  # intercept and slope
OUTCOME_MEANS = np.array([0.0, 0.5, 1.0])
HIGH = np.array([[1] * 6, [1, 1, 1, 0, 0, 0], [0] * 6])


class Study(NamedTuple):
    codes: Array
    covariate: Array
    outcome: Array
    weights: Array | None
    clusters: Array | None
    strata: Array | None


def profiles(clarity: float) -> Array:
    return np.where(HIGH, clarity, 1 - clarity)


def study(people: int, clarity: float, complex_design: bool, seed: int) -> Study:
    """Three classes. In the complex design, clusters of 20 share half the covariate's variance, and weights vary."""
    rng, clusters = np.random.default_rng(seed), np.arange(people) // 20
    covariate = rng.standard_normal(people)
    if complex_design:
        covariate = (covariate + rng.standard_normal(people)[clusters]) / np.sqrt(2)
    members = (np.outer(covariate, LOG_ODDS[:, 1]) + rng.gumbel(size=(people, 3))).argmax(1)
    codes = (rng.random((people, 6)) < profiles(clarity)[members]).astype(int)
    design = (rng.lognormal(0, 0.5, people), clusters, clusters % 5) if complex_design else (None, None, None)
    return Study(codes, covariate, rng.normal(OUTCOME_MEANS[members]), *design)


def in_true_order(fitted: Array) -> Array:
    """From the chance of a 1 on each question (3, 6)."""
    return linear_sum_assignment(((HIGH[:, None] - fitted) ** 2).sum(2))[1]


def _one_survey(data: Study, clarity: float, sizes: Array) -> list[Any]:
    answers = Answers.checked(data.codes, None, data.weights)
    fit = choice.choose(answers, mixdir.Settings(), 3).fit
    if len(fit.sizes) < 3:
        return [np.nan] * 8
    summit, sampling = Summit(fit), Sampling.of(answers.weights, data.clusters, data.strata)
    order, truth = in_true_order(fit.profiles[:, 1::2]), profiles(clarity)
    found = summit.intervals(sparse.eye_array(12, format="csr")[1::2], sampling)
    logit = structural.regress(summit, data.covariate[:, None], sampling).against(order[0])
    means = structural.class_means(summit, data.outcome[:, None], sampling)
    own = fit.profiles[order, 1::2]
    return [
        criticism.criteria(fit).entropy,
        logit.log_odds[order[1], 1],
        np.mean((np.abs(logit.log_odds[order] - LOG_ODDS) < sampling.reach * logit.errors[order])[1:, 1]),
        np.mean(np.abs(means.means[order, 0] - OUTCOME_MEANS) < sampling.reach * means.errors[order, 0]),
        np.mean((found.sizes.low[order] < sizes) & (sizes < found.sizes.high[order])),
        np.mean((found.shares.low[order] < truth) & (truth < found.shares.high[order])),
        np.mean(np.abs(own - truth) < 1.96 * np.sqrt(own * (1 - own) / fit.sizes[order, None])),
        1.0,
    ]


def coverage(surveys: int = SURVEYS) -> Iterator[list[Any]]:
    nodes, masses = np.polynomial.hermite_e.hermegauss(40)
    sizes = softmax(np.outer(LOG_ODDS[:, 1], nodes))[0] @ masses / masses.sum()
    for people, clarity, design in ((2000, 0.8, False), (500, 0.8, False), (500, 0.9, False), (2000, 0.8, True)):
        rows = np.array([_one_survey(study(people, clarity, design, seed), clarity, sizes) for seed in range(surveys)])
        entropy, slope, *covered, _ = np.nanmean(rows, 0)
        name = f"{people:,}" + ", weighted, in 100 clusters" * design
        yield [name, int(np.nansum(rows[:, -1])), f"{entropy:.2f}", f"{slope:.2f}", *(f"{c:.1%}" for c in covered)]


def _stepmix(classes: int, **options: Any) -> Any:
    from stepmix.stepmix import StepMix

    warnings.simplefilter("ignore")
    return StepMix(classes, random_state=0, progress_bar=0, **options)


def _agreement() -> Iterator[list[Any]]:
    data = study(2000, 0.8, False, 0)
    fit = choice.choose(Answers.checked(data.codes), mixdir.Settings(), 3).fit
    summit, sampling, order = Summit(fit), Sampling.of(fit.answers.weights), in_true_order(fit.profiles[:, 1::2])
    logit = structural.regress(summit, data.covariate[:, None], sampling).against(order[0])
    means = structural.class_means(summit, data.outcome[:, None], sampling).means[order, 0]
    common = {"measurement": "binary", "n_init": 5}
    newton = {"method": "newton-raphson", "intercept": True, "lr": 1}
    two_step = _stepmix(3, structural="covariate", n_steps=2, structural_params=newton, **common)
    theirs = two_step.fit(data.codes, data.covariate[:, None]).get_parameters()
    slopes = theirs["structural"]["beta"][in_true_order(theirs["measurement"]["pis"]), 1]
    bch = _stepmix(3, structural="gaussian_unit", n_steps=3, correction="BCH", assignment="modal", **common)
    theirs = bch.fit(data.codes, data.outcome[:, None]).get_parameters()
    their_means = theirs["structural"]["means"][in_true_order(theirs["measurement"]["pis"]), 0]
    for name, *both in (
        ("Log odds", logit.log_odds[order[1:], 1], slopes[1:] - slopes[0]),
        ("Outcome's means", means, their_means),
    ):
        yield [name, *(", ".join(f"{value:.3f}" for value in values) for values in both)]


def _choose(codes: Array, most: int, draws: int, seed: int = 0) -> tuple[Array, list[float]]:
    answers = Answers.checked(codes)
    fits = enumeration.ladder(answers, most, seed=seed)
    tests = [enumeration.ratio_test(answers, fits, classes, draws, seed=seed) for classes in range(2, most + 1)]
    return fits.log_likelihood, [test.p_value for test in tests]


def _stepmix_ladder(codes: Array, starts: int) -> tuple[list[Any], Array]:
    measurement = "binary" if codes.max() == 1 else "categorical_nan"
    models = [
        _stepmix(k, measurement=measurement, abs_tol=1e-5, n_init=starts if k > 1 else 1) for k in range(1, MOST + 1)
    ]
    return models, np.where(codes < 0, np.nan, codes)


def _shortfall(codes: Array, starts: int, goal: Array) -> float:
    models, data = _stepmix_ladder(codes, starts)
    return float(np.max(goal - [len(data) * model.fit(data).score(data) for model in models]))


def _test_with_stepmix(codes: Array, starts: int) -> list[float]:
    from stepmix.bootstrap import blrt

    models, data = _stepmix_ladder(codes, starts)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return [blrt(*pair, data, n_repetitions=DRAWS) for pair in itertools.pairwise(models)]


def _race() -> Iterator[list[Any]]:
    spending = prepared(example_request("survey", "spending")).codes
    cases = {"Simulated, 1,000 × 10": mixdir.simulate(1000, 10, 2, 3).codes, "US spending": spending}
    for name, codes in cases.items():
        ours = timed(_choose, codes, MOST, DRAWS)
        for starts in (1, 2, 4, 8):
            if (short := _shortfall(codes, starts, ours.value[0])) < 1.0:
                break
        theirs = timed(_test_with_stepmix, codes, starts)
        chosen = [str(1 + np.argmax(np.r_[p_values, 1.0] > 0.05)) for p_values in (ours.value[1], theirs.value)]
        yield [name, ours.seconds, theirs.seconds, theirs.seconds / ours.seconds, starts, short, " and ".join(chosen)]


def run() -> Iterator[str]:
    yield (
        f"Simulated data: {SURVEYS} surveys a row, with three classes, six yes/no questions, a covariate "
        f"whose true log "
        "odds are 1 and -1, and a normal outcome. K is given and β chosen; a survey counts if all three classes are "
        "occupied. The last five columns are the coverage of 95% intervals."
    )
    header = ["People", "Surveys", "Entropy", "Mean log odds", "Log odds", "Outcome", "Sizes", "Answers"]
    yield table([*header, "Answers, as if classes were known"], coverage())
    yield "Simulated data: one survey of the first row, by the two-step method and by BCH."
    yield table(["", "Latent Atlas", "StepMix"], _agreement())
    p_values = np.array(
        [_choose(mixdir.simulate(500, 8, 2, 2, seed=s).codes, 3, 99, s)[1][1] for s in range(NULL_SURVEYS)]
    )
    yield (
        f"Simulated data: in {NULL_SURVEYS} surveys of 500 people with two true classes, the bootstrap test prefers "
        f"three at the 5% level in {np.mean(p_values <= 0.05):.1%}."
    )
    yield (
        f"Seconds to fit 1 to {MOST} classes and test each against the one before, with {DRAWS} draws a test. StepMix "
        "runs its own `blrt` with a loosened stopping rule, and with the fewest starts (1, 2, 4 or at most 8) that "
        "bring every log likelihood within 1 of ours."
    )
    yield table(["Data", "Latent Atlas", "StepMix", "Ratio", "Its starts", "Its worst shortfall", "K chosen"], _race())
