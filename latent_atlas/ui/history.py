"""Lists of runs: this page's recent ones, and on the Runs page the pinned ones and run files."""

import functools
import io
from collections.abc import Callable
from datetime import datetime, timedelta, timezone

import pandas as pd
import streamlit as st

from inference.errors import InputError
from latent_atlas.runs import archive, spelling
from latent_atlas.runs.archive import Run
from latent_atlas.tables.files import File
from latent_atlas.ui import sharing, shell, show
from latent_atlas.ui.desk import Desk, workspace

LISTED = 15


def when(made: str) -> str:
    zone = timezone(-timedelta(minutes=st.context.timezone_offset or 0))
    return f"{datetime.fromisoformat(made).astimezone(zone):%d %b %H:%M:%S}"


def title(run: Run) -> str:
    data = run.request.data
    return run.name or f"{data.label}{' (simulated)' * data.simulated}: {spelling.describe(run.request)[:160]}"


def _row(run: Run, restore: Callable[[Run], None], on_show: bool = False) -> None:
    key, score = run.request.key, run.score
    with st.container(horizontal=True, vertical_alignment="center", border=True, wrap=False):
        with st.container(gap=None):
            st.markdown(show.text(title(run)) + " :blue-badge[On show]" * on_show)
            scored = f"{score.label} {score.value:,.6g} · " if score.value is not None else ""
            st.caption(
                show.text(f"{run.request.analysis.name.capitalize()} · {scored}{run.seconds:.1f} s · {when(run.made)}")
            )
        st.text_input(
            "Name",
            placeholder="Name it",
            label_visibility="collapsed",
            width=170,
            max_chars=120,
            **show.bound(f"title-{key}", run.name, lambda name: setattr(run, "name", name)),
        )
        st.button("Restore", key=f"restore-{key}", disabled=on_show, on_click=restore, args=(run,))
        label = "Update pin" if workspace().pin_path(run).exists() else "Pin"
        st.button(
            label,
            key=f"pin-{key}",
            icon=":material/push_pin:",
            help="Keeps the run, with its data, on the server.",
            on_click=lambda: sharing.pin(run, run.request.analysis.run(run.request)),
        )


def _listed(runs: list[Run], key: str) -> list[Run]:
    return runs if len(runs) > LISTED and st.toggle(f"Show all {len(runs)}", key=key) else runs[:LISTED]


def recent(desk: Desk) -> None:
    for run in _listed(workspace().history(desk.analysis.name), "all-recent"):
        _row(run, desk.restore, run.request.key == desk.request.key)
    st.page_link(shell.script("runs"), label="Compare runs, or open a pinned one", icon=":material/compare_arrows:")


def _go_to(run: Run) -> None:
    analysis = run.request.analysis
    Desk.of(analysis.name).restore(run)
    st.session_state.update({f"view:{analysis.page}": analysis.name, "destination": analysis.page})


def leave_if_restored() -> None:
    if page := st.session_state.pop("destination", None):
        st.switch_page(shell.script(page))


def everything() -> None:
    if not (runs := workspace().history()):
        st.caption("Every fit and step you make is listed here, until the server stops.")
    for run in _listed(runs, "all-runs"):
        _row(run, _go_to)


def _saved_results(run: Run) -> None:
    """Shown from the file itself, so they stay whole even if a later version would fit differently."""
    if run.notes:
        st.text(run.notes)
    for name, content in run.results.items():
        with st.expander(show.text(name)):
            if name.endswith(".csv"):
                try:
                    show.table(pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False, nrows=200))
                except ValueError:
                    st.error("This table is damaged.")
            else:
                st.code(content.decode(errors="replace")[:20_000], "json")
            st.download_button("Download", content, name, key=f"saved-{run.request.key}-{name}", on_click="ignore")


def _add(run: Run) -> None:
    workspace().add(run)
    st.toast("Added. It is now listed under “Compare two”.")


def _opened(read: Callable[[], File], key: str) -> None:
    try:
        run = archive.load(read())
    except InputError as error:
        st.error(show.text(error))
        return
    st.markdown(show.text(title(run)))
    with st.container(horizontal=True):
        st.button("Open on its page", key=f"open-{key}", type="primary", on_click=_go_to, args=(run,))
        st.button("Add to the runs to compare", key=f"add-{key}", on_click=_add, args=(run,))
    _saved_results(run)


def pinned() -> None:
    if not (pins := workspace().pins()):
        st.caption("Pin a run to keep it across restarts. Pins belong to this browser.")
    for path, about in pins:
        label = (
            f"{about.get('name') or about['data']['title'] or ', '.join(about['files'].values())} · "
            f"{about['analysis']} · {when(about['made'])}"
            if about
            else f"{path.name} (damaged)"
        )
        with st.expander(
            show.text(label), icon=":material/push_pin:", key=f"pinned-{path.stem}", on_change="rerun"
        ) as entry:
            if entry.open:
                _opened(functools.partial(File.open, path), path.stem)
                with st.container(horizontal=True):
                    st.download_button(
                        "Run file",
                        path.read_bytes,
                        "run.zip",
                        key=f"file-{path.stem}",
                        on_click="ignore",
                        icon=":material/download:",
                        help="It contains the data.",
                    )
                    with st.popover("Unpin"):
                        st.button(
                            "Delete this pinned run for good",
                            key=f"unpin-{path.stem}",
                            on_click=path.unlink,
                            kwargs={"missing_ok": True},
                        )


def run_file() -> None:
    if upload := st.file_uploader("A run file, saved from a page or by `--report`", type="zip"):
        _opened(lambda: File(upload.name, upload.getvalue()), "upload")
