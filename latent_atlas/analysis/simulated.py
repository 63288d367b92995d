"""Simulated examples, written out as files so that they take the same road as an upload."""

import json
from collections.abc import Iterable

import pandas as pd
import shapely

from inference.records import Array
from latent_atlas.tables.files import File


def table(name: str, frame: pd.DataFrame) -> File:
    return File(f"simulated_{name}.csv", frame.to_csv(index=False, float_format="%.4f", lineterminator="\n").encode())


def shapes(name: str, ids: Iterable[str], polygons: Array) -> File:
    features = [
        {"type": "Feature", "properties": {"name": place}, "geometry": shapely.geometry.mapping(polygon)}
        for place, polygon in zip(ids, shapely.set_precision(polygons, 0.1), strict=True)
    ]
    return File(f"simulated_{name}.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode())
