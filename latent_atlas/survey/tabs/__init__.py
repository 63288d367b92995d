"""The survey page's alluvial plot, class cards and details."""

from typing import Any

import streamlit as st

from inference.cache import digest
from inference.errors import InputError
from latent_atlas.figures import charts
from latent_atlas.figures.alluvial import alluvial
from latent_atlas.survey import figures
from latent_atlas.survey.analysis import stages, views
from latent_atlas.survey.wording import topic
from latent_atlas.ui import controls, intake, live, show
from latent_atlas.ui.page import Page

QUESTIONS_PER_PAGE = 10
FOLDS = (0.0, 0.005, 0.01, 0.02, 0.05, 0.1)
MOST_STAGES = 8


def _view(page: Page) -> dict[str, Any]:
    """The plot's own options. The axis follows the prior until it is chosen."""
    view = st.session_state.setdefault("flow-view", {"axis": None, "stops": {}, "colour": None, "fold": 0.01})
    return view | {"axis": view["axis"] or stages.usual_axis(page.outcome.request)}


def flow_menu(page: Page) -> None:
    view, stored = _view(page), st.session_state["flow-view"]
    axis = view["axis"]
    with st.popover("Plot", icon=":material/tune:", key="flow-menu", on_change="rerun") as popover:
        if not popover.open:
            return

        def option(name: str, value: Any) -> dict[str, Any]:
            return show.bound(f"flow-{name}", value, lambda new: stored.update({name: new}))

        st.selectbox(
            "Follow people across",
            list(stages.AXES),
            format_func=stages.AXES.__getitem__,
            width=360,
            **option("axis", axis),
        )
        stops = view["stops"].get(axis) or stages.usual_stops(page.outcome, axis)
        offered = sorted({*(controls.stops_of(page.desk.analysis.specs[axis], None) or range(10)), *stops} - {"auto"})
        st.multiselect(
            "At these values",
            offered,
            format_func=controls.label_of,
            max_selections=MOST_STAGES,
            **show.bound(f"flow-stops-{axis}", stops, lambda new: stored["stops"].update({axis: sorted(new)})),
        )
        columns = list(views.comparable(page.outcome))
        st.selectbox(
            "Colour the bands by",
            columns,
            index=None,
            placeholder="The class they leave",
            **option("colour", view["colour"] if view["colour"] in columns else None),
        )
        st.select_slider(
            "Fold classes and flows under", FOLDS, format_func="{:.1%}".format, **option("fold", view["fold"])
        )


def picture(page: Page) -> None:
    _flow_plot(page)
    _cards(page)


def _flow_plot(page: Page) -> None:
    view, outcome = _view(page), page.outcome
    axis = view["axis"]
    stops = view["stops"].get(axis) or stages.usual_stops(outcome, axis)
    if outcome.provisional:  # Other fits would hold up the one that is awaited.
        axis, stops = "classes", [outcome.setting("classes")]
    key = digest("flow", outcome.request.key, outcome.provisional, axis, stops)
    slot = live.follow(
        "survey-flow",
        key,
        lambda context: (axis, stages.stages(outcome, axis, stops, context)),
        where=page.status,
        patience=2.0,
    )
    if slot.error:
        st.error(show.text(slot.error))
    if slot.value is None or slot.value[1][0].outcome.signature[0] != outcome.signature[0]:
        return
    if not slot.current and page.current:
        page.out_of_date("The plot is for the previous settings.")
    axis, series = slot.value
    question = views.comparable(outcome).get(view["colour"])
    moving = stages.flows(series, stages.carried_groups(series, outcome, page.groups), question, view["fold"])
    current = next((i for i, stage in enumerate(series) if stage.current), None)
    panel = alluvial(
        moving,
        430,
        current,
        question.options if question else (),
        "Each band is people moving between classes. Click a column to explore it.",
    )
    show.panel(panel, "alluvial", lambda stage: page.desk.put(series[stage].outcome.request))


def _cards(page: Page) -> None:
    features, groups = views.cards(page.outcome, 3), page.groups
    width = len(groups) if len(groups) <= 4 else 3 if len(groups) in (5, 6, 9) else 4
    for first in range(0, len(groups), width):
        for column, k in zip(st.columns(width, border=True), range(first, len(groups)), strict=False):
            (typical, predictive), share = features[k], page.outcome.assigned[k]
            with column.container(gap="xsmall"):
                st.markdown(
                    f"**{show.swatch(groups[k])}**  \n{share:.0%} · {share * len(page.outcome.data.rows):,.0f} people"
                )
                for heading, rows, words in (
                    ("Typical answers", typical, "{:.0%}; {:,.0f}"),
                    ("Answers that point here", predictive, "{:.0%} of {:,.0f}"),
                ):
                    lines = [
                        f"{show.text(topic(r.question, 60))}: {show.text(r.answer)} ({words.format(r.share, r.people)})"
                        for r in rows.itertuples()
                    ]
                    st.caption("  \n".join([f"**{heading}**", *lines]))


