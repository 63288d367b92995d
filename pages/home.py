import streamlit as st

from latent_atlas.ui import home, shell

shell.enter()

st.title("Find the hidden groups in your data", anchor=False)
with st.container(key="finding"):
    st.markdown(
        "Each page opens on a worked example. Move a slider and it refits; bring your own file when you are ready."
    )

for left, right in (
    (
        (
            "election",
            "Which voting cohorts lie behind these totals?",
            "From results by place: the patterns of voting, and where each one lives.",
        ),
        (
            "survey",
            "Which kinds of respondent are there?",
            "From a questionnaire: the groups who answer alike, and how firm they are.",
        ),
    ),
    (
        (
            "income",
            "What income distributions is each area a blend of?",
            "From incomes by area: whole distributions compared, not only averages.",
        ),
        (
            "posterior",
            "What does an approximation get right and wrong?",
            "A fast shortcut for Bayesian statistics, set beside the exact answer.",
        ),
    ),
):
    for column, entry in zip(st.columns(2), (left, right), strict=True):
        with column:
            home.card(*entry)

home.glossary()
