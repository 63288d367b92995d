"""The docs' snippets run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from latent_atlas import cli
from tests.release.surface import printed
from tests.support import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/SOURCES.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=page.stem)
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]


def beside_its_files(snippet, folder, monkeypatch):
    shutil.copytree(ROOT / "data", folder / "data")
    if "steak" in snippet:
        shutil.copy(reference("survey/exports/surveymonkey_steak.csv"), folder / "steak-risk-survey.csv")
    monkeypatch.chdir(folder)


@pytest.mark.parametrize("code", blocks("python"))
@pytest.mark.slow
def test_python_snippets_run(code, capsys, tmp_path, monkeypatch):
    beside_its_files(code, tmp_path, monkeypatch)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("command", [line for block in blocks("sh") for line in block.values[0].splitlines()])
@pytest.mark.slow
def test_commands_run(command, tmp_path, monkeypatch):
    beside_its_files(command, tmp_path, monkeypatch)
    program, *words = shlex.split(command)
    assert (program, cli.main(words)) == ("latent-atlas", 0)


def test_the_usage_names_only_flags_that_exist():
    lines = re.findall(
        r"^latent-atlas (fit \w+|sweep \w+) (.*)", "".join(page.read_text() for page in PAGES), re.MULTILINE
    )
    assert len(lines) > 10
    for command, rest in lines:
        assert set(re.findall(r"--[\w-]+", rest)) <= set(re.findall(r"--[\w-]+", printed(f"{command} --help"))), command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([\w-]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text().lower(), anchor
