"""Two runs side by side."""

import streamlit as st

from inference.errors import InputError
from latent_atlas.analysis import comparison
from latent_atlas.ui import live, show
from latent_atlas.ui.desk import workspace


def two_runs() -> None:
    runs = workspace().history()
    runs = [run for run in runs if sum(other.analysis == run.analysis for other in runs) > 1]
    if not runs:
        st.caption("Make two fits on one page, then compare them here.")
        return
    left, right = st.columns(2)
    with right:
        second = runs[show.pick("Run B", [run.title for run in runs], "compare-b")]
    others = [run for run in runs if run is not second and run.analysis == second.analysis]
    with left:
        first = others[show.pick("Run A", [run.title for run in others], "compare-a")]
    try:
        pair = st.session_state["compared"] = workspace().open(first), workspace().open(second)
    except InputError as error:
        st.error(show.text(error))
        return
    analysis, requests = pair[0].request.analysis, [run.request for run in pair]
    outcomes = live.result(
        "compare",
        first.key + second.key,
        lambda context: [analysis.run(request, context.part(i, 2)) for i, request in enumerate(requests)],
    )
    if outcomes is None:
        return
    sides = [
        comparison.Side(label, outcome, run.groups if len(run.groups) == len(outcome.groups) else outcome.groups)
        for label, outcome, run in zip(("Run A", "Run B"), outcomes, pair, strict=True)
    ]
    show.describe_data(*(run.request.data for run in pair))
    st.markdown(show.text(comparison.scores(*sides)))
    left, right = st.columns(2)
    with left:
        show.table(comparison.differences(*sides))
    if not comparison.same_rows(*sides):
        st.caption("The runs are on different data, so nothing can be followed from one to the other.")
        return
    if sides[0].groups:
        with right:
            show.table(comparison.matched_groups(*sides), 2)
    for i, panel in enumerate(analysis.figures.changes(*sides)):
        st.markdown(f"**{panel.title}**")
        show.panel(panel, f"change-{i}")
