"""Which places the map shows, and which one is picked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from inference.records import Array
from latent_atlas.figures import maps
from latent_atlas.figures.canvas import Canvas, around, canvas_of
from latent_atlas.ui import show
from latent_atlas.ui.page import Page

MOST_LISTED = 3000
ZOOMS = (10, 30, 100, 300, 500)


class Places:
    """The choices are kept by data set, so they outlast a refit but not a change of data."""

    def __init__(self, page: Page, detail_tab: str, filters: Mapping[str, pd.Series] | None = None) -> None:
        data = page.outcome.data
        self.page, self.detail_tab, self.filters = page, detail_tab, filters or {}
        self.names, self.geography = data.names, data.geography
        self.key = f"{page.name}-{page.outcome.request.data.files['table'].digest[:12]}-{len(data.ids)}"
        self.state = st.session_state.setdefault(
            f"places:{self.key}", {"picked": 0, "column": None, "values": [], "zoom": None}
        )

    @property
    def picked(self) -> int:
        return self.state["picked"]

    @property
    def within(self) -> Array:
        shown, state = np.ones(len(self.names), dtype=bool), self.state
        if state["column"] in self.filters and state["values"]:
            shown &= self.filters[state["column"]].isin(state["values"]).to_numpy()
        if state["zoom"] and self.geography and self.geography.located[self.picked]:
            shown &= around(self.geography, self.picked, state["zoom"])
        return shown

    @property
    def canvas(self) -> Canvas | None:
        return canvas_of(self.geography, self.within) or canvas_of(self.geography)

    def clicked(self, place: int) -> None:
        """Pick a place. On an overview, where single places are too small to see, also zoom in on it."""
        canvas = self.canvas
        if canvas is not None and maps.is_overview(canvas, len(self.page.groups)) and len(canvas.rows) > 2 * ZOOMS[-1]:
            self.state["zoom"] = ZOOMS[-1]
        self.state["picked"], st.session_state[f"{self.page.name}-tab"] = place, self.detail_tab
        st.toast(f"{show.text(self.names[place])}: details are under “{self.detail_tab}”, below.")

    def _bound(self, name: str, widget: str = "") -> dict[str, Any]:
        return show.bound(
            f"{self.key}-{name}{widget}", self.state[name], lambda value: self.state.update({name: value})
        )

    def picker(self, label: str, widget: str = "") -> None:
        rows = np.flatnonzero(self.within)
        if len(rows) > MOST_LISTED:
            wanted = st.text_input("Search by name", key=f"{self.key}-search{widget}").casefold()
            rows = np.array(
                [row for row in range(len(self.names)) if wanted in self.names[row].casefold()][:MOST_LISTED], dtype=int
            )
        ids = self.page.outcome.data.ids
        options = sorted({self.picked, *rows.tolist()}, key=self.names.__getitem__)
        st.selectbox(
            label,
            options,
            format_func=lambda row: self.names[row] + f" ({ids[row]})" * (ids[row] != self.names[row]),
            **self._bound("picked", widget),
        )

    def region_menu(self) -> None:
        if self.geography is None:
            return
        self._zoom_popover()
        if not self.within.all():
            everything: dict[str, Any] = {"zoom": None, "values": []}
            st.button("Show all", icon=":material/zoom_out:", on_click=self.state.update, kwargs=everything)

    def _zoom_popover(self) -> None:
        with st.popover(
            "Zoom",
            icon=":material/zoom_in:",
            key="region",
            on_change="rerun",
        ) as popover:
            if not popover.open:
                return
            if self.filters:
                st.selectbox("Filter by", list(self.filters), index=None, width=320, **self._bound("column"))
            if self.state["column"] in self.filters:
                values = sorted(self.filters[self.state["column"]].unique().tolist())
                self.state["values"] = [value for value in self.state["values"] if value in values]
                st.multiselect("Show only", values, **self._bound("values"))
            self.picker("Zoom in around", "-zoom")
            sizes = [size for size in ZOOMS if size < len(self.names)]
            st.select_slider(
                "Places shown",
                [*sizes, 0],
                format_func=lambda size: str(size or "All"),
                width=320,
                **show.bound(f"{self.key}-zoom", self.state["zoom"] or 0, lambda size: self.state.update(zoom=size)),
            )
