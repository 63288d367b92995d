"""Download buttons. A file is built only when its button is pressed."""

import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components import v2

from inference.errors import InputError

SCRIPT = (Path(__file__).parent / "assets" / "save.js").read_text()


def button(label: str, build: Callable[[], bytes], name: str, key: str, **details: Any) -> None:
    details |= {"key": key, "icon": ":material/download:"}
    if not st.session_state.get("private_downloads"):
        st.download_button(label, build, name, on_click="ignore", **details)
        return
    # Streamlit serves a download at an address that needs no sign-in, so this one goes over the viewer's connection.
    # It stays on the page until the browser has saved it, since the next run could otherwise take it away unseen.
    sending = st.session_state.setdefault("sending", {})
    if st.button(label, **details):
        try:
            with st.spinner("Preparing the file"):
                sending.update(key=key, content=f"{secrets.token_hex(8)} {name}\n".encode() + build())
        except InputError as error:
            st.toast(f"`{str(error).replace('`', '')}`", icon=":material/error:")
    if sending.get("key") == key:
        with st.container(key="unseen-save"):
            v2.component("latent_atlas_save", js=SCRIPT)(
                data=sending["content"], key="save", on_saved_change=sending.clear
            )
