import io

import geopandas
import numpy as np
import pytest

from latent_atlas.election.analysis import views as election_views
from tests.latent_atlas.samples import on_example, request, run


def test_palm_beach_is_among_floridas_oddest_counties():
    odd = election_views.surprises(run(on_example("election", "florida"))).nlargest(8, "Surprise")
    assert odd.set_index("Place").loc["Palm Beach", "Oddest choice"] == "Buchanan"


@pytest.mark.parametrize("kind", ["geojson", "gpkg"])
@pytest.mark.filterwarnings("ignore:File .* has GPKG")
def test_shares_export_with_their_geometry(kind):
    outcome = run(request("election"))
    exported = geopandas.read_file(io.BytesIO(election_views.shares_with_geometry(outcome, outcome.groups, kind)))
    np.testing.assert_allclose(exported[["cohort_1", "cohort_2"]], outcome.shares)
    assert (exported["id"][0], exported.crs.to_epsg(), exported.total_bounds[0]) == ("00001", 4326, 10)
