"""The same analysis over lists of settings. Each fit goes into the cache, which is why a sweep can resume."""

import contextlib
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inference.cache import Cached, FitCache
from inference.errors import InputError
from latent_atlas.analysis.base import Context
from latent_atlas.analysis.groups import agreement
from latent_atlas.analysis.request import Request
from latent_atlas.runs.executors import Point, locally, on_cluster
from latent_atlas.runs.server import POOL
from latent_atlas.runs.workers import Pool

MOST_FITS = 500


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


def run_sweep(
    base: Request,
    grid: Mapping[str, Sequence[Any]],
    context: Context,
    scheduler: str | None = None,
    pool: Pool | None = None,
    viewer: str = "",
) -> Sweep:
    """Fit every combination in `grid`. The context's preview gets the sweep so far after each fit.

    Without a `scheduler` the fits run in `pool`, on the `viewer`'s turns.
    """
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

    def note(i: int, outcome: Point | str) -> None:
        rows[i] = {name: "auto" if value is None else value for name, value in points[i].items()} | {
            "error": outcome if isinstance(outcome, str) else ""
        }
        if not isinstance(outcome, str):
            rows[i] |= {"score": outcome.score.value, "groups": outcome.groups or None, "seconds": outcome.seconds}
            labels.append(outcome.score.label)
            signatures[i] = outcome.signature
            twins = [j for j in signatures if signatures[j] and {**points[j], "seed": 0} == {**points[i], "seed": 0}]
            for j in twins if len(twins) > 1 else ():
                rows[j]["stability"] = np.mean(
                    [agreement(signatures[j][1], signatures[k][1]) for k in sorted(twins) if k != j]
                )
        if context.preview is not None:
            context.preview(so_far())

    def report(*_: Any) -> None:
        context.progress(len(rows) / count, f"{len(rows)} of {count} fits done")

    for i, request in enumerate(requests):
        report()
        with contextlib.suppress(_Absent, InputError):
            note(i, Point.of(analysis.run(request, Context(_ReadOnly(context.cache.folder)))))
    if todo := {i: request for i, request in enumerate(requests) if i not in rows}:
        counting = Context(context.cache, report)
        results = on_cluster(todo, counting, scheduler) if scheduler else locally(todo, counting, pool or POOL, viewer)
        with contextlib.closing(results):
            for i, result in results:
                note(i, result)
    return so_far()
