"""Places made ready to draw: as GeoJSON that is sent once, or as a grid of pixels if there are too many."""

import base64
import functools
import io
import json
from dataclasses import dataclass

import numpy as np
import shapely
from PIL import Image, ImageDraw

from inference.cache import digest
from inference.records import Array
from latent_atlas.analysis.inputs import remembered
from latent_atlas.places.geography import Geography

SPAN = 2.0  # in pretend degrees at the equator, where Plotly's plain projection distorts nothing
PIXELS = 900
DETAIL = SPAN / 2500
NEARBY = 500


@dataclass(frozen=True, eq=False)
class Canvas:
    key: str
    rows: Array  # which of the N places are drawn
    names: tuple[str, ...]  # of all N
    shapes: Array  # of the drawn ones, centred and scaled to SPAN
    half: Array  # half the width and height

    @property
    def placeholder(self) -> str:
        """What a figure holds in place of the geometry, until the browser puts it in."""
        return f"geometry-{self.key}"

    @functools.cached_property
    def centres(self) -> Array:
        return shapely.bounds(shapely.point_on_surface(self.shapes))[:, :2]

    @functools.cached_property
    def geojson(self) -> bytes:
        # Plotly reads an anticlockwise ring as the whole globe less that shape.
        simple = shapely.transform(shapely.simplify(self.shapes, DETAIL), lambda points: points.round(5))
        features = []
        for row, shape in zip(self.rows.tolist(), shapely.orient_polygons(simple, exterior_cw=True), strict=True):
            parts = shapely.get_parts(shape)
            geometry = shapely.geometry.mapping(shapely.MultiPolygon(list(parts[shapely.area(parts) > 1e-9])))
            features.append({"type": "Feature", "id": row, "geometry": geometry})
        return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")).encode()

    @functools.cached_property
    def pixels(self) -> Array:
        """For each pixel, 1 + the position of the shape there, or 0. Small shapes are drawn last, so they show."""
        size = np.maximum(np.ceil(2 * self.half * PIXELS / SPAN), 1).astype(int)
        image = Image.new("I", tuple(size.tolist()))
        pen = ImageDraw.Draw(image)
        parts, owners = shapely.get_parts(self.shapes, return_index=True)
        rings = shapely.get_exterior_ring(parts)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        outlines = np.split((points * [1, -1] + self.half) * PIXELS / SPAN, np.flatnonzero(np.diff(ring)) + 1)
        for part in np.argsort(-shapely.area(shapely.polygons(rings))):
            pen.polygon(outlines[part].ravel().tolist(), fill=int(owners[part]) + 1)
        return np.asarray(image)

    def picture(self, levels: Array, palette: Array, every: int = 1) -> str:
        """A PNG address, from each drawn shape's row (S,) in an RGBA palette of up to 255 rows."""
        image = Image.fromarray(np.r_[0, levels + 1].astype(np.uint8)[self.pixels[::every, ::every]])
        image.putpalette(np.vstack([np.zeros(4), palette]).astype(np.uint8).tobytes(), "RGBA")
        buffer = io.BytesIO()
        image.save(buffer, "PNG", compress_level=3)
        return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()

    @functools.cached_property
    def landmarks(self) -> Array:
        """Positions of an evenly spread few of the shapes, to click on in an overview."""
        return np.unique(np.rint(self.centres * 30 / SPAN), axis=0, return_index=True)[1]


def canvas_of(geography: Geography | None, within: Array | None = None) -> Canvas | None:
    """The located places, or those of them marked in `within` (N,). None if that leaves nothing to draw."""
    if geography is None:
        return None
    rows = np.flatnonzero(np.isfinite(geography.centres[:, 0]) & (True if within is None else within))
    key = digest(geography.key, geography.names, rows)

    def build() -> Canvas:
        low, high = shapely.total_bounds(geography.flat[rows]).reshape(2, 2)
        scale = SPAN / (high - low).max()
        shapes = shapely.transform(geography.flat[rows], lambda points: (points - (low + high) / 2) * scale)
        return Canvas(key, rows, geography.names, shapes, (high - low) * scale / 2)

    return remembered(("canvas", key), build) if len(rows) else None


def around(geography: Geography, place: int, count: int = NEARBY) -> Array:
    """True (N,) for the `count` places nearest to one."""
    distance = np.linalg.norm(geography.centres - geography.centres[place], axis=1)
    return np.argsort(np.argsort(distance)) < count
