"""Geweke's test: alternating fresh data with a sweep must leave the prior as it was.

Many short independent runs are used, so each z score is exactly calibrated with no autocorrelation to estimate.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from inference.latent_measures import Settings, atoms, sweep
from inference.latent_measures.loadings import Layout, loading_prior
from inference.latent_measures.sweep import Sampler, State, Steps

pytestmark = pytest.mark.slow

GROUPS, PEOPLE, FACTORS, ATOMS, PHI, NARROWEST = 4, 3, 2, 3, 2.0, 0.6
LAYOUT = Layout.checked(GROUPS, [(0, 1), (1, 2)], [(0, 0), (1, 0), (1, 2), (4, 4)])
PRIORS = ["neighbours", "distance", "independent", "shrinkage"]
LIMIT = 4.0  # a two-sided tail of 6e-5 for each of 15 statistics


def from_prior(prior, rng, precision=atoms.MEAN_PRECISION):
    x, levels = prior.draw(FACTORS, rng)
    variances = atoms.VARIANCE_SCALE / rng.gamma(atoms.VARIANCE_SHAPE, size=60)
    variances = variances[variances > NARROWEST**2][:ATOMS]
    means = rng.normal(0, np.sqrt(variances / precision))
    marks, jumps = rng.gamma(PHI, size=(FACTORS, ATOMS)), rng.beta(PHI / ATOMS, PHI, ATOMS)
    return State(x, levels, np.log(marks), logit(jumps), means, variances)


def atom_weights(state):
    weights = np.exp(state.log_loadings) @ np.exp(state.log_marks) * expit(state.jump_logits)
    return weights / weights.sum(1, keepdims=True)


def statistics(state):
    x, weights = state.log_loadings, atom_weights(state)
    contrast = x[:, 0] - x[:, 1]
    return [
        x.mean(), np.log(x.var()), contrast.mean(), np.mean(np.abs(contrast)), np.tanh(contrast[0] * contrast[1]),
        state.levels[0], state.levels[1], state.log_marks.mean(), state.log_marks.std(), state.jump_logits.mean(),
        np.log(state.variances).mean(), np.mean(np.abs(state.means) / np.sqrt(state.variances)),
        weights.max(1).mean(), weights.std(0).mean(), state.scores().max(1).mean(),
    ]  # fmt: skip


def bracketed(values):
    """Those outside -1 to 0.5 are known only by their bracket."""
    edges, seen = np.array([-np.inf, -1.0, 0.5, 2.0, np.inf]), (values > -1) & (values < 0.5)
    bracket = np.searchsorted(edges, values)
    return np.where(seen, values, 0.0), np.where(seen[:, None], values[:, None], edges[np.c_[bracket - 1, bracket]])


def worst_z(name, sampler_class=Sampler, runs=300, damage=lambda prior: prior, censored=False):
    rng, settings = np.random.default_rng(0), Settings(prior=name, tau=1.0)
    prior, used = loading_prior(LAYOUT, settings), damage(loading_prior(LAYOUT, settings))
    counts, ends = np.repeat(np.eye(GROUPS, dtype=int), PEOPLE, axis=1), []
    steps = Steps(np.full((GROUPS, FACTORS), 0.3), 0.6, np.full((FACTORS, GROUPS * PEOPLE), 1 / FACTORS))
    precision = atoms.CENSORED_MEAN_PRECISION if censored else atoms.MEAN_PRECISION
    for _ in range(runs):
        state = from_prior(prior, rng, precision)
        for number in range(10):
            own = np.concatenate([rng.choice(ATOMS, PEOPLE, p=row) for row in atom_weights(state)])
            values = rng.normal(state.means[own], np.sqrt(state.variances[own]))
            values, bounds = bracketed(values) if censored else (values, None)
            state, _ = sampler_class(counts, values, used, PHI, NARROWEST, bounds).sweep(
                state, steps, rng, number % 3 == 1
            )
        ends.append(statistics(state))
    fresh = np.array([statistics(from_prior(prior, rng, precision)) for _ in range(3000)])
    varying = np.ptp(fresh, axis=0) > 0
    return np.abs(stats.ttest_ind(np.array(ends)[:, varying], fresh[:, varying], equal_var=False).statistic).max()


@pytest.mark.parametrize("name", PRIORS)
def test_the_sampler_leaves_the_prior_invariant(name):
    assert worst_z(name) < LIMIT


@pytest.mark.parametrize("name", PRIORS)
def test_it_fails_when_the_loadings_prior_is_given_half_its_weight(name):
    def damage(prior):
        honest = prior.log_density
        prior.log_density = lambda x, levels: tuple(part / 2 for part in honest(x, levels))
        return prior

    assert worst_z(name, runs=120, damage=damage) > LIMIT


def test_it_does_so_with_censored_values_in_crowded_cells(monkeypatch):
    monkeypatch.setattr(sweep, "CROWDED", 0)
    assert worst_z("neighbours", censored=True, runs=250) < LIMIT


def test_the_marks_own_move_alone_leaves_the_prior_invariant_unless_its_prior_is_wrong():
    """A whole sweep redraws the marks straight afterwards, which would hide much of a fault."""

    def alone(phi):
        class Alone(Sampler):
            def sweep(self, state, steps, rng, whole):
                loadings, self.phi = np.exp(state.log_loadings), phi
                exposures = (rng.gamma(self.sizes) / (loadings @ np.exp(state.factors()[1])))[:, None] * loadings
                return replace(
                    state, log_marks=self.move_marks(state, exposures, self.kernels(state), steps, rng)[0]
                ), None

        return Alone

    assert worst_z("independent", alone(PHI)) < LIMIT < worst_z("independent", alone(PHI / 2), runs=120)


def test_it_fails_when_the_marks_ignore_the_exposure():
    class Broken(Sampler):
        def draw_measures(self, jump_logits, people, exposure, rng):
            return super().draw_measures(jump_logits, people, 0.5 * exposure, rng)

    assert worst_z("neighbours", Broken, runs=120) > LIMIT


def test_it_fails_when_the_allocation_ignores_the_blends():
    class Broken(Sampler):
        def allocate_factors(self, scores, densities, rng):
            return super().allocate_factors(scores[:, ::-1], densities, rng)

    assert worst_z("independent", Broken) > LIMIT
