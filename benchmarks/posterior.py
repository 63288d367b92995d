"""NPV beside NumPyro's NUTS and ADVI on the 13 logistic benchmarks, then the playground and source analysis."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Measured, example_request, isolated, reference, reference_request, table, timed
from inference import npv
from inference.npv import logistic, methods
from inference.npv.summaries import summarise
from inference.records import Array
from latent_atlas.analysis.base import Context
from latent_atlas.posterior.analysis import playground, sources


def split_half(name: str) -> tuple[logistic.Logistic, Array, Array]:
    rows = pd.read_csv(reference(f"logistic/{name}.csv.gz")).to_numpy()
    train, test = np.split(rows[np.random.default_rng(0).permutation(len(rows))], [len(rows) // 2])
    mean, sd = train[:, :-1].mean(0), np.where(train[:, :-1].std(0) > 0, train[:, :-1].std(0), 1.0)
    return logistic.Logistic((train[:, :-1] - mean) / sd, train[:, -1]), (test[:, :-1] - mean) / sd, test[:, -1]


def ours(target: logistic.Logistic) -> Array:
    return summarise(target, methods.fit(target), 4000, 0).draws


def peers(signed: Array) -> tuple[Measured, Measured, Array]:
    """NUTS with its compilation and without (4 chains of 500 + 1,000 in turn), and draws from mean-field ADVI."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as dist
    from numpyro import infer
    from numpyro.infer.autoguide import AutoDiagonalNormal

    numpyro.enable_x64()

    def model() -> None:
        alpha = numpyro.sample("alpha", dist.Gamma(1.0, 0.01))
        weights = numpyro.sample("w", dist.Normal(0.0, alpha**-0.5).expand(signed.shape[1:]).to_event(1))
        numpyro.factor("labels", jax.nn.log_sigmoid(signed @ weights).sum())

    @jax.jit
    def chain(key: Any) -> Any:
        sampler = infer.MCMC(
            infer.NUTS(model, target_accept_prob=0.9), num_warmup=500, num_samples=1000, progress_bar=False
        )
        sampler.run(key)
        return sampler.get_samples()["w"]

    def nuts() -> Array:
        return np.vstack([np.asarray(chain(jax.random.key(number))) for number in range(4)])

    first, second = timed(nuts), timed(nuts)
    guide, rate = AutoDiagonalNormal(model), lambda step: 0.05 * 0.01 ** (step / 5000)
    result = infer.SVI(model, guide, numpyro.optim.Adam(rate), infer.Trace_ELBO()).run(
        jax.random.key(0), 5000, progress_bar=False
    )
    draws = guide.sample_posterior(jax.random.key(1), result.params, sample_shape=(4000,))
    return first, second, np.column_stack([draws["w"], jnp.log(draws["alpha"])])


def regression(rows: int) -> None:
    truth = npv.simulate(rows, 10)
    methods.fit(logistic.Logistic(truth.covariates, truth.labels))


def run() -> Iterator[str]:
    published, rows = json.loads(reference("logistic/reference.json").read_text())["sets"], []
    ours(split_half("thyroid")[0])  # Imports are not counted for anyone.
    for name, results in published.items():
        (target, covariates, labels), exact = split_half(name), results["nuts"]
        mine = timed(ours, target)
        compiling, compiled, advi = peers(target.signed)
        errors = []
        for draws in (mine.value, advi):
            gap = logistic.log_predictive(draws, covariates, labels).mean() - exact["lpd"]
            errors += [
                gap,
                np.max(np.abs(draws.mean(0) - exact["mean"]) / exact["sd"]),
                np.median(draws.std(0) / exact["sd"]),
            ]
        rows.append([name, *errors, mine.seconds, compiling.seconds / mine.seconds, compiled.seconds / mine.seconds])
    frame = pd.DataFrame(rows).set_index(0)
    rows.append(["Median", *frame.median()])
    yield (
        "Default NPV, its importance correction included, against a long NUTS run on half of each set. Gap is "
        "the difference in held-out "
        "log density, shift the largest error of a mean in posterior standard deviations, and spread the median "
        "ratio of standard deviations."
    )
    header = [
        "Set",
        "Gap",
        "Shift",
        "Spread",
        "ADVI gap",
        "ADVI shift",
        "ADVI spread",
        "Seconds",
        "NUTS / NPV, compiling",
        "NUTS / NPV, compiled",
    ]
    yield table(
        header, ([row[0], *(f"{v:.4f}" if i in (0, 3) else f"{v:.2f}" for i, v in enumerate(row[1:]))] for row in rows)
    )
    small, large = isolated(regression, 2000), isolated(regression, 20_000)
    yield (
        f"Simulated data: going from 2,000 to 20,000 rows costs {large.seconds / small.seconds:.1f} times the time, "
        f"and {large.megabytes:.0f} MB against {small.megabytes:.0f}."
    )

    rows = []
    for name in ("two-peaks", "banana", "ring", "funnel", "unequal"):
        request = example_request("playground", name)
        found = [
            playground.ANALYSIS.run(request.changed(components=10, method=method))
            for method in ("published", "unrefined", "npv")
        ]
        rows.append([request.data.title, *(f"{outcome.divergence:.3f}" for outcome in found), found[-1].seconds])
    yield "Simulated targets: true KL divergence with ten components."
    yield table(["Target", "As published", "Before refinement", "Refined", "Seconds, refined"], rows)

    files = {"table": "fmri/trials.csv.gz", "mask": "fmri/voxels.csv", "covariates": "fmri/covariates.csv"}
    cases = {
        "Simulated, 1,323 voxels": example_request("sources", "trials"),
        "Haxby et al., 530 voxels": reference_request("sources", files),
    }
    rows = []
    for name, request in cases.items():
        scores = sources.compare_methods(sources.ANALYSIS.run(request), Context())
        rows.append(
            [
                name,
                *(
                    f"{error:.3f}" + f" ({seconds:.1f} s)" * bool(seconds > 0)
                    for _, error, seconds in scores.to_numpy()
                ),
            ]
        )
    yield "Source analysis with K = 20 and N = 5: held-out squared error."
    yield table(["Data", *scores["Method"]], rows)
