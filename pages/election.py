import streamlit as st

from latent_atlas.election import figures, tabs, wording
from latent_atlas.election.analysis import views
from latent_atlas.figures import maps
from latent_atlas.ui import shell, show, steps
from latent_atlas.ui.page import Page
from latent_atlas.ui.places import Places

shell.enter()

page = Page("election", tabs.DOWNLOAD, tabs.CONTESTS)
page.sidebar()
outcome = page.fit()
places = Places(page, tabs.PLACE_TAB, views.filters(outcome))

with page.toolbar() as editable:
    if editable and outcome.request.values["model"] == "ndm":
        steps.split_and_merge(page, "cohort")
        st.button(
            "Find the best number",
            icon=":material/auto_awesome:",
            disabled=not page.ready,
            on_click=page.desk.step,
            args=("auto",),
            help="Automatic split and merge.",
        )
        steps.undo(page)
    if editable:
        steps.rename(page)
        places.region_menu()
    canvas = places.canvas
    combined = canvas is not None and st.toggle(
        "One map", key="combined", persist_state="session", help="Colour each place by its largest cohort."
    )

with page.picture():
    if sentence := wording.last_step(outcome):
        st.caption(sentence)
    if canvas is not None and combined:
        show.panel(
            maps.dominant_map("The largest cohort in each place", canvas, outcome.shares, page.groups, 520),
            "dominant",
            places.clicked,
        )
    else:
        show.panel(figures.cohort_maps(outcome, page.groups, canvas), "maps", places.clicked)
    show.panel(figures.cohort_votes(outcome, page.groups, titled=combined or canvas is None), "votes")

page.details(
    {
        "Moves tried": tabs.moves,
        tabs.PLACE_TAB: tabs.one_place,
        "Full profiles": tabs.profiles,
        "Local differences": tabs.local_votes,
        "Odd places": tabs.odd_places,
        "Triangle": tabs.triangle,
    }
)
