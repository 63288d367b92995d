"""What belongs to one viewer: their history, the names they gave, and the runs they pinned."""

import contextlib
import functools
import hashlib
import json
import threading
import zipfile
from collections import OrderedDict
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from inference.cache import write_atomically
from inference.errors import InputError
from inference.records import Array
from latent_atlas.analysis.base import Outcome
from latent_atlas.analysis.groups import Group, Groups, distinct, inherit
from latent_atlas.analysis.request import Request
from latent_atlas.paths import user_folder
from latent_atlas.runs import archive
from latent_atlas.runs.archive import Run
from latent_atlas.tables.files import File

MOST_RUNS, MOST_BYTES = 100, 1_000_000_000
MOST_VIEWERS = 64


class Pin(NamedTuple):
    path: Path
    manifest: dict[str, Any]  # empty if the file cannot be read


class Workspace:
    def __init__(self, viewer: str) -> None:
        self.folder = user_folder("pinned") / hashlib.sha256(viewer.encode()).hexdigest()[:32]
        self.own_data: dict[str, Request] = {}  # by analysis: the latest request on uploaded data
        self._runs: OrderedDict[str, Run] = OrderedDict()
        self._shown: dict[str, tuple[str, Array, Groups]] = {}
        self._rough: dict[str, bool] = {}  # by analysis: whether the descriptions on show are not worth keeping
        self._lock = threading.RLock()

    def history(self, analysis: str | None = None) -> list[Run]:
        """Newest first."""
        with self._lock:
            return [run for run in reversed(self._runs.values()) if analysis in (None, run.request.analysis.name)]

    def show(self, outcome: Outcome) -> Run:
        """Enter an outcome in the history, its groups continuing those that were on show before it."""
        with self._lock:
            key, analysis = outcome.request.key, outcome.request.analysis.name
            known = None if outcome.provisional else self._runs.get(key)
            groups = known.groups if known and len(known.groups) == len(outcome.groups) else outcome.groups
            if outcome.signature is not None:
                basis, signature = outcome.signature
                if (before := self._shown.get(analysis)) and before[0] == basis and before[1] is not signature:
                    rough = self._rough[analysis] or outcome.structure is False
                    carried = inherit(before[2], before[1], outcome.groups, signature, rough)
                    # Going back to a run restores its colours, but names given since then come along.
                    groups = (
                        distinct(
                            [
                                replace(new, colour=old.colour) if new.renamed and not old.renamed else old
                                for old, new in zip(groups, carried, strict=True)
                            ]
                        )
                        if known
                        else carried
                    )
                elif before and before[1] is signature:
                    groups = before[2]
                self._shown[analysis] = basis, signature, groups
                self._rough[analysis] = outcome.provisional or outcome.structure is False
            run = known or Run.of(outcome, groups)
            run.groups = groups
            return run if outcome.provisional else self.add(run)

    def add(self, run: Run) -> Run:
        with self._lock:
            self._runs[run.request.key] = run
            while len(self._runs) > MOST_RUNS or (len(self._runs) > 1 and self._bytes() > MOST_BYTES):
                self._runs.popitem(last=False)
            return run

    def _bytes(self) -> int:
        requests = [run.request for run in self._runs.values()]
        held = [c for r in requests for c in (*r.stored.values(), *(file.content for file in r.data.files.values()))]
        return sum({id(content): len(content) for content in held}.values())

    def restore(self, run: Run) -> Request:
        """Bring a run back exactly as it was named."""
        with self._lock:
            self._shown.pop(run.request.analysis.name, None)
            return self.add(run).request

    def rename(self, run: Run, index: int, name: str) -> None:
        with self._lock:
            groups, analysis = list(run.groups), run.request.analysis.name
            # A name can arrive after a newer fit has taken this run's place.
            on_show = analysis in self._shown and self._shown[analysis][2] is run.groups
            groups[index] = Group(name, groups[index].colour, renamed=True)
            run.groups = distinct(groups)
            if on_show:
                self._shown[analysis] = (*self._shown[analysis][:2], run.groups)

    def pin_path(self, run: Run) -> Path:
        """Named by what was fitted and when, so a run opened from its pin finds the same file."""
        request = run.request
        identity = json.dumps(
            [request.analysis.name, request.data.digests, sorted(run.options.items()), request.steps, run.made]
        )
        return self.folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.zip"

    def pin(self, run: Run, outcome: Outcome) -> None:
        try:
            content = archive.save(run, outcome)
            File("A pinned run", content)  # What could not be opened again must not be reported as saved.
            write_atomically(self.pin_path(run), content, durable=True)
        except OSError as error:
            raise InputError(f"The run could not be pinned: {error.strerror}.") from error

    def pins(self) -> list[Pin]:
        found = [Pin(path, _manifest(path, path.stat().st_mtime_ns)) for path in self.folder.glob("*.zip")]
        return sorted(found, key=lambda pin: str(pin.manifest.get("made")), reverse=True)


@functools.lru_cache(maxsize=512)
def _manifest(path: Path, modified: int) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as file:
        return json.loads(file.read("run.json"))
    return {}


@functools.lru_cache(maxsize=MOST_VIEWERS)
def workspace_of(viewer: str) -> Workspace:
    return Workspace(viewer)
