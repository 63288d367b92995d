"""Getting data in: the data menu, uploads and downloads."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import streamlit as st

from inference.cache import digest
from inference.errors import InputError
from latent_atlas.analysis.data import Data
from latent_atlas.tables.files import File
from latent_atlas.ui import live, show
from latent_atlas.ui.desk import Desk, workspace

OWN, DOWNLOAD, IN_USE = "Your own files…", "download", "in use"


class Download(NamedTuple):
    """Public data that a page offers. `ask` draws its widgets, and returns the first arguments of `fetch`."""

    title: str
    origin: str
    ask: Callable[[], tuple[Any, ...]]
    fetch: Callable[..., Data]


def menu(desk: Desk, offer: Download | None) -> None:
    name, data = desk.analysis.name, desk.request.data
    entries = {key: entry.title for key, entry in desk.analysis.examples.items()}
    own = workspace().own_data(name)
    entries |= {IN_USE: own.data.label} if own else {}
    entries |= {OWN: OWN} if desk.analysis.files else {}
    entries |= {DOWNLOAD: f"Download {offer.title}…"} if offer else {}

    def chosen(key: str) -> None:
        if key not in entries:  # The browser sent a label that a new upload has since replaced.
            return
        desk.source = key if key in (OWN, DOWNLOAD) else None
        if key == IN_USE and own:
            desk.put(own)
        elif desk.source is None:
            desk.load(desk.analysis.example(key))

    current = desk.source or data.example or (IN_USE if own else OWN)
    st.selectbox(
        desk.analysis.menu_label,
        list(entries),
        format_func=entries.__getitem__,
        filter_mode=None,
        **show.bound(f"{name}-data", current, chosen),
    )
    if current in (OWN, IN_USE):
        _uploaders(desk)
    elif current == DOWNLOAD and offer:
        _download(desk, offer)
    elif desk.analysis.files:
        st.button("Use your own files", icon=":material/upload:", type="tertiary", on_click=chosen, args=(OWN,))


def as_file(upload: Any) -> File:
    return File(upload.name, upload.getvalue())


def _uploaders(desk: Desk) -> None:
    name = desk.analysis.name
    waiting: dict[str, File] = st.session_state.setdefault(f"{name}-waiting", {})
    taken: dict[str, str | None] = st.session_state.setdefault(f"{name}-taken", {})

    def supplied(part: str, file: File | None) -> None:
        before = desk.request
        continuing = before.data.example is None and desk.source is None
        files = {
            key: value for key, value in {**(before.data.files if continuing else waiting), part: file}.items() if value
        }
        waiting.clear()
        if "table" not in files:
            waiting.update(files)
            desk.source = OWN
        elif continuing and part != "table":
            desk.load(
                replace(before.data, files=files), **{k: v for k, v in before.options.items() if k != "shapes_key"}
            )
        else:
            desk.load(Data(files))

    def uploaded(part: str) -> None:
        upload = st.session_state[f"{name}-upload-{part}"]
        taken[part] = upload and upload.file_id
        show.outrank_address()
        try:
            supplied(part, upload and as_file(upload))
        except InputError as error:
            desk.problem = str(error)

    held = waiting if desk.source else desk.request.data.files
    for part, label in desk.analysis.files.items():
        upload = st.file_uploader(
            label + " (optional)" * (part != "table"), key=f"{name}-upload-{part}", on_change=uploaded, args=(part,)
        )
        if upload is not None and upload.file_id != taken.get(part):
            # A run that is cut short, as by a fit's progress, can swallow the callback.
            uploaded(part)
            st.rerun()
        if upload is None and part in held:
            st.button(
                show.text(held[part].name),
                key=f"{name}-drop-{part}",
                icon=":material/close:",
                type="tertiary",
                help="In use. Click to remove.",
                on_click=supplied,
                args=(part, None),
            )


def _download(desk: Desk, offer: Download) -> None:
    arguments = offer.ask()
    st.caption(f"This contacts {offer.origin}. The files are kept for next time.")
    if st.button("Download", type="primary"):
        st.session_state["download"] = (arguments, st.session_state.get("download", (None, 0))[1] + 1)
    asked, attempt = st.session_state.get("download", (None, 0))
    if asked != arguments:
        return
    by_hand = [as_file(upload) for upload in st.session_state.get("by-hand") or ()]
    key = digest("download", arguments, attempt, [file.digest for file in by_hand])
    fetch = offer.fetch
    slot = live.follow("download", key, lambda context: fetch(*arguments, context.progress, by_hand), patience=0.3)
    if slot.current:
        st.session_state["download"] = (None, attempt)
        desk.load(slot.value)
        st.rerun()
    if slot.error:
        st.error(show.text(slot.error))
        st.code(next((word for word in str(slot.error).split() if "://" in word), ""), None, wrap_lines=True)
    if slot.error or by_hand:
        st.file_uploader("Files downloaded by hand", accept_multiple_files=True, key="by-hand")
