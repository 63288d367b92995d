"""One sweep of the sampler, on standardised values.

    weight of atom k in group j  ∝  sum_h lam_jh m_hk J_k
    m_hk ~ Gamma(phi, 1),   J_k ~ Beta(phi / K, phi),   (mean_k, variance_k) ~ normal-inverse-gamma

The loadings move with the allocations summed out, so the allocations must be drawn straight afterwards.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammainc, gammaincinv, log_expit

from inference.latent_measures.loadings import LoadingPrior
from inference.latent_measures.slicing import slice_sample
from inference.records import Array, Record
from inference.special import softmax

# The atoms' prior: precision of the mean relative to the atom's own, then the variance's shape and scale.
MEAN_PRECISION, VARIANCE_SHAPE, VARIANCE_SCALE = 0.01, 2.0, 1.0
LEAPFROG_STEPS = 6


@dataclass(frozen=True)
class State(Record):
    log_loadings: Array  # (G, H)
    levels: Array  # (H,)
    log_marks: Array  # (H, K): log m
    jump_logits: Array  # (K,): logit J, since an empty atom's J underflows
    means: Array  # (K,)
    variances: Array  # (K,)

    def factors(self) -> tuple[Array, Array]:
        """Each factor's atom weights (H, K), summing to one, and its log mass (H,)."""
        return softmax(self.log_marks + log_expit(self.jump_logits), axis=1)

    def scores(self) -> Array:
        """Each group's blend of factors, (G, H)."""
        return softmax(self.log_loadings + self.factors()[1], axis=1)[0]


