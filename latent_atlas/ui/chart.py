"""A Plotly chart that stays on the page and is updated in place.

`st.plotly_chart` builds a new chart for every change, which is slower, flickers and loses the zoom.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import plotly
import plotly.graph_objects as go
import streamlit as st
from streamlit.components import v1, v2

from latent_atlas.figures.canvas import Canvas

SCRIPT = (Path(__file__).parent / "assets" / "chart.js").read_text()


def library() -> str:
    """The address of the installed plotly.js. Declaring its folder as a component makes Streamlit serve it."""
    folder = v1.declare_component("plotly", path=str(Path(plotly.__file__).parent / "package_data"))
    return f"component/{folder.name}/plotly.min.js"


def preload() -> str:
    """A script that starts loading plotly.js, so that it is ready by the time the first figure is."""
    return f"window.plotlyReady ??= import(new URL('{library()}', location.href));"


def _geometry(canvas: Canvas | None) -> dict[str, str | None] | None:
    """The browser keeps what it has been sent, however often the colours change, and asks if it lacks any."""
    if canvas is None:
        return None
    sent = st.session_state.setdefault("geometry_sent", set())
    text = None if canvas.placeholder in sent else canvas.geojson.decode()
    sent.add(canvas.placeholder)
    return {"key": canvas.placeholder, "text": text}


def draw(
    figure: go.Figure,
    key: str,
    alt: str,
    config: dict[str, Any],
    on_click: Callable[[int], None] | None = None,
    canvas: Canvas | None = None,
) -> None:
    """`on_click` gets the clicked point's location or, failing that, its custom data."""

    def clicked() -> None:
        if on_click is not None and (target := st.session_state[key].get("click")) is not None:
            on_click(int(target))

    v2.component("latent_atlas_chart", js=SCRIPT, isolate_styles=False)(
        key=key,
        data={
            "figure": figure.to_json(validate=False),
            "config": config,
            "height": figure.layout.height,
            "alt": alt,
            "library": library(),
            "clickable": on_click is not None,
            "geometry": _geometry(canvas),
        },
        on_missing_change=lambda: st.session_state.pop("geometry_sent", None),
        on_click_change=clicked,
    )
