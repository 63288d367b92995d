"""What users stored with a release opens, whole. The files hold simulated data, and are never rewritten."""

import io
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from latent_atlas.analysis.colours import as_hex
from latent_atlas.runs import archive, exports
from latent_atlas.runs.pins import LOCAL, Pins, name_of
from latent_atlas.runs.workspace import Workspace
from latent_atlas.tables.files import File
from tests.latent_atlas.samples import run

HERE = Path(__file__).parent
FILES = sorted(HERE.rglob("*.zip"))
VIEWER = "released"


@pytest.mark.parametrize("path", FILES, ids=lambda path: archive.read_manifest(File.open(path))["analysis"])
def test_a_run_file_opens_with_its_own_fits_names_and_results(path):
    file = File.open(path)
    opened, manifest = archive.load(file), archive.read_manifest(file)
    outcome = run(opened.request)
    assert (opened.name, opened.notes) == ("A simulated example", "Kept to test that old files open.")
    assert [vars(group) for group in opened.groups] == manifest["groups"]
    assert outcome.seconds == pytest.approx(manifest["seconds"]), "it was fitted again"
    assert {f"results/{name}" for name in opened.results} == {m for m in file.members() if m.startswith("results/")}
    saved, found = json.loads(opened.results["summary.json"]), exports.summary(outcome, opened.groups)
    facts = [key for key, value in saved.items() if isinstance(value, int | float)]
    assert [found[key] for key in facts] == pytest.approx([saved[key] for key in facts])
    # A finding may be reworded, and may pick other regions or answers as its examples, but its other numbers stay.
    now, then = (
        re.sub(r"(strongest|runs from) [^;]*|\d+% of them answer.*", "", summary["finding"])
        for summary in (found, saved)
    )
    assert re.findall(r"\d+", now) == re.findall(r"\d+", then)
    now = exports.result_files(outcome, opened.groups)
    for name in (name for name in opened.results if name.endswith(".csv")):
        before, after = (pd.read_csv(io.BytesIO(files[name])) for files in (opened.results, now))
        pd.testing.assert_frame_equal(after[before.columns], before, atol=1e-6)


@pytest.mark.parametrize("folder", sorted(HERE.glob("pins/*")), ids=lambda folder: folder.name)
@pytest.mark.parametrize(("viewer", "formerly"), [(VIEWER, ()), (LOCAL, ()), ("person a@example.org", (VIEWER,))])
def test_a_releases_pins_are_found_and_each_is_updated_in_place(folder, home, viewer, formerly):
    shutil.copytree(folder, home / "pinned")
    pins = Pins(viewer, formerly)
    stored = [archive.read_manifest(File.open(path))["analysis"] for path in folder.rglob("*.zip")]
    assert sorted(pin.analysis for pin in pins.all()) == sorted(stored) != []
    for pin in pins.all():
        assert pins.find(name_of(archive.load(File.open(pin.path)))) == pin.path


def test_a_history_of_version_1_opens_whole(home):
    shutil.copytree(HERE / "history/version-1", home / "history")
    space = Workspace(VIEWER)
    opened = space.open(*space.history())
    assert (opened.name, opened.groups[0].name) == ("A simulated example", "Named")
    assert as_hex(opened.groups[1].colour) == "#123456"
    assert len(run(opened.request).memberships) == 120
    assert len(space.history()) == 1


def test_there_is_a_committed_file_for_each_version():
    assert {archive.read_manifest(File.open(path))["version"] for path in FILES} == set(range(1, archive.VERSION + 1))