class Sampler:
    """The updates for one table of counts (G, V) at values (V,)."""

    def __init__(self, counts: Array, values: Array, prior: LoadingPrior, phi: float, narrowest: float) -> None:
        self.values, self.prior, self.phi, self.narrowest = values, prior, phi, narrowest
        self.sizes = counts.sum(1).astype(float)
        self.counts = counts.astype(np.float32)
        self.cells = np.flatnonzero(counts)
        self.cell_counts = counts.ravel()[self.cells].astype(float)
        self.value_of = np.repeat(self.cells % len(values), counts.ravel()[self.cells])
        self.people = counts.sum(1)

    def kernels(self, state: State) -> Array:
        """Atom densities (K, V), each column scaled to peak at 1 so that no value underflows."""
        variances = state.variances[:, None]
        logs = -0.5 * (self.values - state.means[:, None]) ** 2 / variances - 0.5 * np.log(variances)
        return np.exp(np.maximum(logs - logs.max(0), -300.0))

    def stiffness(self, state: State) -> Array:
        """The posterior's curvature in each log loading (G, H), from the Fisher information."""
        densities, scores = state.factors()[0] @ self.kernels(state), state.scores()
        densities /= densities.max(0)
        blend = scores @ densities + 1e-100
        first, second = (self.counts / blend) @ densities.T, (self.counts / blend**2) @ (densities**2).T
        return self.prior.stiffness + scores**2 * np.maximum(second - 2 * first + self.sizes[:, None], 0.0)

    def sweep(self, state: State, step: Array, rng: np.random.Generator) -> tuple[State, float]:
        """The next state, and the acceptance probability of the loadings' move with step sizes (G, H)."""
        (weights, log_mass), kernels = state.factors(), self.kernels(state)
        densities = weights @ kernels
        densities = np.maximum(densities / densities.max(0), 1e-20)
        x, acceptance = self.move_loadings(state, densities, log_mass, step, rng)
        scores, log_total = softmax(x + log_mass, axis=1)

        by_factor = self.allocate_factors(scores, densities, rng)
        # The multinomial sampler stops once everyone is placed, so the heaviest atoms go first.
        order = np.argsort(-weights.sum(0))
        odds = weights[:, None, order] * kernels[order].T
        allocated = rng.multinomial(by_factor, odds / odds.sum(2, keepdims=True))[:, :, np.argsort(order)]
        means, variances = self.draw_atoms(allocated.sum(0), rng)
        exposure = rng.standard_gamma(self.sizes) @ np.exp(x - log_total[:, None])
        jump_logits, log_marks = self.draw_measures(state.jump_logits, allocated.sum(1), exposure, rng)
        x, levels, log_marks = self.rescale(x, self.prior.update_levels(x, state.levels, rng), log_marks, rng)
        return State(x, levels, log_marks, jump_logits, means, variances), acceptance

    def move_loadings(
        self, state: State, densities: Array, log_mass: Array, step: Array, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """Hamiltonian Monte Carlo. Forces use single precision, which cannot bias it; energies use double."""
        single = densities.astype(np.float32)

        def force(x: Array) -> tuple[Array, Array, float]:
            scores = softmax((x + log_mass).T.copy())[0].T
            blend = np.maximum(scores, 1e-12).astype(np.float32) @ single
            pull = np.divide(self.counts, blend, out=blend) @ single.T
            log_prior, prior_force = self.prior.log_density(x, state.levels)
            return scores * (pull - self.sizes[:, None]) + prior_force, scores, float(log_prior.sum())

        def log_joint(scores: Array, log_prior: float, momentum: Array) -> float:
            blend = (scores @ densities).take(self.cells)
            return float(self.cell_counts @ np.log(blend)) + log_prior - 0.5 * float(np.sum(momentum**2))

        x, momentum = state.log_loadings, rng.standard_normal(state.log_loadings.shape)
        step = step * rng.uniform(0.7, 1.3)
        with np.errstate(all="ignore"):
            push, scores, log_prior = force(x)
            before = log_joint(scores, log_prior, momentum)
            for _ in range(LEAPFROG_STEPS):
                momentum = momentum + 0.5 * step * push
                x = x + step * momentum
                push, scores, log_prior = force(x)
                momentum = momentum + 0.5 * step * push
            change = log_joint(scores, log_prior, momentum) - before
        acceptance = float(np.exp(min(change, 0.0))) if np.isfinite(change) else 0.0
        return (x if rng.random() < acceptance else state.log_loadings), acceptance

    def allocate_factors(self, scores: Array, densities: Array, rng: np.random.Generator) -> Array:
        """People (H, V) by factor and value. Which atom they take then no longer depends on their group."""
        factors, values = densities.shape
        odds = densities.astype(np.float32).take(self.value_of, axis=1)
        odds *= np.repeat(np.maximum(scores.T, 1e-12).astype(np.float32), self.people, axis=1)
        for h in range(1, factors):
            odds[h] += odds[h - 1]
        threshold = odds[-1] * rng.random(len(self.value_of), dtype=np.float32)
        chosen = (odds[:-1] < threshold).sum(0, dtype=np.int8)
        return np.bincount(self.value_of * factors + chosen, minlength=densities.size).reshape(values, -1).T

    def draw_atoms(self, people: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Conjugate means and variances (K,) given people (V, K), no atom narrower than the limit."""
        count, total, squares = np.vander(self.values, 3, increasing=True).T @ people
        precision, shape = MEAN_PRECISION + count, VARIANCE_SHAPE + count / 2
        scale = VARIANCE_SCALE + 0.5 * (squares - total**2 / precision)
        ceiling = scale / self.narrowest**2
        allowed, uniform = gammainc(shape, ceiling), 1.0 - rng.random(len(count))
        # Far into the tail the distribution function underflows, and the density is all but exponential.
        tail = ceiling * uniform ** (1.0 / np.maximum(shape - ceiling, 1.0))
        variances = scale / np.where(allowed > 1e-200, gammaincinv(shape, uniform * allowed), tail)
        return rng.normal(total / precision, np.sqrt(variances / precision)), variances

    def draw_measures(
        self, jump_logits: Array, people: Array, exposure: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The jumps with the marks integrated out, then the marks, given people (H, K) and exposure (H,)."""
        power, shapes = self.phi / len(jump_logits) + people.sum(0), self.phi + people

        def log_density(logits: Array) -> Array:
            log_jump = log_expit(logits)
            rates = np.log1p(exposure[:, None] * np.exp(log_jump))
            return power * log_jump + self.phi * (log_jump - logits) - (shapes * rates).sum(0)

        jump_logits = slice_sample(log_density, jump_logits, 3.0 + 4.0 / power, rng)
        rates = np.log1p(exposure[:, None] * np.exp(log_expit(jump_logits)))
        return jump_logits, np.log(rng.standard_gamma(shapes)) - rates

    def rescale(
        self, x: Array, levels: Array, log_marks: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Trade scale between each column of loadings and its row of marks; the likelihood cannot tell."""
        factors, atoms = log_marks.shape
        shift = self.prior.shiftable(factors, rng) * rng.normal(0.0, np.exp(rng.uniform(-3.0, -0.5)), factors)
        ratio, moved = self.prior.shifted(x, levels, shift)
        ratio = ratio - atoms * self.phi * shift - np.exp(log_marks).sum(1) * np.expm1(-shift)
        accepted = -rng.standard_exponential(factors) < ratio
        shift *= accepted
        return x + shift, np.where(accepted, moved, levels), log_marks - shift[:, None]


def with_factors(state: State, which: Array) -> State:
    """Keep, drop or repeat factors."""
    parts = {"log_loadings": state.log_loadings[:, which], "levels": state.levels[which]}
    return replace(state, log_marks=state.log_marks[which], **parts)
