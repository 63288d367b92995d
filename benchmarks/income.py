"""The latent measure factor model on California, beside NumPyro's NUTS and per-area kernel estimates."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.measure import isolated, reference_request, table, timed
from inference import latent_measures
from inference.diagnostics import rhat_and_ess
from inference.latent_measures import Fit, Postprocessing, Settings, sweep
from inference.latent_measures.blends import quantiles
from inference.latent_measures.chain import THINNING
from inference.latent_measures.loadings import loading_prior
from inference.records import Array
from latent_atlas.income.analysis import ANALYSIS

NUTS_STEPS, NUTS_DEPTH = 120, 8


def sweeps(settings: Settings) -> int:
    return settings.chains * (settings.warmup + THINNING * settings.draws)


def nuts_means(fit: Fit) -> tuple[Array, float]:
    """Group means (chains, draws, G) from the same table and priors, and the seconds spent after warm-up."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as dist

    numpyro.enable_x64()
    sample, settings, factors = fit.sample, fit.settings, fit.factors
    prior: Any = loading_prior(fit.layout, settings)
    precision, (groups, _), atoms = jnp.array(prior.precision.toarray()), sample.counts.shape, settings.atoms
    rows, columns = np.nonzero(sample.counts)

    def model() -> None:
        x = numpyro.sample("x", dist.ImproperUniform(dist.constraints.real, (), (groups, factors)))
        marks = numpyro.sample("marks", dist.Gamma(settings.phi, 1.0).expand((factors, atoms)))
        jumps = numpyro.sample("jumps", dist.Beta(settings.phi / atoms, settings.phi).expand((atoms,)))
        variances = numpyro.sample(
            "variances", dist.ImproperUniform(dist.constraints.greater_than(sample.narrowest**2), (), (atoms,))
        )
        means = numpyro.sample("means", dist.Normal(0.0, jnp.sqrt(variances / sweep.MEAN_PRECISION)))
        offset, weights = x + np.log(factors), jnp.exp(x) @ (marks * jumps)
        weights /= weights.sum(1, keepdims=True)
        kernels = jnp.exp(dist.Normal(means[:, None], jnp.sqrt(variances)[:, None]).log_prob(sample.values))
        log_joint = sample.counts[rows, columns] @ jnp.log((weights @ kernels)[rows, columns]) - 0.5 * jnp.sum(
            offset * (precision @ offset)
        )
        numpyro.factor(
            "rest", log_joint + dist.InverseGamma(sweep.VARIANCE_SHAPE, sweep.VARIANCE_SCALE).log_prob(variances).sum()
        )
        numpyro.deterministic("group_means", weights @ means)

    draws, seconds = [], 0.0
    for number, chain in enumerate(fit._chains):
        state = chain.state
        jumps = np.clip(1 / (1 + np.exp(-state.jump_logits)), 1e-12, 1 - 1e-9)
        start = {
            "x": state.log_loadings,
            "marks": np.exp(state.log_marks),
            "jumps": jumps,
            "variances": state.variances,
            "means": state.means,
        }
        kernel = numpyro.infer.NUTS(
            model, max_tree_depth=NUTS_DEPTH, init_strategy=numpyro.infer.init_to_value(values=start)
        )
        sampler = numpyro.infer.MCMC(kernel, num_warmup=NUTS_STEPS, num_samples=NUTS_STEPS, progress_bar=False)
        sampler.warmup(jax.random.key(number))
        jax.block_until_ready(sampler.post_warmup_state)
        result = timed(
            lambda s=sampler: (s.run(s.post_warmup_state.rng_key), np.asarray(s.get_samples()["group_means"]))[1]
        )
        draws.append(result.value)
        seconds += result.seconds
    return np.array(draws), seconds


def lattice_sweep(areas: int, people: int) -> float:
    truth, settings = latent_measures.simulate(areas, people), Settings(warmup=20, draws=8)
    return (
        1e3
        * timed(latent_measures.fit, truth.values, truth.groups, settings, neighbours=truth.neighbours).seconds
        / sweeps(settings)
    )


