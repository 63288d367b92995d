import json

import numpy as np

from latent_atlas import catalogue
from latent_atlas.analysis.data import Data
from latent_atlas.analysis.request import Request
from latent_atlas.figures import canvas, maps
from tests.latent_atlas.samples import csv, geojson, votes


def test_a_large_map_becomes_a_picture_and_zooms_back_to_shapes():
    import shapely

    cells = [shapely.box(x, y, x + 1000, y + 1000) for x in range(0, 60_000, 1000) for y in range(0, 60_000, 1000)]
    table = votes(3600)
    geography = (
        catalogue.analysis("election")
        .prepare(
            Request(
                catalogue.analysis("election"), Data({"table": csv(table), "shapes": geojson(table["place"], cells)})
            )
        )
        .geography
    )
    layer = maps.value_layer("", np.arange(3600.0), maps.ramp(0), ".0f")
    whole, near = canvas.canvas_of(geography), canvas.canvas_of(geography, canvas.around(geography, 1830, 100))
    assert len(np.unique(whole.pixels)) >= 3600
    assert len(maps.area_map("", whole, [layer], table, 300).figure.layout.images) == 1
    assert 1830 in maps.area_map("", near, [layer], table, 300).figure.data[0].locations
    assert len(json.loads(near.geojson)["features"]) == 100
