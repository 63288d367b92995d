"""A NumPyro model's density, in double precision whatever JAX's own setting is."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from numpyro import handlers
from numpyro.distributions.transforms import biject_to
from numpyro.infer import init_to_median, util

from inference.errors import InputError
from inference.npv.target import ModelTarget
from inference.records import Array

BATCH = 32  # JAX compiles anew for every shape, so points go in batches of one size


class NumpyroTarget(ModelTarget):
    def __init__(self, model: Callable[[], Any], seed: int) -> None:
        with jax.enable_x64(True):
            started = handlers.substitute(handlers.seed(model, seed), substitute_fn=init_to_median)
            sites = handlers.trace(started).get_trace()
            free = {name: site for name, site in sites.items() if site["type"] == "sample" and not site["is_observed"]}
            self.check_unknowns({name: not site["fn"].support.is_discrete for name, site in free.items()})
            origin, unravel = ravel_pytree({n: biject_to(s["fn"].support).inv(s["value"]) for n, s in free.items()})
        seeded = handlers.seed(model, seed)

        def density(point: Any) -> Any:
            return -util.potential_energy(seeded, (), {}, unravel(origin + point))

        def values(point: Any) -> Any:
            return util.constrain_fn(seeded, (), {}, unravel(origin + point), return_deterministic=True)

        self._density, self._values = jax.jit(jax.vmap(jax.value_and_grad(density))), jax.jit(jax.vmap(values))
        self.dimension, self.dims, self.coords = origin.size, {n: _plates(site) for n, site in free.items()}, {}
        if not np.isfinite(self.log_density(np.zeros((1, self.dimension)))[0]):
            raise InputError("The model's log density is not finite at its priors' medians.")

    def _batched(self, function: Any, points: Array) -> Any:
        padded = np.resize(points, (-(-len(points) // BATCH), BATCH, self.dimension))
        with jax.enable_x64(True):
            return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(points)], *map(function, padded))

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        return self._batched(self._density, points)

    def named(self, points: Array) -> dict[str, Array]:
        return self._batched(self._values, points)


def _plates(site: dict[str, Any]) -> tuple[str | None, ...]:
    """A site's axes, named after the plates that it stands in."""
    names, shape = {frame.dim: frame for frame in site["cond_indep_stack"]}, site["fn"].batch_shape
    batch = [
        names[dim].name if dim in names and names[dim].size == shape[dim] else None for dim in range(-len(shape), 0)
    ]
    return *batch, *[None] * site["fn"].event_dim
