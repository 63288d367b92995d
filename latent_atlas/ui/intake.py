"""Getting data in: the data menu, uploads, downloads, and the account of what was read."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import streamlit as st

from inference.cache import digest
from inference.errors import InputError
from inference.settings import specs
from latent_atlas.analysis.base import table_of
from latent_atlas.analysis.data import EXAMPLES, Data, example
from latent_atlas.analysis.request import Request
from latent_atlas.tables import downloads
from latent_atlas.tables.files import File
from latent_atlas.tables.roles import NeedsChoice, Reading, counted
from latent_atlas.tables.table import Table
from latent_atlas.ui import controls, live, show
from latent_atlas.ui.desk import Desk, workspace

OWN, DOWNLOAD, IN_USE = "Your own files…", "download", "in use"
OFFERS = {"election": "California 2016, by precinct", "income": "Census incomes, any US state"}
PREVIEW_ROWS, PREVIEW_COLUMNS = 6, 60
SELDOM_NEEDED = ("contests", "contest_column", "choice_column", "votes_column", "shapes_key", "positive", "ignore")


def menu(desk: Desk) -> None:
    name, data = desk.analysis.name, desk.request.data
    entries = {key: entry.title for key, entry in EXAMPLES[name].items()}
    own = workspace().own_data.get(name)
    entries |= {IN_USE: own.data.label} if own else {}
    entries |= {OWN: OWN} if desk.analysis.files else {}
    entries |= {DOWNLOAD: f"Download {OFFERS[name]}…"} if name in OFFERS else {}

    def chosen(key: str) -> None:
        if key not in entries:  # The browser sent a label that a new upload has since replaced.
            return
        desk.source = key if key in (OWN, DOWNLOAD) else None
        if key == IN_USE and own:
            desk.put(own)
        elif desk.source is None:
            desk.load(example(name, key))

    current = desk.source or data.example or (IN_USE if own else OWN)
    st.selectbox(
        "Data" if desk.analysis.files else "Landscape",
        list(entries),
        format_func=entries.__getitem__,
        filter_mode=None,
        **show.bound(f"{name}-data", current, chosen),
    )
    if current in (OWN, IN_USE):
        _uploaders(desk)
    elif current == DOWNLOAD:
        _download(desk)
    elif desk.analysis.files:
        with st.container(gap=None):
            st.button("Use your own files", icon=":material/upload:", type="tertiary", on_click=chosen, args=(OWN,))
            if name in OFFERS:
                st.button(
                    f"Get {OFFERS[name]}",
                    icon=":material/cloud_download:",
                    type="tertiary",
                    on_click=chosen,
                    args=(DOWNLOAD,),
                )


def as_file(upload: Any) -> File:
    return File(upload.name, upload.getvalue())


def _uploaders(desk: Desk) -> None:
    name = desk.analysis.name
    waiting: dict[str, File] = st.session_state.setdefault(f"{name}-waiting", {})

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
        try:
            upload = st.session_state[f"{name}-upload-{part}"]
            supplied(part, upload and as_file(upload))
        except InputError as error:
            desk.problem = str(error)

    held = waiting if desk.source else desk.request.data.files
    for part, label in desk.analysis.files.items():
        upload = st.file_uploader(
            label + " (optional)" * (part != "table"), key=f"{name}-upload-{part}", on_change=uploaded, args=(part,)
        )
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


def _download(desk: Desk) -> None:
    arguments: tuple[Any, ...]
    if desk.analysis.name == "election":
        counties = st.multiselect(
            "Counties", list(downloads.COUNTIES), ["San Francisco"], placeholder="The whole state"
        )
        arguments, origin = (
            (tuple(counties),),
            "the Los Angeles Times Data Desk's repository on GitHub",
        )
    else:
        state = st.selectbox("State", list(downloads.STATE_CODES), list(downloads.STATE_CODES).index("CA"))
        year = st.number_input("Year", downloads.FIRST_YEAR, 2100, 2020)
        arguments, origin = (state, year), "the US Census Bureau"
    st.caption(f"This contacts {origin}. The files are kept for next time.")
    if st.button("Download", type="primary"):
        st.session_state["download"] = (arguments, st.session_state.get("download", (None, 0))[1] + 1)
    asked, attempt = st.session_state.get("download", (None, 0))
    if asked != arguments:
        return
    by_hand = [as_file(upload) for upload in st.session_state.get("by-hand") or ()]
    fetch: Any = downloads.california if desk.analysis.name == "election" else downloads.census_incomes
    key = digest("download", arguments, attempt, [file.digest for file in by_hand])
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


@dataclass(frozen=True)
class Intake:
    """As much as could be read. The table alone is enough to offer its columns."""

    table: Table | None = None
    prepared: Any = None
    error: InputError | None = None


def read(desk: Desk, where: Any) -> Intake | None:
    """None while the files are still being read."""
    analysis, request = desk.analysis, desk.request

    def work(_: Any) -> Intake:
        try:
            prepared = analysis.prepare(request)
        except InputError as error:
            return Intake(_bare_table(request), None, error.with_traceback(None))
        return Intake(prepared and (_bare_table(request) if analysis.name == "election" else prepared.table), prepared)

    key = digest(
        "read", analysis.name, request.data.digests, [request.record(record) for record in analysis.input_records]
    )
    slot = live.follow(f"{analysis.name}-read", key, work, patience=3.0, where=where)
    return Intake(error=slot.error) if slot.error else slot.value if slot.current else None


def _bare_table(request: Request) -> Table | None:
    with contextlib.suppress(InputError, KeyError):
        return table_of(
            request.data.files["covariates" if request.analysis == "sources" else "table"], request.record(Reading)
        )
    return None


def headline(intake: Intake) -> str:
    if intake.prepared is None:
        return "How the file is read"
    rows, columns = intake.prepared.table.frame.shape
    return f"What was read: {counted(rows, 'row')}, {counted(columns, 'column')}"


def account(desk: Desk, intake: Intake) -> None:
    """What was read, each column's role, what was dropped and why, and the means to change any of it."""
    analysis, table, prepared = desk.analysis, intake.table, intake.prepared
    columns, guesses = table.columns if table else [], prepared.resolved if prepared else {}
    asked = intake.error if isinstance(intake.error, NeedsChoice) else None
    offers = {"sheet": table.sheets if table else ()} | ({asked.option: asked.choices} if asked else {})
    names = [name for record in analysis.input_records for name in specs(record)]
    first = [
        n
        for n in names
        if (n in specs(analysis.columns) and n not in SELDOM_NEEDED and table)
        or offers.get(n)
        or (asked and n == asked.option)
    ]

    def widgets(chosen: list[str]) -> None:
        narrow = [name for name in chosen if name != "columns"]
        for start in range(0, len(narrow), 3):
            for cell, name in zip(st.columns(3, vertical_alignment="bottom"), narrow[start : start + 3], strict=False):
                with cell:
                    controls.role(desk, name, columns, guesses.get(name), offers.get(name, ()))
        if "columns" in chosen:
            controls.role(desk, "columns", prepared.table.columns if prepared else columns, guesses.get("columns"))

    widgets(first)
    with st.expander("More ways to read the file"):
        widgets([name for name in names if name not in first and name != "contests"])
    if prepared is not None:
        for note in prepared.notes:
            st.markdown(f":gray[:material/info:] {show.text(note)}")
        left, right = st.columns(2)
        with left:
            show.table(prepared.account(), height=250)
        with right:
            _contest_editor(desk, prepared) if analysis.name == "election" else None
    if table is not None:
        with right if prepared is not None and analysis.name != "election" else st.container():
            show.table(table.frame.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS])


def _contest_editor(desk: Desk, election: Any) -> None:
    key = f"contests-{digest(election.columns, election.contests)}"

    def edited() -> None:
        changes = {
            election.columns[int(row)]: cells.get("Contest (editable)")
            for row, cells in st.session_state[key]["edited_rows"].items()
        }
        contests = dict(zip(election.columns, election.contests, strict=True)) | {
            c: v.replace("=", " ") for c, v in changes.items() if v
        }
        desk.change(
            columns=election.columns, contests=tuple(f"{column}={contest}" for column, contest in contests.items())
        )

    frame = pd.DataFrame({"Column": election.columns, "Contest (editable)": election.contests})
    st.data_editor(frame, key=key, hide_index=True, disabled=["Column"], height=250, on_change=edited)
