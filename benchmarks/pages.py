"""Speed as people feel it, in Chromium, beside a bare Streamlit page with one chart."""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Unavailable, table
from tests.browser.driver import Server, Visitor, chromium, chromium_path

# What must be on screen for a page's main picture to count as drawn, and the slider that refits it.
PAGES = {
    "election": (".choroplethlocation", "Number of cohorts"),
    "survey": (".barlayer .point", "Smoothing of answers"),
    "income": (".choroplethlocation", "Similarity of areas"),
    "posterior": (".contourlevel path", "Number of bell curves"),
}
REPEATS = 3
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))"


def chart(mark: str) -> str:
    return f"document.querySelector('.st-key-picture {mark}')?.closest('.js-plotly-plot')"


def painted_at(visitor: Any, mark: str, condition: str = "true") -> float:
    """Seconds on the page's own clock at the first frame in which the main chart holds `mark`."""
    return visitor.page.wait_for_function(f"{chart(mark)} && {condition} && {PAINTED}", polling=15).json_value() / 1e3


def load(browser: Any, server: Any, page: str, mark: str) -> tuple[Any, float]:
    """In a new browser profile, so that nothing is cached there."""
    visitor = Visitor(browser, server)
    visitor.page.goto(f"{server.url}/{page}", wait_until="commit")
    return visitor, painted_at(visitor, mark)


def after_key(visitor: Any, key: str, mark: str) -> float:
    """Seconds from a key press until the main chart is drawn anew, and is not marked out of date."""
    visitor.page.evaluate(
        f"window.before = {chart(mark)}.data; "
        "addEventListener('keydown', event => window.pressed = event.timeStamp, {once: true, capture: true})"
    )
    visitor.page.keyboard.press(key)
    anew = f"{chart(mark)}.data !== window.before && !document.querySelector('.st-key-out-of-date')"
    return painted_at(visitor, mark, anew) - visitor.page.evaluate("window.pressed") / 1e3


def refit(visitor: Any, mark: str, slider: str, key: str) -> float:
    visitor.finish().page.get_by_role("slider", name=slider).focus()
    return after_key(visitor, key, mark)


def redraw(visitor: Any, page: str, attempt: int) -> float:
    """A change that needs no refit: a new name, or on the posterior page a fit that has just been seen."""
    if page == "posterior":
        return refit(visitor, *PAGES[page], "ArrowLeft")
    if not attempt:
        visitor.finish().click("Rename")
    visitor.finish().page.locator(".st-key-name-0 input").fill(f"Name{attempt}")
    return after_key(visitor, "Enter", PAGES[page][0])


def warm_loads(browser: Any, server: Any, page: str, mark: str) -> float:
    times = []
    for _ in range(REPEATS):
        visitor, seconds = load(browser, server, page, mark)
        times.append(seconds)
        visitor.finish().context.close()
    return float(np.median(times))


def run() -> Iterator[str]:
    if chromium_path() is None:
        raise Unavailable("it needs Chromium on the PATH")
    home, rows = Path(os.environ["LATENT_ATLAS_HOME"]), []
    flags = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false", "--server.fileWatcherType=none"]
    with chromium() as browser:
        script = str(Path(__file__).with_name("bare_page.py"))
        with Server(
            home / "bare",
            lambda port: [sys.executable, "-m", "streamlit", "run", script, f"--server.port={port}", *flags],
        ) as server:
            visitor, cold = load(browser, server, "", ".scatterlayer .point")
            again = float(
                np.median([refit(visitor, ".scatterlayer .point", "Points", "ArrowRight") for _ in range(REPEATS)])
            )
            visitor.context.close()
            bare = [cold, warm_loads(browser, server, "", ".scatterlayer .point"), again]
        for page, (mark, slider) in PAGES.items():
            with Server(
                home / page, lambda port: [sys.executable, "-m", "latent_atlas", "--port", str(port)], warming=True
            ) as server:
                visitor, cold = load(browser, server, page, mark)
                visitor.finish()
                while (
                    len(list((home / page).glob("cache/*.npz"))) < 15
                    and time.time() - (home / page).stat().st_ctime < 60
                ):
                    time.sleep(0.5)  # The other examples are still being fitted, which would slow what follows.
                warm = warm_loads(browser, server, page, mark)
                fetched: list[str] = []
                visitor.page.on("request", lambda request, seen=fetched: seen.append(request.url))
                keys = ["ArrowRight"] * (1 if page == "income" else REPEATS)
                refits = [refit(visitor, mark, slider, key) for key in keys]
                redraws = [redraw(visitor, page, attempt) for attempt in range(REPEATS)]
                visitor.context.close()
            ratios = [f"{t:.2f} ({t / b:.1f}×)" for t, b in zip((cold, warm, np.median(redraws)), bare, strict=True)]
            rows.append(
                [
                    page.capitalize(),
                    *ratios,
                    f"{np.median(refits):.2f}",
                    sum("/media/" in url and url.endswith(".json") for url in fetched),
                ]
            )
    yield (
        "Seconds until the main picture is drawn, on the opening examples, with the ratio to the bare page. The "
        "server is "
        "started by `latent-atlas`, which loads its libraries before it listens. Browser and server share the "
        "cores. The income "
        "page's picture after a refit is its first look."
    )
    header = [
        "Page",
        "New server, empty cache",
        "Warm cache",
        "Redraw without a refit",
        "Slider to new picture",
        "Geometry fetched again",
    ]
    yield table(header, [["Bare page", *(f"{t:.2f}" for t in bare), "", ""], *rows])
