"""The tabs for a paper: choosing the number of classes, and the write-up."""

import pandas as pd
import streamlit as st

from inference.cache import digest
from latent_atlas.runs.exports import document
from latent_atlas.survey import figures
from latent_atlas.survey.analysis import SurveyOutcome, choosing, views
from latent_atlas.survey.tabs.shared import estimated
from latent_atlas.survey.wording import methods
from latent_atlas.ui import live, show
from latent_atlas.ui.page import Page

DRAWS = (19, 49, 99, 499, 999)
SLOT = "survey-comparison"


def _basis(outcome: SurveyOutcome) -> str:
    """The table depends on the answers and the seed alone, so it outlasts a change of classes or priors."""
    return digest(outcome.score.basis, outcome.request.values["seed"])


def _comparison(outcome: SurveyOutcome) -> pd.DataFrame | None:
    """The latest for these answers."""
    basis, table = st.session_state.get("compared", (None, None))
    return table if basis == _basis(outcome) else outcome.comparison


def bootstrap(page: Page) -> None:
    """The test that was asked for, which runs on whichever tab is open."""
    outcome, state = page.outcome, st.session_state
    basis, most, draws = state.get("bootstrap", (None, 0, 0))
    if basis != _basis(outcome):
        live.release(SLOT)
        return
    answers, seed = outcome.fit.answers, outcome.request.values["seed"]
    key = digest(SLOT, basis, most, draws)
    slot = live.follow(
        SLOT, key, lambda context: choosing.compared(answers, most, draws, seed, context), patience=0.2, urgent=False
    )
    if slot.error:
        st.error(show.text(slot.error))
    if slot.current:  # Tests that have finished count, even if the rest are cancelled.
        state["compared"] = basis, slot.value


def how_many(page: Page) -> None:
    outcome, state, basis = page.outcome, st.session_state, _basis(page.outcome)

    def start() -> None:
        state["bootstrap"] = basis, state["compare-most"], state["compare-draws"]
        live.retry(state.get(f"slot:{SLOT}", live.Slot()))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        most = st.slider(
            "Try up to",
            2,
            15,
            8,
            width=240,
            key="compare-most",
            persist_state="session",
            on_change=state.pop,
            args=("bootstrap", None),
        )
        st.select_slider("Bootstrap draws", DRAWS, 99, width=240, key="compare-draws", persist_state="session")
        st.button("Run the bootstrap test", help="Each number of classes against one fewer.", on_click=start)
    answers, seed, table = outcome.fit.answers, outcome.request.values["seed"], _comparison(outcome)
    if table is None or len(table) != most:
        table = page.extra("criteria", lambda c: choosing.compared(answers, most, 0, seed, c), most, patience=0.5)
        state.update({} if table is None else {"compared": (basis, table)})
    if table is not None:
        show.table(methods.choice_table(table))
        best = choosing.favoured(table)["BIC"]
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"By maximum likelihood. {methods.preferences(table)}", width="content")
            st.button(f"Use {best}, as BIC suggests", on_click=page.desk.change, kwargs={"classes": best})
        show.panel(figures.criteria(table), "criteria")
    if outcome.chosen:
        with st.expander("What the automatic choice rests on"):
            st.caption(
                "The evidence (ELBO) for each number of classes under the smoothing that suits it. Higher is better."
            )
            show.table(choosing.evidence(outcome.chosen), 1)
    with st.expander("Questions still related within a class", key="residuals", on_change="rerun") as related:
        if related.open and (pairs := page.extra("residuals", lambda _: views.residuals(outcome))) is not None:
            st.caption(
                "A residual well above 4 means the classes do not explain why two questions go together. More "
                "classes, or dropping one of the pair, may help."
            )
            show.table(pairs, 1)


def write_up(page: Page) -> None:
    outcome, comparison = page.outcome, _comparison(page.outcome)
    if not (found := estimated(page)):
        return
    words, tables = methods.write_up(outcome, page.groups, found, comparison)
    st.code(words, None, wrap_lines=True)
    with st.container(horizontal=True, vertical_alignment="center"):
        show.download("Methods and tables", lambda: document("Methods", words, tables), "html", "methods")
        st.caption("Opens in a browser or a word processor. What you run in the other tabs is added here.")
    for title, table in tables.items():
        st.markdown(f"**{show.text(title)}**")
        show.table(table)
