"""The same analysis over lists of settings, on local cores or a Dask cluster.

Workers send back cache entries, and every figure is then read from the local cache. That is why a sweep can
resume, and why it gives the same results wherever it ran.
"""

import contextlib
import functools
import itertools
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from inference.cache import Cached, FitCache
from inference.errors import InputError
from latent_atlas.analysis.base import Analysis, Context, Outcome
from latent_atlas.analysis.data import Data
from latent_atlas.analysis.groups import agreement
from latent_atlas.analysis.request import Request

MOST_FITS = 500
POLL_SECONDS = 0.05
CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Sweep:
    """`table` has a row per point finished so far, indexed by its position in `requests`."""

    varied: tuple[str, ...]
    requests: tuple[Request, ...]
    table: pd.DataFrame
    score: str

    def averaged(self) -> pd.DataFrame:
        """Over seeds, each row indexed by its first request."""
        names = [name for name in self.varied if name != "seed"] or ["seed"]
        done = self.table[self.table["error"] == ""].reset_index(names="first")
        return (
            done.groupby(names, sort=False, dropna=False)
            .agg({"first": "first", "score": "mean", "stability": "mean"})
            .reset_index()
            .set_index("first")
        )


class _Absent(Exception):
    pass


class _ReadOnly(FitCache):
    def get(
        self, kind: type, inputs: tuple[Any, ...], compute: Callable[[], Any], formerly: tuple[Any, ...] = ()
    ) -> Cached[Any]:
        def absent() -> None:
            raise _Absent

        return super().get(kind, inputs, absent, formerly)


@dataclass(frozen=True)
class _Recording(FitCache):
    """Keeps all that a fit needed, which includes what it was only compared with."""

    entries: dict[str, bytes] = field(default_factory=dict)

    def get(self, *arguments: Any, **named: Any) -> Cached[Any]:
        entry = super().get(*arguments, **named)
        self.entries[entry.key] = entry.to_bytes()
        return entry


def compute(
    data: Data, analysis: Analysis[Any], options: Mapping[str, Any], steps: tuple[Any, ...]
) -> dict[str, bytes] | str:
    """On a worker: the cache entries of one fit, or what went wrong."""
    cache = _Recording(None)
    try:
        analysis.run(Request(analysis, data, options, steps), Context(cache))
    except Exception as error:
        return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return cache.entries


_worker_data: list[Data] = []


def _receive(data: Data) -> None:
    _worker_data.append(data)


def _compute_on_received(*arguments: Any) -> dict[str, bytes] | str:
    return compute(_worker_data[0], *arguments)


def _itself(data: Data) -> Data:
    return data


@contextlib.contextmanager
def _pool(data: Data, scheduler: str | None, workers: int) -> Iterator[Callable[..., Any]]:
    """A way to submit `compute`, with the data sent once."""
    if scheduler is None:
        # The standard library's pools would run the Streamlit script again in every child.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(workers, timeout=60, initializer=_receive, initargs=(data,))
        try:
            yield functools.partial(pool.submit, _compute_on_received)
        finally:
            pool.shutdown(kill_workers=True)
        return
    try:
        from distributed import Client

        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except ImportError as error:
        raise InputError('Sweeps on a cluster need the "dask" extra of Latent Atlas.') from error
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answered at {scheduler}.") from error
    with client:
        # As a task, not scattered: the scheduler can then supply it again if the worker that held it dies.
        yield functools.partial(client.submit, compute, client.submit(_itself, data, pure=False), pure=False)


def run_sweep(
    base: Request,
    grid: Mapping[str, Sequence[Any]],
    context: Context,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Sweep:
    """Fit every combination in `grid`. The context's preview gets the sweep so far after each fit."""
    if len(set(grid) - {"seed"}) > 2:
        raise InputError("A sweep can vary one or two settings, and the seed.")
    if not 0 < (count := int(np.prod([len(values) for values in grid.values()]))) <= MOST_FITS:
        raise InputError(f"A sweep needs between 1 and {MOST_FITS} fits, but this one has {count:,}.")
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    requests = tuple(Request(base.analysis, base.data, {**base.options, **point}, base.steps) for point in points)
    analysis, rows, signatures, labels = (
        base.analysis,
        dict[int, dict[str, Any]](),
        dict[int, Any](),
        ["Score"],
    )
    analysis.prepare(base)

    def so_far() -> Sweep:
        table = pd.DataFrame(
            [rows[i] for i in sorted(rows)], sorted(rows), [*grid, "score", "stability", "groups", "seconds", "error"]
        )
        return Sweep(tuple(grid), requests, table.astype({"score": float, "stability": float}), labels[-1])

    def note(i: int, outcome: Outcome | str) -> None:
        rows[i] = {name: "auto" if value is None else value for name, value in points[i].items()} | {
            "error": outcome if isinstance(outcome, str) else ""
        }
        if not isinstance(outcome, str):
            rows[i] |= {"score": outcome.score.value, "groups": len(outcome.groups) or None, "seconds": outcome.seconds}
            labels.append(outcome.score.label)
            signatures[i] = outcome.signature
            twins = [j for j in signatures if signatures[j] and {**points[j], "seed": 0} == {**points[i], "seed": 0}]
            for j in twins if len(twins) > 1 else ():
                rows[j]["stability"] = np.mean(
                    [agreement(signatures[j][1], signatures[k][1]) for k in sorted(twins) if k != j]
                )
        if context.preview is not None:
            context.preview(so_far())

    def report() -> None:
        context.progress(len(rows) / count, f"{len(rows)} of {count} fits done")

    for i, request in enumerate(requests):
        report()
        with contextlib.suppress(_Absent, InputError):
            note(i, analysis.run(request, Context(_ReadOnly(context.cache.folder))))
    if todo := [i for i in range(count) if i not in rows]:
        with _pool(base.data, scheduler, workers or min(os.cpu_count() or 1, len(todo))) as submit:
            futures = {i: submit(base.analysis, dict(requests[i].options), base.steps) for i in todo}
            for i, entries in _as_finished(futures, report):
                if not isinstance(entries, str):
                    context.cache.adopt(entries)
                note(
                    i,
                    entries
                    if isinstance(entries, str)
                    else analysis.run(requests[i], Context(FitCache(None, stored=entries))),
                )
    return so_far()


def _as_finished(futures: dict[int, Any], report: Callable[[], None]) -> Iterator[tuple[int, dict[str, bytes] | str]]:
    """Polling suits both kinds of future, and lets a cancellation through between results."""
    while futures:
        report()
        for i in [i for i, future in futures.items() if future.done()]:
            try:
                result = futures.pop(i).result()
            except Exception as error:
                result = f"The worker failed ({type(error).__name__})."
            yield i, result
        time.sleep(POLL_SECONDS)
