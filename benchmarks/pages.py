"""Speed as people feel it, in Chromium, beside a bare Streamlit page with one chart."""

import os
import sys
import time
from collections.abc import Callable, Iterator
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
DRAWING = "document.querySelector('.st-key-picture').innerHTML.match(/ d=\"[^\"]*\"|fill: [^;]*/g)?.join('')"


def seconds_until(visitor: Any, action: Callable[[], Any], condition: str) -> float:
    started = time.perf_counter()
    action()
    visitor.page.wait_for_function(condition, polling=20)
    return time.perf_counter() - started


def load(browser: Any, server: Any, page: str, mark: str) -> tuple[Any, float]:
    """In a new browser profile, so that nothing is cached there."""
    visitor = Visitor(browser, server)
    drawn = f"document.querySelector('.st-key-picture {mark}')"
    return visitor, seconds_until(
        visitor, lambda: visitor.page.goto(f"{server.url}/{page}", wait_until="commit"), drawn
    )


def refit(visitor: Any, slider: str, key: str) -> float:
    visitor.finish().page.evaluate(f"window.before = {DRAWING}")
    control = visitor.page.get_by_role("slider", name=slider)
    control.focus()
    changed = f"!document.querySelector('.st-key-out-of-date') && window.before !== {DRAWING}"
    return seconds_until(visitor, lambda: visitor.page.keyboard.press(key), changed)


def redraw(visitor: Any, page: str, attempt: int) -> float:
    """A change that needs no refit: a new name, or on the posterior page a fit that has just been seen."""
    if page == "posterior":
        return refit(visitor, PAGES[page][1], "ArrowLeft")
    if not attempt:
        visitor.finish().click("Rename")
    visitor.finish().page.locator(".st-key-name-0 input").fill(f"Name{attempt}")
    shown = (
        "[...document.querySelectorAll('.st-key-picture .js-plotly-plot')].some(c => "
        f"c.textContent.includes('Name{attempt}'))"
    )
    return seconds_until(visitor, lambda: visitor.page.keyboard.press("Enter"), shown)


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
            again = float(np.median([refit(visitor, "Points", "ArrowRight") for _ in range(REPEATS)]))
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
                refits = [refit(visitor, slider, key) for key in keys]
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
