"""Re-blending factors so that they overlap less, without changing any group's distribution.

For unit-mass factors P (H, K) and scores S (G, H), any Q whose rows sum to one gives the same groups through
S Q^-1 and Q P. Both solvers seek the Q with the least overlap that leaves those two non-negative.
"""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import minimize

from inference.latent_measures.blends import Blends
from inference.progress import Progress
from inference.records import Array

# Constraints stop this far short of zero, as a share of their starting value, to absorb solver error.
MARGIN = 0.002
MOST_ROUNDS = 8


def inner_products(blends: Blends) -> Array:
    """Integrals (D, H, H) of the products of factor densities, in closed form."""
    variance = blends.variances[:, :, None] + blends.variances[:, None]
    gaps = blends.means[:, :, None] - blends.means[:, None]
    atoms = np.exp(-0.5 * gaps**2 / variance) / np.sqrt(2 * np.pi * variance)
    return blends.weights @ atoms @ blends.weights.mT


def overlap(products: Array) -> Array:
    """The loss (...,): the sum of squared inner products (..., H, H) over pairs of factors."""
    return (np.triu(products, 1) ** 2).sum((-1, -2))


def _loss(q: Array, products: Array) -> tuple[Array, Array]:
    """The overlap after Q (..., H, H), and its gradient."""
    half = q @ products
    between = half @ q.mT * (1.0 - np.eye(q.shape[-1]))
    return 0.5 * (between**2).sum((-1, -2)), 2.0 * between @ half


def _scaled(blends: Blends) -> tuple[Array, Array]:
    """Inner products with unit loss, and atom weights with unit columns: empty atoms would spoil conditioning."""
    products, weights = inner_products(blends), blends.weights + 1e-300
    return products / np.sqrt(overlap(products) + 1e-300)[:, None, None], weights / weights.sum(1, keepdims=True)


def constrained(blends: Blends, progress: Progress) -> Array:
    """Q (D, H, H) by sequential quadratic programming, one draw at a time."""
    products, weights = _scaled(blends)
    rotations = []
    for draw, scores in enumerate(blends.scores):
        progress(draw / len(products), "Separating factors")
        rotations.append(_solve_for_all(products[draw], weights[draw], scores))
    return _made_safe(np.array(rotations), blends)


def _solve_for_all(products: Array, weights: Array, scores: Array) -> Array:
    """Only the few scores at the edge of the cloud of groups are constrained. Any that then go negative join them."""
    watched, each = np.zeros(scores.shape, bool), np.arange(scores.shape[1])
    for column in scores.T:
        watched[(scores / (column[:, None] + 1e-300)).argmin(0), each] = True
    for _ in range(MOST_ROUNDS):
        q = _solve(products, weights, scores, watched)
        if not np.isfinite(q).all() or abs(np.linalg.det(q)) < 1e-8:
            break
        left = np.where(watched, 0.0, scores @ np.linalg.inv(q))
        if left.min() >= 0:
            break
        worst = np.argsort(left, axis=0)[: 2 * len(each)]
        watched[worst, each] |= left[worst, each] < 0
    return q


def _solve(products: Array, weights: Array, scores: Array, watched: Array) -> Array:
    h, scores, watched = len(products), scores[watched.any(1)], watched[watched.any(1)]
    identity = np.eye(h)
    # Q = I + X @ free has rows that sum to one for any X (H, H - 1).
    free = np.linalg.svd(np.ones((1, h)))[2][1:]
    weight_slopes = np.kron(identity, (free @ weights).T)

    def rotation(x: Array) -> Array:
        return identity + x.reshape(h, h - 1) @ free

    def loss(x: Array) -> tuple[float, Array]:
        value, gradient = _loss(rotation(x), products)
        return float(value), (gradient @ free.T).ravel()

    def room(x: Array) -> Array:
        q = rotation(x)
        parts = q @ weights - MARGIN * weights, (scores @ np.linalg.inv(q) - MARGIN * scores)[watched]
        return np.concatenate([part.ravel() for part in parts])

    def room_slopes(x: Array) -> Array:
        inverse = np.linalg.inv(rotation(x))
        slopes = -np.einsum("ga,bh->ghab", scores @ inverse, free @ inverse)
        return np.vstack([weight_slopes, slopes.reshape(scores.size, -1)[watched.ravel()]])

    limits, options = {"type": "ineq", "fun": room, "jac": room_slopes}, {"maxiter": 60, "ftol": 1e-5}
    try:
        return rotation(minimize(loss, np.zeros(h * (h - 1)), jac=True, constraints=limits, options=options).x)
    except np.linalg.LinAlgError:
        return identity


