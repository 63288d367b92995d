"""The home page's cards and glossary."""

import streamlit as st

from latent_atlas.ui import shell

GLOSSARY = {
    "Cohort": "A pattern of voting. Each place's result is read as a blend of a few of them.",
    "Class": "A kind of respondent: people who tend to give the same answers.",
    "Factor": "One of a few shared distributions. Each area's incomes are a blend of them.",
    "Posterior": "What a model believes about its unknowns after seeing the data, uncertainty included.",
    "Prior": "What a model expects before seeing the data. Most settings adjust it.",
    "Seed": "The starting point for a fit's random choices. A sound finding survives a change of seed.",
    "Chain, draw": "A sampler's walk through plausible answers, and one stop on that walk.",
    "R-hat": "Compares independent chains. Near 1, they agree.",
    "ELBO, evidence": "How well a model explains the data, allowing for its complexity. Higher is better.",
    "BIC, ICL, WAIC": "Scores for choosing between fits of the same data. Lower is better.",
    "KL divergence": "How far an approximation is from the truth. Zero is perfect.",
    "Held-out": "Data kept from the fit, to test its predictions fairly.",
}


def card(page: str, question: str, description: str) -> None:
    title = page.capitalize()
    with st.container(border=True, height="stretch", gap="xsmall"):
        st.subheader(question, anchor=False)
        st.image(shell.ASSETS.parents[1] / page / "card.png", width="stretch", alt=f"A picture from the {title} page")
        st.markdown(description)
        st.page_link(shell.script(page), label=f"**Open {title}**", icon=":material/arrow_forward:")


def glossary() -> None:
    st.subheader("Glossary", anchor=False)
    terms = [f"**{term}.** {meaning}" for term, meaning in GLOSSARY.items()]
    for start, column in enumerate(st.columns(3)):
        column.markdown("\n\n".join(terms[4 * start : 4 * start + 4]))
