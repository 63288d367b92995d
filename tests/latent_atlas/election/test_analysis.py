import io
import itertools
import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray

from inference.latent_measures import Settings
from inference.latent_measures.exploration import morans_i, prior_correlations
from inference.latent_measures.loadings import Layout
from latent_atlas import catalogue as analyses
from latent_atlas.analysis import comparison
from latent_atlas.analysis.base import Context
from latent_atlas.analysis.data import EXAMPLES, Data, example
from latent_atlas.analysis.request import Request
from latent_atlas.election.analysis import hidden_error, hide_contests
from latent_atlas.election.analysis import views as election_views
from latent_atlas.election.wording import choice_labels, cohort_names
from latent_atlas.figures import alluvial, canvas, maps
from latent_atlas.income.analysis import views as income_views
from latent_atlas.survey.analysis import stages as flows
from latent_atlas.survey.analysis import views as survey_views
from latent_atlas.tables.files import File
from tests.latent_atlas.samples import answers, csv, geojson, request, run, votes
from tests.support import reference


@pytest.mark.parametrize(("name", "key"), [(name, key) for name in EXAMPLES for key in EXAMPLES[name]])
def test_every_example_is_read_whole_and_is_on_its_map(name, key):
    asked = Request(name, example(name, key))
    prepared = analyses.analysis(name).prepare(asked) if name != "playground" else run(asked)
    if "shapes" in asked.data.files:
        assert prepared.geography.located.all()
    assert ("Simulated" in asked.data.title or name == "playground") == asked.data.simulated
    if key in ("too-few", "equal-weights", "missed-peaks", "round", "neck"):
        assert prepared.divergence > 0.4


def test_one_changed_cell_is_a_different_fit_and_a_repeat_is_not(home):
    first, again = run(request("survey")), run(request("survey"))
    assert (again.seconds, len(list(home.glob("cache/*")))) == (first.seconds, 1)
    changed = answers()
    changed.iloc[7, 2] = "No" if changed.iloc[7, 2] == "Yes" else "Yes"
    assert run(Request("survey", Data({"table": csv(changed)}), {"classes": 2})).fit.elbo != first.fit.elbo


def test_cohorts_are_named_for_what_sets_them_apart():
    labels = choice_labels(
        ["pres_clinton", "pres_trump", "prop63_yes", "prop63_no"], ["pres", "pres", "prop63", "prop63"]
    )
    profiles = np.array([[0.3, 0.7, 0.2, 0.8], [0.9, 0.1, 0.9, 0.1]])
    assert cohort_names(profiles, profiles.mean(0), np.array([0, 0, 1, 1]), labels) == [
        "Trump, no on Prop 63",
        "Clinton, yes on Prop 63",
    ]


def test_palm_beach_is_among_floridas_oddest_counties():
    odd = election_views.surprises(run(Request("election", example("election", "florida")))).nlargest(8, "Surprise")
    assert odd.set_index("Place").loc["Palm Beach", "Oddest choice"] == "Buchanan"


def test_the_election_verdict_sets_both_models_beside_the_means_and_warns_of_few_columns():
    outcome = run(request("election", cohorts=6))
    assert "Few columns for so many cohorts" in [line.title for line in outcome.checks()]
    detail = analyses.analysis("election").examine(outcome, Context())[0].detail
    assert all(word in detail for word in ("deconvolution", "PLCA", "mean"))


def test_deconvolution_predicts_san_franciscos_hidden_contests_better_than_plca():
    from latent_atlas.election.analysis import estimates, fit_model

    asked = Request(
        "election", Data({"table": File.open(reference("election/original/final-results/075-san-francisco.csv"))})
    )
    returns = analyses.analysis("election").prepare(asked).returns
    visible, weights = hide_contests(returns)
    ours, theirs = (
        hidden_error(returns, weights, estimates(fit_model(asked, visible, Context(), model=m).value, visible)[2])
        for m in ("ndm", "plca")
    )
    assert ours < 0.9 * theirs


@pytest.mark.parametrize("kind", ["geojson", "gpkg"])
@pytest.mark.filterwarnings("ignore:File .* has GPKG")
def test_shares_export_with_their_geometry(kind):
    outcome = run(request("election"))
    exported = geopandas.read_file(io.BytesIO(election_views.shares_with_geometry(outcome, outcome.groups, kind)))
    np.testing.assert_allclose(exported[["cohort_1", "cohort_2"]], outcome.shares)
    assert (exported["id"][0], exported.crs.to_epsg(), exported.total_bounds[0]) == ("00001", 4326, 10)


