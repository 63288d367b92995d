"""The docs' snippets run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from latent_atlas import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/SOURCES.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=page.stem)
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]


@pytest.mark.parametrize("code", blocks("python"))
@pytest.mark.slow
def test_python_snippets_run(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "command",
    [line for block in blocks("sh") for line in block.values[0].splitlines() if line.startswith("latent-atlas ")],
)
@pytest.mark.slow
def test_commands_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(shlex.split(command)[1:]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([\w-]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text().lower(), anchor
