"""Simulated examples, written out as files so that they take the same road as an upload."""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from inference import deconvolution, latent_measures, mixdir
from inference.npv.sources import simulate_trials
from inference.records import Array
from inference.special import softmax
from latent_atlas.tables.files import File


def _table(name: str, frame: pd.DataFrame) -> File:
    return File(f"simulated_{name}.csv", frame.to_csv(index=False, float_format="%.4f", lineterminator="\n").encode())


def _shapes(name: str, ids: Iterable[str], polygons: Array) -> File:
    features = [
        {"type": "Feature", "properties": {"name": place}, "geometry": shapely.geometry.mapping(polygon)}
        for place, polygon in zip(ids, shapely.set_precision(polygons, 0.1), strict=True)
    ]
    return File(f"simulated_{name}.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode())


def city(precincts: int = 400, seed: int = 0) -> dict[str, File]:
    """A round city whose four cohorts each have a home district."""
    rng = np.random.default_rng(seed)
    where = rng.random(precincts) ** 0.65 * np.exp(2j * np.pi * rng.random(precincts))
    homes = np.array([0.0, 0.75 + 0.3j, -0.6 + 0.55j, -0.2 - 0.8j])
    leaning = softmax(-3.5 * np.abs(where[:, None] - homes) + [-0.4, 0, 0, 0], axis=1)[0]
    shares = np.array([rng.dirichlet(6.0 * row + 0.05) for row in leaning])
    truth = deconvolution.simulate(choices=(4, 3, *[2] * 11), shares=shares, swings=1, seed=seed)
    columns = [f"Mayor_{party} Party" for party in ("Harbour", "Hill", "Market", "Meadow")]
    columns += [f"Council_Slate {letter}" for letter in "XYZ"]
    columns += [f"Measure {letter}_{side}" for letter in "ABCDEFGHIJK" for side in ("yes", "no")]
    ids = [f"Precinct {number}" for number in range(1, precincts + 1)]
    table = pd.DataFrame(truth.votes, columns=columns)
    table.insert(
        0, "Quarter", np.array(["Centre", "East", "North-west", "South"])[np.abs(where[:, None] - homes).argmin(1)]
    )
    table.insert(0, "Precinct", ids)
    outline = shapely.Point(0, 0).buffer(10_300)
    sites = shapely.multipoints(10_000 * np.column_stack([where.real, where.imag]))
    cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=outline, ordered=True))
    return {"table": _table("city", table), "shapes": _shapes("city", ids, shapely.intersection(cells, outline))}


def survey() -> dict[str, File]:
    truth = mixdir.simulate(1200, 12, blanks=0.05)
    table = pd.DataFrame(np.array([*"ABCD", ""])[truth.codes], columns=[f"Question {j + 1}" for j in range(12)])
    table["True class"] = [f"True class {k + 1}" for k in truth.classes]
    return {"table": _table("survey", table)}


def lattice() -> dict[str, File]:
    truth = latent_measures.simulate(64)
    assert truth.coordinates is not None
    ids, (x, y) = np.array([f"Cell {number}" for number in range(1, 65)]), 700 * truth.coordinates.T
    table = pd.DataFrame({"Cell": ids[truth.groups], "Value": truth.values})
    return {"table": _table("lattice", table), "shapes": _shapes("lattice", ids, shapely.box(x, y, x + 100, y + 100))}


def trials() -> dict[str, File]:
    truth = simulate_trials()
    return {
        "table": _table("images", pd.DataFrame(truth.images).add_prefix("v")),
        "covariates": _table(
            "covariates", pd.DataFrame(truth.covariates.astype(int), columns=["Condition A", "Condition B"])
        ),
        "mask": _table("voxels", pd.DataFrame(np.rint(48 * truth.positions).astype(int), columns=["x", "y"])),
    }
