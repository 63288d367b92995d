"""Getting ready before anyone asks: the opening examples are fitted into the cache by a low-priority process."""

import atexit
import functools
import importlib
import os
import subprocess
import sys
from pathlib import Path

from latent_atlas import catalogue as analyses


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
    for name in (
        "latent_atlas.figures.stories",
        "arviz_stats.base",
        *(f"latent_atlas.analyses.{a}" for a in analyses.NAMES),
    ):
        importlib.import_module(name)


def fit_examples() -> None:
    from latent_atlas.analysis.base import Context
    from latent_atlas.analysis.data import example
    from latent_atlas.analysis.request import Request
    from latent_atlas.figures.stories import headline

    for name in ("election", "survey", "playground", "income", "logistic"):
        outcome = analyses.analysis(name).run(Request(name, example(name)))
        headline(outcome, outcome.groups, Context())


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(15)
    fit_examples()
