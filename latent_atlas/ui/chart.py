"""A Plotly chart that stays on the page and is updated in place.

`st.plotly_chart` builds a new chart for every change, which is slower, flickers and loses the zoom.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import plotly
import streamlit as st
from streamlit.components import v1, v2

from latent_atlas.figures.theme import Panel

SCRIPT = (Path(__file__).parent / "assets" / "chart.js").read_text()


def library() -> str:
    """The address of the installed plotly.js. Declaring its folder as a component makes Streamlit serve it."""
    folder = v1.declare_component("plotly", path=str(Path(plotly.__file__).parent / "package_data"))
    return f"component/{folder.name}/plotly.min.js"


def preload() -> str:
    """A script that starts loading plotly.js, so that it is ready by the time the first figure is."""
    return f"window.plotlyReady ??= import(new URL('{library()}', location.href));"


def draw(shown: Panel, key: str, config: dict[str, Any], on_click: Callable[[int], None] | None = None) -> None:
    """`on_click` gets the clicked point's custom data."""

    def clicked() -> None:
        if on_click is not None and (target := st.session_state[key].get("click")) is not None:
            on_click(int(target))

    v2.component("latent_atlas_chart", js=SCRIPT, isolate_styles=False)(
        key=key,
        data={
            "figure": shown.figure.to_json(validate=False),
            "config": config,
            "height": shown.figure.layout.height,
            "alt": shown.title,
            "fluid": shown.fluid,
            "library": library(),
            "clickable": on_click is not None,
        },
        on_click_change=clicked,
    )
