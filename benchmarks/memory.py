"""Whether a server's memory levels off."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import psutil

from benchmarks.measure import table
from benchmarks.server import shared_server
from inference import mixdir
from latent_atlas.ui.show import text
from tests.browser.viewer import Viewer

UPLOADS = 200


def memory() -> Iterator[list[Any]]:
    with shared_server("memory") as server:
        viewer, process = Viewer(server.url), psutil.Process(server.process.pid)
        viewer.go("survey")
        viewer.press("Use your own files")
        for number in range(1, UPLOADS + 1):
            codes = mixdir.simulate(people := 10_000 + number, 30, 3, 3, seed=number).codes
            answers = pd.DataFrame(np.array(["Agree", "Disagree", "Unsure", ""])[codes]).add_prefix("Question ")
            viewer.upload("Answers", f"{number}.csv", answers.to_csv(index=False).encode())
            count = text(f"{people:,}")
            viewer.wait(lambda c=count: c in viewer.finding and "First look" not in viewer.finding)  # type: ignore[misc]
            if viewer.errors:
                raise RuntimeError(viewer.errors)
            if number == 1 or number % (UPLOADS // 5) == 0:
                own, *workers = (p.memory_full_info().pss / 1e6 for p in (process, *process.children(recursive=True)))
                yield [number, own, sum(workers)]


def run() -> Iterator[str]:
    yield "Simulated data: memory (proportional set size) as one viewer uploads and fits surveys of 2 MB."
    yield table(["Uploads", "Server, MB", "Workers, MB"], memory())
