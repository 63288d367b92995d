"""Each area's figures with their intervals, and how areas or years compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from inference.latent_measures import measures
from inference.latent_measures.blends import Blends
from inference.latent_measures.measures import BAND, LEVELS, Brackets, Measures, Observed, People, summarised
from inference.progress import Progress
from inference.records import Array
from inference.settings import Validated, setting
from latent_atlas.income.reading import Incomes

NAMES = ("p10", "median", "p90", "mean", "gini", "share_under")
SURE = 0.95
LEANS = 0.05  # of an area's total, lying beyond the last value that can be seen


@dataclass(frozen=True, kw_only=True)
class Line(Validated):
    threshold: float | None = setting(
        None, "Line", "Each area's share under this value is given. Auto is 60% of everyone's median.",
        low=-1e15, high=1e15, automatic="auto",
    )  # fmt: skip


def usual_line(data: Incomes) -> float:
    """The usual line of relative poverty; or where that would mean nothing, the lower quartile."""
    values, _, weights, _ = data.counted
    quartile, median = np.quantile(values, (0.25, 0.5), weights=weights, method="inverted_cdf")
    if data.brackets:
        counts = np.bincount(data.brackets.which, weights, len(data.brackets.edges) - 1)[None]
        quartile, median = Brackets(counts, data.brackets.edges, np.ones(1), data.log).direct((0.25, 0.5), 0.0)[0, :2]
    return float(f"{0.6 * median if median > 0 and (data.log or 0 <= values.min() < 0.6 * median) else quartile:.3g}")


def observed(data: Incomes, side: int | None = None) -> Observed:
    rows = slice(None) if side is None else data.counted.sides == side
    (values, groups, weights, _), count = (part[rows] for part in data.counted), len(data.ids)
    if data.brackets is None:
        return People(values, groups, weights, count, data.log, data.top_code)
    edges, which, effective, published = data.brackets
    counts = np.bincount(groups * (len(edges) - 1) + which[rows], weights, count * (len(edges) - 1)).reshape(count, -1)
    return Brackets(counts, edges, np.bincount(groups, effective[rows], count), data.log, published)


def measured(
    blends: Blends,
    data: Incomes,
    line: float,
    seed: int,
    progress: Progress,
    side: int | None = None,
    levels: Sequence[float] = LEVELS,
) -> Measures:
    return measures.measure(blends, observed(data, side), line, levels, seed=seed + (side or 0), progress=progress)


def _long(ids: Sequence[str], **figures: Array) -> pd.DataFrame:
    """From figures (G, M)."""
    keys = {"group": np.repeat(np.array(ids, object), len(NAMES)), "measure": np.tile(NAMES, len(ids))}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in figures.items()})


def leaning(found: Measures) -> Array:
    """True (G, M) where a figure rests on what is assumed of the tail above a top code or in an open bracket."""
    quantiles = found.unseen[:, None] > 1 - np.array(LEVELS)
    return np.column_stack([quantiles, *[found.unseen_amount > LEANS] * 2, np.zeros(len(quantiles), bool)])


def table(data: Incomes, found: Measures) -> pd.DataFrame:
    return _long(data.ids, **summarised(found.draws), direct=found.direct, leans_on_tail=leaning(found))


def ranking(data: Incomes, found: Measures, which: int) -> pd.DataFrame:
    """One figure for every area, in the areas' order. Rank 1 is the highest."""
    draws = found.draws[:, :, which]
    best, worst = np.quantile(stats.rankdata(-np.nan_to_num(draws), axis=1), BAND, axis=0).round().astype(int)
    return pd.DataFrame(
        {
            "place": data.names,
            **summarised(draws),
            "direct": found.direct[:, which],
            "best_rank": best,
            "worst_rank": worst,
        }
    )


class Gap(NamedTuple):
    estimate: float
    low: float
    high: float
    chance: float  # that it is above zero


def _chance_above_zero(draws: Array) -> Array:
    return np.mean(draws > 0, axis=0) + np.mean(draws == 0, axis=0) / 2


def gap(found: Measures, which: int, first: int, second: int) -> Gap:
    draws = found.draws[:, first, which] - found.draws[:, second, which]
    return Gap(*map(float, (*summarised(draws).values(), _chance_above_zero(draws))))


def changes(data: Incomes, sides: Sequence[Measures]) -> pd.DataFrame:
    """The second side less the first, for the areas that have both."""
    before, after = (side.draws for side in sides)
    moves, both = after - before, np.isfinite(sides[0].direct[:, 1] + sides[1].direct[:, 1])
    change = summarised(moves)
    figures = {
        "before": summarised(before)["estimate"],
        "after": summarised(after)["estimate"],
        "change": change.pop("estimate"),
        **change,
        "chance_of_rise": _chance_above_zero(moves),
        "chance_above_typical": _chance_above_zero(moves - np.median(moves[:, both], axis=1, keepdims=True)),
        "direct": sides[1].direct - sides[0].direct,
    }
    return _long(data.ids, **figures)[both.repeat(len(NAMES))].reset_index(drop=True)


def movers(moved: pd.DataFrame, name: str) -> tuple[int, int, int]:
    """How many areas surely rose on a measure, how many surely fell, and how many there are."""
    chances = moved.loc[moved["measure"] == name, "chance_of_rise"]
    return int((chances >= SURE).sum()), int((chances <= 1 - SURE).sum()), len(chances)
