"""One move of Hamiltonian Monte Carlo."""

from collections.abc import Callable

import numpy as np

from inference.records import Array


def hamiltonian(
    start: Array,
    force: Callable[[Array], Array],
    height: Callable[[Array], float],
    step: Array,
    leaps: int,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """The next point and its acceptance probability. Only `height`, the log density, needs to be exact."""
    point, momentum, step = start, rng.standard_normal(start.shape), step * rng.uniform(0.7, 1.3)
    with np.errstate(all="ignore"):
        before = height(point) - 0.5 * np.vdot(momentum, momentum)
        momentum += 0.5 * step * force(point)
        for leap in range(leaps):
            point = point + step * momentum
            momentum += step * force(point) * (0.5 if leap == leaps - 1 else 1.0)
        change = height(point) - 0.5 * np.vdot(momentum, momentum) - before
    acceptance = float(np.exp(min(change, 0.0))) if np.isfinite(change) else 0.0
    return (point if rng.random() < acceptance else start), acceptance
