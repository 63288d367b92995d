"""The installed wheel, run from a folder that has nothing to do with the checkout."""

import os
import subprocess

import pytest

from tests.browser.driver import Server


def test_the_installed_command_fits_and_serves(visit, home, tmp_path):
    if not (command := os.environ.get("LATENT_ATLAS_INSTALLED")):
        pytest.skip("needs an installed wheel: set LATENT_ATLAS_INSTALLED to its command")
    subprocess.run(
        [command, "fit", "survey", "--example", "spending", "--out", "out", "--report"], cwd=tmp_path, check=True
    )
    assert (tmp_path / "out/report.html").exists()
    with Server(home, lambda port: [command, "--port", str(port)], cwd=tmp_path, warming=True) as server:
        visitor = visit(server).open("election")
        assert visitor.colourful("maps") > 0.04
        background = visitor.page.evaluate("getComputedStyle(document.querySelector('.stApp')).backgroundColor")
        assert background == "rgb(253, 252, 250)"
        assert visitor.open("", picture=False).page.locator("[data-testid=stImage] img").count() == 4