def riemannian(blends: Blends, progress: Progress, rounds: int = 30, steps: int = 25) -> Array:
    """Q (D, H, H) by the paper's augmented Lagrangian and Lie RATTLE on SL(H), all draws at once."""
    products, weights = _scaled(blends)
    scores, (draws, h, _) = blends.scores, products.shape
    identity, friction, penalty = np.eye(h), 0.9, 3.0
    multipliers = [np.zeros_like(weights), np.zeros_like(scores)]

    def lagrangian(q: Array) -> tuple[Array, Array, list[Array]]:
        inverse = np.linalg.inv(q)
        moved = scores @ inverse
        violations = MARGIN * weights - q @ weights, MARGIN * scores - moved
        forces = [np.maximum(m + penalty * v, 0.0) for m, v in zip(multipliers, violations, strict=True)]
        value, gradient = _loss(q, products)
        value = value + sum((force**2).sum((1, 2)) for force in forces) / (2 * penalty)
        algebra = q.mT @ (gradient - forces[0] @ weights.mT + moved.mT @ forces[1] @ inverse.mT)
        return value, algebra - np.einsum("dii->d", algebra)[:, None, None] / h * identity, forces

    q, size = np.tile(identity, (draws, 1, 1)), np.full((draws, 1, 1), 1e-3)
    for done in range(rounds):
        progress(done / rounds, "Separating factors")
        momentum = np.zeros_like(q)
        value, slope, _ = lagrangian(q)
        for _ in range(steps):
            momentum = friction * (momentum - size * slope)
            trial = q @ expm(np.cosh(np.log(friction)) * np.clip(momentum, -0.5, 0.5))
            trial /= np.linalg.det(trial)[:, None, None] ** (1 / h)
            trial_value, trial_slope, _ = lagrangian(trial)
            # No one step size suits every draw, so each shortens its own, and stops dead, on going uphill.
            better = (trial_value <= value)[:, None, None]
            q, slope, value = (
                np.where(better, trial, q),
                np.where(better, trial_slope, slope),
                np.fmin(value, trial_value),
            )
            momentum = better * friction * (momentum - size * slope)
            size *= np.where(better, 1.1, 0.5)
        multipliers, penalty = lagrangian(q)[2], penalty * 1.15
    with np.errstate(all="ignore"):
        return _made_safe(q / q.sum(2, keepdims=True), blends)


def _made_safe(rotations: Array, blends: Blends) -> Array:
    """Pull each Q towards the identity until nothing is negative and the overlap is no worse than before."""
    products, identity = inner_products(blends), np.eye(rotations.shape[1])
    safe = np.tile(identity, (len(rotations), 1, 1))
    pending = np.flatnonzero(np.isfinite(rotations).all((1, 2)))
    for retreat in (0.0, *np.geomspace(1e-3, 0.9, 16)):
        q = (1 - retreat) * rotations[pending] + retreat * identity
        good = (np.abs(np.linalg.det(q)) > 1e-8) & (overlap(q @ products[pending] @ q.mT) <= overlap(products[pending]))
        inverse = np.linalg.inv(np.where(good[:, None, None], q, identity))
        good &= ((q @ blends.weights[pending]).min((1, 2)) >= 0) & ((blends.scores[pending] @ inverse).min((1, 2)) >= 0)
        safe[pending[good]] = q[good]
        pending = pending[~good]
        if not len(pending):
            break
    return safe
