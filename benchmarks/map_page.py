"""Simulated shapes for the map benchmark. Run by Streamlit, it draws them with pydeck."""

import numpy as np
import shapely

from inference.records import Array

CORNERS = 20


def simulated(count: int) -> tuple[Array, Array]:
    """Ragged cells (N,) on a grid two degrees across, and four shares (N, 4) in each."""
    rng, side = np.random.default_rng(0), int(np.ceil(np.sqrt(count)))
    centres = (np.arange(count) % side + 1j * (np.arange(count) // side))[:, None]
    rings = centres + rng.uniform(0.45, 0.6, (count, CORNERS)) * np.exp(-2j * np.pi * np.arange(CORNERS) / CORNERS)
    return shapely.polygons((np.stack([rings.real, rings.imag], 2) * 2 / side).round(5)), rng.dirichlet([1] * 4, count)


if __name__ == "__main__":
    import pydeck
    import streamlit as st

    @st.cache_resource
    def rows(count: int) -> list[dict[str, object]]:
        shapes, shares = simulated(count)
        rings = shapely.get_coordinates(shapes).reshape(count, -1, 2).tolist()
        return [{"p": ring, "v": row} for ring, row in zip(rings, (255 * shares).round().tolist(), strict=True)]

    k = st.radio("Cohort", range(4), horizontal=True)
    fill = {"get_polygon": "p", "get_fill_color": f"[{200 * (k % 2)}, 60, {200 * (1 - k % 2)}, v[{k}]]"}
    layer = pydeck.Layer("SolidPolygonLayer", rows(int(st.query_params["shapes"])), id="cells", pickable=True, **fill)
    view = pydeck.ViewState(longitude=1, latitude=1, zoom=7)
    st.pydeck_chart(pydeck.Deck([layer], initial_view_state=view, map_provider=None, map_style=None), key="deck")
