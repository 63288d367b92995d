import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from latent_atlas.places.geography import Geography
from latent_atlas.places.territory import Territory, are_words

# Invented precincts, in a grid over California's Central Valley.
LON, LAT = (axis.ravel() for axis in np.meshgrid(np.arange(-121.6, -118.6, 0.1), np.arange(35.0, 38.0, 0.1)))
CODES = tuple(f"{n:05d}" for n in range(len(LON)))


def territory(names=CODES, crs="EPSG:4326", sizes=None, **columns):
    cells = shapely.box(LON, LAT, LON + 0.1, LAT + 0.1)
    if crs != "EPSG:4326":
        convert = Transformer.from_crs(4326, 3310, always_xy=True).transform
        cells = shapely.transform(cells, convert, interleaved=False)
    geography = Geography(cells, crs, crs == "EPSG:4326", names, "grid")
    sizes = np.ones(len(LON)) if sizes is None else sizes
    return Territory(names, sizes, "voters", geography, pd.DataFrame(columns, dtype="str"), sizes > 0)


def near(lon, lat):
    return np.exp(-((LON + 0.05 - lon) ** 2 + (LAT + 0.05 - lat) ** 2) / 0.05)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3310"])
def test_codes_give_way_to_towns_and_one_odd_precinct_counts_for_little(crs):
    values = near(-119.77, 36.75) + 0.9 * near(-119.02, 35.37)
    values[0] = 2.0
    found = territory(crs=crs)
    assert found.towns.names[:2].tolist() == ["Fresno", "Bakersfield"]
    regions = Territory(
        found.names, 1 + 30 * values.clip(max=1) * (values < 2), "", found.geography, found.attributes, found.somewhere
    ).regions
    assert set(regions.strongest(values).removeprefix("around ").split(" and ")) == {"Fresno", "Bakersfield"}


def test_a_larger_unit_is_found_by_its_name_and_its_shape_and_a_winner_is_not_one():
    rng, quarter = np.random.default_rng(0), 2 * (LON > -120.1) + (LAT > 36.5)
    found = territory(
        winner=np.where(near(-120, 36) + rng.normal(0, 0.1, len(LON)) > 0.1, "Left", "Right"),
        county_code=quarter,
        county=np.array(["ALDER", "BIRCH", "CEDAR", "HAZEL"])[quarter],
        district=rng.integers(9, size=len(LON)),
    )
    assert [unit.title for unit in found.units] == ["county"]
    assert found.regions.strongest(1.0 * (quarter == 2)) == "in Cedar County"


def test_with_nothing_better_a_code_is_named_but_never_a_tiny_places():
    sizes, values = np.r_[1.0, np.full(len(LON) - 1, 500)], np.r_[9.0, 1.0, np.zeros(len(LON) - 2)]
    found = territory(crs=None, sizes=sizes)
    assert (len(found.towns.names), found.regions.strongest(values)) == (0, "in 00001")


def test_towns_are_found_across_the_date_line():
    fiji = np.array([shapely.box(177.0, -18.5, 180.0, -16.0), shapely.box(-180.0, -18.5, -178.0, -16.0)])
    geography = Geography(fiji, "EPSG:4326", True, ("a", "b"), "fiji")
    assert "Suva" in Territory(("a", "b"), np.ones(2), "", geography, pd.DataFrame(), np.ones(2, bool)).towns.names


@pytest.mark.parametrize(
    ("name", "worded"),
    [
        ("Val-d'Oise", True),
        ("Alder 2", True),
        ("港区", True),
        ("Precinct 12", False),
        ("075-PCT1101", False),
        ("AB12", False),
    ],
)
def test_names_and_codes(name, worded):
    assert are_words([name]) == worded


def test_a_census_list_of_towns_is_cut_to_its_first():
    names = (
        "Alder County (North)--Birch (East), Cedar & Elm Cities PUMA",
        "Alder County (South)--Hazel & Larch Cities",
    )
    regions = Territory(names, np.ones(2), "", None, pd.DataFrame(), np.ones(2, bool)).regions
    assert regions.strongest(np.array([1.0, 0.0])) == "around Birch"
