"""Optional sign-in, through Streamlit's OpenID Connect support. A list of allowed addresses turns it on."""

import importlib.util
import os
import re
from typing import NoReturn

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from latent_atlas.ui import show

ALLOWED = "LATENT_ATLAS_ALLOWED"


def _closed(reason: str) -> NoReturn:
    st.title("Latent Atlas", anchor=False)
    st.error(reason, icon=":material/lock:")
    st.stop()


def _allowed() -> list[str] | None:
    """None if sign-in is off."""
    listed = os.environ.get(ALLOWED)
    try:
        listed = st.secrets.get(ALLOWED, listed)
    except StreamlitSecretNotFoundError as error:
        if isinstance(error.__cause__ or error.__context__, ValueError | TypeError):  # It may hold the list.
            _closed("The server's secrets file cannot be read, so no one is let in. Its log says why.")
    if listed is None:
        return None
    return re.findall(r"[^\s,;]+", (" ".join(map(str, listed)) if isinstance(listed, list) else str(listed)).lower())


def is_allowed(address: str, allowed: list[str]) -> bool:
    """An entry is a whole address, or a domain written as @example.org."""
    name, _, domain = address.partition("@")
    return (
        bool(name and domain) and address.isascii() and (address.lower() in allowed or f"@{domain.lower()}" in allowed)
    )


def require() -> str | None:
    """The address of the person who has signed in, or None if sign-in is off. Anyone else's run ends here."""
    if (allowed := _allowed()) is None:
        return None
    if not (st.secrets.load_if_toml_exists() and "auth" in st.secrets):
        _closed(f"`{ALLOWED}` is set, but the server's secrets have no `[auth]` section, so no one can sign in.")
    if not all(map(importlib.util.find_spec, ("authlib", "httpx"))):
        _closed('Signing in needs the "auth" extra of Latent Atlas on the server.')
    address = str(st.user.get("email") or "")
    verified = str(st.user.get("email_verified", True)).lower() == "true"  # Some providers do not say.
    if not (st.user.get("is_logged_in") and verified and is_allowed(address, allowed)):
        _door(address, verified)
    return address.lower()


def _door(address: str, verified: bool) -> NoReturn:
    st.title("Latent Atlas", anchor=False)
    if st.user.get("is_logged_in"):
        fault = "is not on this server's list" if verified else "has not been verified by its provider"
        st.error(f"{show.text(address or 'This account')} {fault}.", icon=":material/lock:")
        st.button("Sign out", on_click=st.logout)
    else:
        st.markdown("This dashboard finds the hidden groups in data. It is open to invited people.")
        st.button("Sign in", type="primary", on_click=st.login)
    st.stop()


def sign_out_button() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Signed in as {show.text(st.user.get('email'))}", width="content")
        st.button("Sign out", on_click=st.logout, type="tertiary", icon=":material/logout:")
