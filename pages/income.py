import streamlit as st

from latent_atlas.income import figures, tabs
from latent_atlas.income.analysis import views
from latent_atlas.ui import shell, show, steps
from latent_atlas.ui.page import Page
from latent_atlas.ui.places import Places

shell.enter()

page = Page("income", tabs.DOWNLOAD)
page.sidebar(elsewhere=page.desk.analysis.after_steps)
outcome = page.fit()
places, before = Places(page, tabs.PLACE_TAB), False

with page.toolbar() as editable:
    if editable:
        tabs.postprocess_menu(page)
        st.button(
            "Sample more",
            icon=":material/add:",
            disabled=not page.ready,
            on_click=page.desk.step,
            args=("more",),
            help="Continue the same chains.",
        )
        steps.undo(page)
        steps.rename(page)
        places.region_menu()
        before = st.toggle("Before post-processing", key="before")

with page.picture():
    if before:
        st.caption(f"These are the factors as sampled. {views.overlap_change(outcome)}")
    stage = "raw" if before else "aligned"
    show.panel(figures.factor_densities(outcome, page.groups, stage), "densities")
    show.panel(figures.score_maps(outcome, page.groups, places.canvas, stage), "maps", places.clicked)

page.details(
    {
        tabs.PLACE_TAB: tabs.one_area,
        "Before and after": tabs.before_and_after,
        "Factors": tabs.factors,
        "Map any measure": tabs.any_measure,
        "Clusters": tabs.clusters,
        "How many factors?": tabs.how_many,
        "Prior": tabs.prior,
        "Chains": tabs.chains,
    }
)
