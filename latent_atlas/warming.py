"""Getting ready before anyone asks: the opening examples are fitted into the cache by a low-priority process."""

import atexit
import functools
import importlib
import os
import subprocess
import sys
from pathlib import Path

from latent_atlas import catalogue
from latent_atlas.analysis.parts import part


@functools.cache
def start() -> None:
    """Once per server. A process, because a thread would compete with the pages for the interpreter."""
    if os.environ.get("LATENT_ATLAS_NO_WARMING"):
        return
    root = Path(__file__).parents[1]
    child = subprocess.Popen(
        [sys.executable, "-m", __name__], cwd=root, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    atexit.register(child.terminate)


def import_everything() -> None:
    """Spend the seconds that imports take before the server listens, not on its first visitor."""
    importlib.import_module("arviz_stats.base")
    for name, page in catalogue.NAMES.items():
        part(page, "figures", name)


def fit_examples() -> None:
    """What the pages open on, then their other analyses, which are a click further away."""
    from latent_atlas.analysis.base import Context
    from latent_atlas.analysis.request import Request

    for name in sorted(catalogue.NAMES, key=lambda name: catalogue.PAGES[catalogue.NAMES[name]].index(name)):
        analysis = catalogue.analysis(name)
        outcome = analysis.run(Request(analysis, analysis.example()))
        analysis.figures.headline(outcome, outcome.groups, Context())


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(15)
    fit_examples()
