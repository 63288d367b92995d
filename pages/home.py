import streamlit as st

from latent_atlas.ui import home, shell

shell.enter()

st.title("Find the hidden groups in your data", anchor=False)
with st.container(key="finding"):
    st.markdown(
        "Each page opens on a worked example. Move a slider and it refits; bring your own file when you are ready."
    )

home.cards()
home.glossary()
