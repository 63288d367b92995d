"""One browser tab's current request for one analysis, kept in step with the page's address."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from inference.errors import InputError
from latent_atlas import catalogue
from latent_atlas.analysis.data import Data
from latent_atlas.analysis.request import Request
from latent_atlas.runs import spelling
from latent_atlas.runs.archive import Run
from latent_atlas.runs.workspace import Workspace, workspace_of
from latent_atlas.ui import identity, show


def workspace() -> Workspace:
    return workspace_of(identity.viewer())


class Desk:
    """The request is the one source of truth: widgets, links and history all read it and replace it."""

    def __init__(self, name: str) -> None:
        self.analysis, self._workspace = catalogue.analysis(name), workspace()
        self.request = Request(self.analysis, self.analysis.example())
        self.problem: str | None = None
        self.source: str | None = None  # an entry of the data menu that has not yet produced data

    @classmethod
    def of(cls, name: str) -> "Desk":
        if f"desk:{name}" not in st.session_state:
            st.session_state[f"desk:{name}"] = cls(name)
        return st.session_state[f"desk:{name}"]

    def put(self, request: Request) -> None:
        self.request, self.problem = request, None
        show.outrank_address()
        if request.data.example is None:
            self._workspace.use_own_data(request)

    def change(self, **options: Any) -> None:
        try:
            self.put(self.request.changed(**options))
        except InputError as error:
            self.problem = str(error)

    def step(self, name: str, *groups: int) -> None:
        try:
            self.put(self.request.then(name, *groups))
        except InputError as error:
            self.problem = str(error)

    def undo(self) -> None:
        self.put(self.request.undone())

    def load(self, data: Data, **options: Any) -> None:
        self.source = None
        self.put(Request(self.analysis, data, options))

    def restore(self, run: Run) -> None:
        self.source = None
        self.put(self._workspace.restore(run))

    def follow_address(self) -> None:
        """Adopt an address that came from a link or the back button; otherwise write the request into it."""
        name, query = self.analysis.name, st.query_params.to_dict()
        if address_changed():
            try:
                self.source = None
                self.put(self._addressed(query))
            except InputError as error:
                self.problem = f"This link could not be followed. {error}"
        wanted = spelling.to_query(self.request)
        if wanted == {"data": self.analysis.example().example}:
            wanted = {}
        wanted = ({} if name == catalogue.PAGES[self.analysis.page][0] else {"view": name}) | wanted
        st.session_state["address"] = wanted
        if wanted != query:
            st.query_params.from_dict(wanted)

    def _addressed(self, query: dict[str, str]) -> Request:
        name = self.analysis.name
        if query.get("data") != spelling.OWN_DATA:
            return spelling.from_query(self.analysis, self.analysis.example(query.get("data")), query)
        if (own := self._workspace.own_data(name)) is None:
            raise InputError(
                "It is to uploaded data, which links do not carry. Upload it again, or open its run file on the "
                "Runs page."
            )
        return (
            own
            if spelling.to_query(own).items() == {k: v for k, v in query.items() if k != "view"}.items()
            else spelling.from_query(self.analysis, own.data, query)
        )


def address_changed() -> bool:
    """Whether the browser changed the address. Moving between pages clears it, which is no change of mind."""
    state, query = st.session_state, st.query_params.to_dict()
    return bool(query) if state["arrived"] else query != state.get("address", {}) and not state.get("address_stale")


def choose_view(page: str, label: str, views: Mapping[str, str]) -> str:
    """Which of a page's analyses to show. `views` describes each by its name."""
    state, key = st.session_state, f"view:{page}"
    if address_changed():
        state[key] = st.query_params.get("view")
    view = state.get(key) if state.get(key) in views else catalogue.PAGES[page][0]
    st.sidebar.radio(
        label,
        list(views),
        format_func=views.__getitem__,
        **show.bound(f"{page}-view", view, lambda new: state.update({key: new})),
    )
    return str(view)
