"""Real PyMC and NumPyro models against closed forms. Each library is imported by its own tests alone."""

import numpy as np
import pytest
from scipy import stats

from inference import InputError, npv

pytestmark = pytest.mark.slow

COUNTS, SIDES = np.array([3, 7, 4, 6]), ["north", "south", "east"]
VOTES, SEEN = np.array([12, 5, 3]), np.array([1040.0, 980.0, 1100.0])
SHRUNK = (1000 / 50**2 + SEEN / 20**2) / (1 / 50**2 + 1 / 20**2)
EXACT = {
    "rate": stats.gamma(2 + COUNTS.sum(), scale=1 / (1 + len(COUNTS))),
    "shares": stats.beta(1 + VOTES, 2 + VOTES.sum() - VOTES),
    "level": stats.norm(SHRUNK, (1 / 50**2 + 1 / 20**2) ** -0.5),
}


def in_pymc(discrete=False):
    import pymc as pm

    with pm.Model(coords={"side": SIDES}) as model:
        rate = pm.Gamma("rate", 2, 1)
        pm.Deterministic("wait", 1 / rate)
        pm.Poisson("counts", rate, observed=None if discrete else COUNTS)
        pm.Multinomial("votes", 20, pm.Dirichlet("shares", np.ones(3), dims="side"), observed=VOTES)
        pm.Normal("seen", pm.Normal("level", 1000, 50, dims="side"), 20, observed=SEEN)
    return npv.approximate_model(model)


def in_numpyro(discrete=False):
    import numpyro
    from numpyro import distributions as dist

    def model(counts, votes):
        rate = numpyro.sample("rate", dist.Gamma(2, 1))
        numpyro.deterministic("wait", 1 / rate)
        numpyro.sample("counts", dist.Poisson(rate), obs=counts)
        numpyro.sample("votes", dist.Multinomial(20, numpyro.sample("shares", dist.Dirichlet(np.ones(3)))), obs=votes)
        with numpyro.plate("side", 3):
            numpyro.sample("seen", dist.Normal(numpyro.sample("level", dist.Normal(1000, 50)), 20), obs=SEEN)

    return npv.approximate_model(model, None if discrete else COUNTS, votes=VOTES)


@pytest.mark.parametrize(("fitted", "labels"), [(in_pymc, SIDES), (in_numpyro, [0, 1, 2])])
def test_draws_are_named_constrained_right_and_open_in_arviz(fitted, labels, tmp_path):
    import arviz

    posterior = fitted()
    draws = posterior.sample(4000, seed=1)
    assert posterior.converged
    assert set(draws) == {*EXACT, "wait"}
    for name, exact in EXACT.items():
        np.testing.assert_allclose((draws[name].mean(0) - exact.mean()) / exact.std(), 0, atol=0.07)
        np.testing.assert_allclose(draws[name].std(0), exact.std(), rtol=0.06)
    np.testing.assert_allclose([draws["shares"].sum(1), draws["wait"] * draws["rate"]], 1, rtol=1e-12)

    tree = posterior.to_arviz(4000, seed=1)
    means = arviz.summary(tree, kind="stats", round_to=6)["mean"]
    np.testing.assert_allclose(means[[f"level[{label}]" for label in labels]], draws["level"].mean(0), rtol=1e-5)
    tree.to_netcdf(tmp_path / "draws.nc")
    assert arviz.from_netcdf(tmp_path / "draws.nc").posterior["level"].dims == ("chain", "draw", "side")
    with pytest.raises(InputError, match="Sum these out: counts"):
        fitted(discrete=True)


def test_what_is_no_model_is_refused():
    with pytest.raises(InputError, match="not dict"):
        npv.approximate_model({})
