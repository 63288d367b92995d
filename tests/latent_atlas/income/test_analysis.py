import numpy as np
import pytest

from inference.latent_measures import Settings
from inference.latent_measures.exploration import morans_i, prior_correlations
from inference.latent_measures.loadings import Layout
from latent_atlas import catalogue
from latent_atlas.analysis.base import Context
from latent_atlas.analysis.data import Data
from latent_atlas.analysis.request import Request
from latent_atlas.income.analysis import views as income_views
from latent_atlas.tables.files import File
from tests.latent_atlas.samples import request, run
from tests.support import reference


def test_quantiles_and_thresholds_agree_in_the_datas_own_units():
    outcome = run(request("income", warmup=150, draws=30, factors=3))
    medians = income_views.quantile_by_group(outcome, 0.5)
    assert 1e3 < medians["Estimate"].min() < medians["Estimate"].max() < 1e6
    assert income_views.share_under(outcome, medians["Estimate"][4])["Estimate"][4] == pytest.approx(0.5, abs=0.03)
    assert (np.diff(outcome.deciles[:, 1]) > 0).all()
    residuals = income_views.densities(outcome, outcome.groups, residual=True)["density"].to_numpy().reshape(3, -1)
    assert np.abs(outcome.factors.scores.mean(0) @ residuals).max() < 0.05 * np.abs(residuals).max()


def test_post_processing_reuses_the_chain_and_a_preview_changes_nothing():
    asked, early = request("income", draws=30), []
    first = catalogue.analysis("income").run(asked, Context(preview=early.append))
    other = run(asked.changed(rotation="none"))
    assert (early[0].provisional, other.fits[0].seconds) == (True, first.fits[0].seconds)
    uncached = catalogue.analysis("income").run(asked, Context(type(Context().cache)(None)))
    np.testing.assert_array_equal(uncached.factors.scores, first.factors.scores)
    assert len(run(asked.then("more")).fit.draws.scores) == 120


def test_morans_i_and_the_priors_implications():
    line = Layout.checked(30, [(i, i + 1) for i in range(29)])
    assert morans_i(np.tile([1.0, -1.0], 15), line) == (pytest.approx(-1), 1)
    assert morans_i(np.arange(30.0), line)[1] == 0.001
    strong, none = (prior_correlations(line, Settings(rho=rho)) for rho in (0.95, 0.0))
    assert strong[0][2] > 0.6 > strong[2][2] > 0.1 > abs(none[0][2])


def test_california_morans_i_is_the_published_one():
    files = {"table": "ca_income.csv", "neighbours": "ca_puma_adjacency.csv"}
    data = Data({part: File.open(reference(f"income/{name}")) for part, name in files.items()})
    assert "is 0.48 (p = 0.001" in income_views.spatial_clustering(
        run(Request(catalogue.analysis("income"), data, {"log": True, "warmup": 20, "draws": 8}))
    )
