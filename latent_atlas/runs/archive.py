"""The run file: a zip of the data, settings, steps, names and results. See docs/runs.md for the format."""

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from inference.errors import InputError
from latent_atlas import catalogue
from latent_atlas.analysis.base import Outcome, Score
from latent_atlas.analysis.data import Data
from latent_atlas.analysis.groups import Group, Groups
from latent_atlas.analysis.request import Request, Step
from latent_atlas.runs.exports import json_bytes, result_files
from latent_atlas.tables import limits
from latent_atlas.tables.files import File, base_name, zipped

FORMAT, VERSION = "latent-atlas-run", 1
LARGEST_MANIFEST = 5_000_000


@dataclass(eq=False)
class Run:
    """One entry in a history: enough to list it, and to bring its result back from the cache."""

    request: Request
    groups: Groups
    score: Score
    seconds: float
    made: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    name: str = ""
    notes: str = ""
    results: dict[str, bytes] = field(default_factory=dict, repr=False)  # as saved, if it came from a file
    saved_options: dict[str, Any] | None = None  # likewise: later releases have more options

    @property
    def options(self) -> dict[str, Any]:
        return self.saved_options or self.request.values

    @classmethod
    def of(cls, outcome: Outcome, groups: Groups) -> "Run":
        return cls(outcome.request, groups, outcome.score, outcome.seconds)


def save(run: Run, outcome: Outcome) -> bytes:
    request, data = run.request, run.request.data
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "analysis": request.analysis.name,
        "data": {"title": data.title, "credit": data.credit, "simulated": data.simulated, "places": data.places},
        "files": {part: file.name for part, file in data.files.items()},
        # All of them, not only those changed, so that new defaults cannot alter an old run.
        "options": run.options,
        "steps": [str(step) for step in request.steps],
        "groups": [vars(group) for group in run.groups],
        "score": run.score._asdict(),
        **{key: getattr(run, key) for key in ("seconds", "made", "name", "notes")},
    }
    members = {"run.json": json_bytes(manifest)}
    members |= {f"data/{part}/{base_name(file.name)}": file.content for part, file in data.files.items()}
    members |= {
        f"results/{name}": content for name, content in (run.results or result_files(outcome, run.groups)).items()
    }
    return zipped(members | {f"fits/{entry.key}.npz": entry.to_bytes() for entry in outcome.fits})


def read_manifest(file: File) -> dict[str, Any]:
    if not file.is_zip or not 0 < file.members().get("run.json", 0) < LARGEST_MANIFEST:
        raise InputError(f"{file.name} is not a saved run.")
    try:
        manifest = json.loads(file.unpacked("run.json").content)
        known, newer = manifest["format"] == FORMAT, manifest["version"] > VERSION
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file.name} is damaged: its description cannot be read.") from error
    if not known:
        raise InputError(f"{file.name} is not a saved run.")
    if newer:
        raise InputError(
            f"{file.name} was saved by a newer Latent Atlas (format {manifest['version']}; this one reads up to "
            f"{VERSION}). Upgrade to open it."
        )
    return manifest


def load(file: File) -> Run:
    manifest, members = read_manifest(file), file.members()
    limits.check(file.name, sum(members.values()), 3 * limits.UNPACKED_BYTES, "unpacked bytes")

    def folder(name: str) -> dict[str, bytes]:
        return {base_name(member): file.unpacked(member).content for member in members if member.startswith(f"{name}/")}

    try:
        files = {
            part: File(str(name), folder(f"data/{part}")[base_name(name)]) for part, name in manifest["files"].items()
        }
        about, score = manifest["data"], manifest["score"]
        data = Data(
            files,
            str(about["title"]),
            str(about["credit"]),
            simulated=bool(about["simulated"]),
            places=str(about["places"]),
        )
        fits = {name.removesuffix(".npz"): content for name, content in folder("fits").items()}
        return Run(
            Request(
                catalogue.analysis(manifest["analysis"]),
                data,
                manifest["options"],
                tuple(map(Step.parse, manifest["steps"])),
                fits,
            ),
            tuple(Group(str(g["name"]), int(g["colour"]), bool(g["renamed"])) for g in manifest["groups"]),
            Score(
                str(score["label"]),
                None if score["value"] is None else float(score["value"]),
                str(score["basis"]),
                bool(score["higher_is_better"]),
            ),
            float(manifest["seconds"]),
            datetime.fromisoformat(manifest["made"]).isoformat(),
            str(manifest["name"]),
            str(manifest["notes"]),
            folder("results"),
            manifest["options"],
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{file.name} is damaged: {error!r} in its description.") from error
