"""The latent measure factor model in NumPyro, for NUTS to be timed on."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from inference.diagnostics import rhat_and_ess
from inference.latent_measures import Fit
from inference.latent_measures.atoms import MEAN_PRECISION, VARIANCE_SCALE, VARIANCE_SHAPE
from inference.latent_measures.loadings import loading_prior
from inference.records import Array

WARMUP, BLOCK, MOST_DRAWS = 250, 50, 400


class Stage(NamedTuple):
    """NUTS after some draws: the seconds so far, warm-up included, and the ESS of each area's mean (G,)."""

    draws: int
    seconds: float
    ess: Array


def _model(fit: Fit, root: Array, centred: bool) -> Callable[[], None]:
    """The same binned table and priors, with allocations summed out. `root` (G, G) is the precision's upper factor."""
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as dist

    sample, settings, factors = fit.sample, fit.settings, fit.factors
    groups, atoms, (rows, columns) = len(root), settings.atoms, np.nonzero(sample.counts)
    inverse, narrowest = linalg.inv(root), dist.constraints.greater_than(sample.narrowest**2)

    def model() -> None:
        free = numpyro.sample("free", dist.ImproperUniform(dist.constraints.real, (), (groups, factors)))
        offset, whitened = (free, root @ free) if centred else (inverse @ free, free)
        marks = numpyro.sample("marks", dist.Gamma(settings.phi, 1.0).expand((factors, atoms)))
        jumps = numpyro.sample("jumps", dist.Beta(settings.phi / atoms, settings.phi).expand((atoms,)))
        variances = numpyro.sample("variances", dist.ImproperUniform(narrowest, (), (atoms,)))
        means = numpyro.sample("means", dist.Normal(0.0, jnp.sqrt(variances / MEAN_PRECISION)))
        weights = jnp.exp(offset) @ (marks * jumps)
        weights /= weights.sum(1, keepdims=True)
        kernels = jnp.exp(dist.Normal(means[:, None], jnp.sqrt(variances)[:, None]).log_prob(sample.values))
        numpyro.factor("table", sample.counts[rows, columns] @ jnp.log((weights @ kernels)[rows, columns]))
        numpyro.factor("loadings", -0.5 * jnp.sum(whitened**2))
        spread = dist.InverseGamma(VARIANCE_SHAPE, VARIANCE_SCALE)
        numpyro.factor("spread", spread.log_prob(variances).sum())
        numpyro.deterministic("group_means", weights @ means)

    return model


def nuts(fit: Fit, centred: bool, enough: Callable[[Array], bool]) -> list[Stage]:
    """Chains side by side at NumPyro's defaults, from our chains' last states, until their ESS is `enough`.

    It needs a new process, since the number of devices is fixed when JAX starts.
    """
    import jax
    import numpyro

    numpyro.set_host_device_count(fit.settings.chains)
    numpyro.enable_x64()
    prior: Any = loading_prior(fit.layout, fit.settings)
    root = linalg.cholesky(prior.precision.toarray())

    def unconstrained(state: Any) -> dict[str, Array]:
        offset = state.log_loadings + np.log(fit.factors)
        return {
            "free": offset if centred else root @ offset,
            "marks": state.log_marks,
            "jumps": special.logit(np.clip(special.expit(state.jump_logits), 1e-12, 1 - 1e-9)),
            "variances": np.log(state.variances - fit.sample.narrowest**2),
            "means": state.means,
        }

    starts = jax.tree.map(lambda *each: np.stack(each), *(unconstrained(chain.state) for chain in fit._chains))
    sampler = numpyro.infer.MCMC(
        numpyro.infer.NUTS(_model(fit, root, centred)),
        num_warmup=WARMUP,
        num_samples=BLOCK,
        num_chains=fit.settings.chains,
        progress_bar=False,
    )
    started, blocks, stages = time.perf_counter(), [], list[Stage]()
    sampler.run(jax.random.key(0), init_params=starts)
    while True:
        blocks.append(np.asarray(sampler.get_samples(group_by_chain=True)["group_means"]))
        stages.append(Stage(BLOCK * len(blocks), time.perf_counter() - started, rhat_and_ess(np.hstack(blocks))[1]))
        if enough(stages[-1].ess) or stages[-1].draws >= MOST_DRAWS:
            return stages
        sampler.post_warmup_state = sampler.last_state
        sampler.run(sampler.post_warmup_state.rng_key)