def test_a_large_map_becomes_a_picture_and_zooms_back_to_shapes():
    import shapely

    cells = [shapely.box(x, y, x + 1000, y + 1000) for x in range(0, 60_000, 1000) for y in range(0, 60_000, 1000)]
    table = votes(3600)
    geography = (
        analyses.analysis("election")
        .prepare(Request("election", Data({"table": csv(table), "shapes": geojson(table["place"], cells)})))
        .geography
    )
    layer = maps.value_layer("", np.arange(3600.0), maps.ramp(0), ".0f")
    whole, near = canvas.canvas_of(geography), canvas.canvas_of(geography, canvas.around(geography, 1830, 100))
    assert len(np.unique(whole.pixels)) >= 3600
    assert len(maps.area_map("", whole, [layer], table, 300).figure.layout.images) == 1
    assert 1830 in maps.area_map("", near, [layer], table, 300).figure.data[0].locations
    assert len(json.loads(near.geojson)["features"]) == 100


@pytest.mark.parametrize("smallest", [0, 0.15])
def test_the_alluvial_conserves_weighted_people_and_is_untangled(smallest):
    outcome = run(Request("survey", example("survey")))
    series = flows.stages(outcome, "classes", [2, 3, 4], Context())
    named = flows.carried_groups(series, outcome, outcome.groups)
    found = flows.flows(series, named, outcome.data.others[0], smallest)
    nodes, links, stage = found.nodes, found.links, found.nodes["stage"].to_numpy()
    np.testing.assert_allclose(nodes.groupby("stage")["people"].sum(), 2348)
    for end, inner in (("source", stage < 2), ("target", stage > 0)):
        np.testing.assert_allclose(links.groupby(end)["people"].sum(), nodes["people"][inner])
    assert {g.colour for g in named[0]} <= {g.colour for g in named[1]} <= {g.colour for g in outcome.groups}
    plain = links.groupby(["source", "target"], as_index=False)["people"].sum()
    orders = itertools.product(*(itertools.permutations(np.flatnonzero(stage == s)) for s in range(3)))
    assert flows.crossings(np.arange(len(nodes)), stage, plain) <= 1.001 * min(
        flows.crossings(np.concatenate(o), stage, plain) for o in orders
    )
    drawn = np.concatenate(
        [trace.y for trace in alluvial.alluvial(found, 400).figure.data if trace.type == "scatter" and trace.fill]
    )
    assert -1e-6 <= np.nanmin(drawn) < np.nanmax(drawn) <= 1 + 1e-6


def test_a_rare_answer_does_not_top_a_card_and_inputs_are_not_tested():
    table = answers(300)
    table["q5"] = table["q1"]
    table.loc[:1, "q0"] = "Rare"
    outcome = run(Request("survey", Data({"table": csv(table)}), {"classes": 2, "ignore": ["q5"]}))
    assert all("Rare" not in predictive["answer"].tolist() for _, predictive in survey_views.cards(outcome))
    assert "itself an input" in survey_views.against(outcome, outcome.groups, outcome.data.questions[0])[1]
    assert "p < 0.001" in survey_views.against(outcome, outcome.groups, outcome.data.others[0])[1]
    pd.testing.assert_frame_equal(survey_views.classified(outcome, outcome.groups).iloc[:, :6], table)
    assert not survey_views.imputed(outcome).eq("").any(axis=None)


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
    first = analyses.analysis("income").run(asked, Context(preview=early.append))
    other = run(asked.changed(rotation="none"))
    assert (early[0].provisional, other.fits[0].seconds) == (True, first.fits[0].seconds)
    uncached = analyses.analysis("income").run(asked, Context(type(Context().cache)(None)))
    np.testing.assert_array_equal(uncached.factors.scores, first.factors.scores)
    assert len(run(asked.then("more")).fit.draws.scores) == 120


def test_draws_open_as_an_arviz_tree():
    income, logistic = run(request("income")), run(request("logistic", method="hmc", draws=400))
    tree = xarray.open_datatree(io.BytesIO(income_views.draws_file(income)), engine="h5netcdf")
    assert dict(tree.posterior["group_mean"].sizes) == {"chain": 2, "draw": 12, "group": 9}
    weights = xarray.open_datatree(io.BytesIO(logistic.draws_file()), engine="h5netcdf").posterior["weight"]
    assert float(weights.sel(predictor="dose").mean()) == pytest.approx(logistic.summary.mean[2])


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
        run(Request("income", data, {"log": True, "warmup": 20, "draws": 8}))
    )


def test_two_runs_are_compared():
    a, b, c = (
        comparison.Side(label, o := run(request("election", **options)), o.groups)
        for label, options in (("A", {}), ("B", {"cohorts": 3}), ("C", {"model": "plca"}))
    )
    assert comparison.differences(a, b).to_numpy().tolist() == [["cohorts", "2", "3"]]
    assert "is better" in comparison.scores(a, b)
    assert "cannot be compared" in comparison.scores(a, c)
    assert comparison.moved_shares(a, a)["Changed"].max() < 1e-9 < comparison.moved_shares(a, b)["Changed"].mean()
    assert comparison.matched_groups(a, b)["A"].tolist()[-1] == ""