def _studies() -> Iterator[list[Any]]:
    points = np.linspace(-15, 15, 1001)
    for name, truth in (
        ("Lattice, 64 groups", latent_measures.simulate()),
        ("No map, 100 groups", latent_measures.simulate(100, lattice=False)),
    ):
        row: list[Any] = [name]
        for factors in (1, 2, 3, 5, 10):
            fit = latent_measures.fit(
                truth.values, truth.groups, Settings(factors=factors, warmup=200, draws=40), neighbours=truth.neighbours
            )
            actual, fitted = ((b.scores @ b.factor_densities(points)).mean(0) for b in (truth.truth, fit.draws))
            row.append(float(stats.entropy(actual, fitted, axis=1).mean()))
            if factors == 3:
                medians = quantiles(
                    latent_measures.postprocess(fit).aligned.factor_cdfs(points).mean(0), points, np.array([0.5])
                )[:, 0]
        yield [*row, *(", ".join(f"{value:.1f}" for value in values) for values in (medians, truth.truth.means[0]))]


def run() -> Iterator[str]:
    files = {"table": "income/ca_income.csv", "shapes": "income/ca_pumas_2010.geojson"}
    request = reference_request("income", files, value="income", group="puma", log=True, factors=4, test_column="test")
    outcomes = [ANALYSIS.run(request.changed(seed=seed)) for seed in range(3)]
    data, fit, facts = outcomes[0].data, outcomes[0].fit, [outcome.facts() for outcome in outcomes]
    kernel = [
        stats.gaussian_kde(data.values[(data.groups == g) & ~data.test]).logpdf(
            data.values[(data.groups == g) & data.test]
        )
        for g in range(len(data.ids))
    ]
    yield (
        f"California, H = 4, default settings. Per-area kernel estimates score {np.concatenate(kernel).mean():.4f} on "
        "the same test rows."
    )
    yield table(
        ["Seed", "Held-out log density", "Worst R-hat", "Least ESS", "Seconds"],
        (
            [seed, f"{f['test_log_density']:.4f}", f"{f['rhat_max']:.3f}", f["ess_min"], o.seconds]
            for seed, (f, o) in enumerate(zip(facts, outcomes, strict=True))
        ),
    )
    pairs = list(itertools.combinations([outcome.factors.scores.T for outcome in outcomes], 2))
    least = [
        f"{min(np.corrcoef(a[h], b[h])[0, 1] for a, b in pairs):.3f} (share "
        f"{outcomes[0].factors.scores[:, h].mean():.0%})"
        for h in range(4)
    ]
    yield f"The least correlation of each factor's scores between two seeds: {', '.join(least)}."

    per_sweep = np.median([outcome.fits[0].seconds for outcome in outcomes]) / sweeps(fit.settings)
    sampling = per_sweep * fit.settings.chains * THINNING * fit.settings.draws
    ours = [
        rhat_and_ess(latent_measures.diagnostics.by_chain(o.fit, o.fit.draws.group_means()))[1] / sampling
        for o in outcomes
    ]
    means, seconds = nuts_means(fit)
    theirs = rhat_and_ess(means)[1] / seconds
    speeds: list[list[Any]] = [
        [name, np.median([pick(rates) for rates in ours]), pick(theirs)]
        for name, pick in (("Median area", np.median), ("Worst area", np.min))
    ]
    yield (
        f"A sweep takes {1e3 * per_sweep:.1f} ms. Effective draws a second of the areas' means, after warm-up: "
        "NUTS gets the same "
        "binned table with allocations summed out, starts from our chains' last states, and runs two chains of "
        f"{NUTS_STEPS} + {NUTS_STEPS} "
        f"steps at tree depth {NUTS_DEPTH} or less."
    )
    yield table(["", "This sampler", "NumPyro NUTS", "Ratio"], ([*row, row[1] / row[2]] for row in speeds))

    rows = []
    for name in ("constrained", "riemannian"):
        factors, taken, _ = timed(latent_measures.postprocess, fit, Postprocessing(rotation=name))
        rows.append(
            [
                name,
                1e3 * taken / len(factors.overlap_after),
                f"{1 - np.mean(factors.overlap_after / factors.overlap_before):.0%}",
            ]
        )
    yield table(["Post-processing solver", "Milliseconds a draw", "Overlap removed"], rows)

    yield "Simulated data, the paper's two studies: mean KL divergence of the fitted group densities from the truth."
    yield table(["Study", "H = 1", "2", "3", "5", "10", "Factor medians at H = 3", "True"], _studies())
    sizes = [
        (areas, people, isolated(lattice_sweep, areas, people))
        for areas, people in ((256, 168), (256, 1680), (2401, 179))
    ]
    yield "Simulated data: growth with people and areas."
    yield table(
        ["Areas", "People", "Milliseconds a sweep", "MB"],
        ([f"{a:,}", f"{a * p:,}", m.value, m.megabytes] for a, p, m in sizes),
    )