def profiles(page: Page) -> None:
    outcome = page.outcome
    with st.container(horizontal=True, vertical_alignment="bottom"):
        telling = (
            st.segmented_control(
                "Order", ["Most telling first", "As in the file"], default="Most telling first", required=True
            )
            != "As in the file"
        )
        order = views.telling_questions(outcome) if telling else list(range(len(outcome.data.questions)))
        starts = range(0, len(order), QUESTIONS_PER_PAGE)
        first = starts[
            show.pick(
                "Questions",
                [f"{s + 1} to {min(s + QUESTIONS_PER_PAGE, len(order))}" for s in starts],
                "profile-page",
                width=160,
            )
        ]
    st.caption("Each square's area is the share of the class giving that answer.")
    show.panel(
        figures.squares(
            "Each class's answers",
            views.profiles(outcome, page.groups, order[first : first + QUESTIONS_PER_PAGE]),
            page.groups,
        ),
        "profiles",
    )


def defining(page: Page) -> None:
    outcome, losses = page.outcome, {"js": "Jensen-Shannon divergence (bits)", "ari": "1 minus the adjusted Rand index"}
    left, right = st.columns([1, 2])
    with left:
        loss = st.radio("Measure the loss by", list(losses), format_func=losses.__getitem__)
        kept = st.slider("Questions to keep", 1, 15, 4)
    if not (found := page.extra("defining", lambda context: views.defining(outcome, loss, context), loss)):
        return
    with right:
        show.panel(
            charts.lines(
                "Loss against questions kept",
                found[1].rename(columns={"Loss": losses[loss]}),
                "Questions kept",
                losses[loss],
                height=280,
            ),
            "loss",
        )
    show.panel(
        figures.squares("The defining questions", views.profiles(outcome, page.groups, found[0][:kept]), page.groups),
        "defining",
    )


def other_columns(page: Page) -> None:
    columns = views.comparable(page.outcome)
    question = list(columns.values())[show.pick("Set the classes against", list(columns), "against")]
    table, sentence = views.against(page.outcome, page.groups, question)
    st.markdown(show.text(sentence))
    show.panel(figures.stacked("Classes against another column", table, page.groups), "against")


def how_many(page: Page) -> None:
    outcome = page.outcome
    if outcome.chosen:
        st.markdown("**What the choice rests on**")
        st.caption(
            "The evidence (ELBO) for each number of classes under the smoothing that suits it. Higher is better."
        )
        show.table(views.evidence(outcome.chosen), 1)
    most = st.slider("Try up to", 2, 15, 7, width=300)
    if (
        table := page.extra("criteria", lambda context: views.criteria(outcome, most, context), most, patience=0.3)
    ) is not None:
        show.panel(figures.criteria(table), "criteria")
        best = int(table.loc[table["BIC"].idxmin(), "Classes allowed"])
        st.button(f"Use {best}, as BIC suggests", on_click=page.desk.change, kwargs={"classes": best})
        show.table(table, 2)
    st.markdown("**Questions still related within a class**")
    st.caption(
        "A residual well above 4 means the classes do not explain why two questions go together. More classes, "
        "or dropping one of the pair, may help."
    )
    if (pairs := page.extra("residuals", lambda _: views.residuals(outcome))) is not None:
        show.table(pairs, 1)


def people(page: Page) -> None:
    outcome, groups = page.outcome, page.groups
    with st.container(horizontal=True):
        show.download("Your table with classes added", lambda: views.classified(outcome, groups), name="classified")
        show.download("Answers with blanks filled in", lambda: views.imputed(outcome), name="imputed")
    tables = outcome.tables(groups)
    left, right = st.columns(2)
    with left:
        show.table(tables["memberships"], height=300)
    with right:
        show.table(tables["classes"])
        st.caption("“share” counts the people. “model_weight” adds the prior's pull, and can differ from it.")
    if upload := st.file_uploader("Classify new respondents from another file"):
        try:
            file = intake.as_file(upload)
        except InputError as error:
            st.error(show.text(error))
            return
        names = [group.name for group in groups]
        if not (found := page.extra("scored", lambda _: views.score_file(outcome, groups, file), file.digest, names)):
            return
        scored, notes = found
        for note in notes:
            st.warning(show.text(note))
        show.table(scored.iloc[:200, -len(groups) - 2 :], height=200)
        show.download("New respondents with classes added", lambda: scored, name="scored")
