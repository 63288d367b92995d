"""Classes against covariates and outcomes."""

from typing import Any

import numpy as np
import pandas as pd

from latent_atlas.analysis.groups import Groups
from latent_atlas.figures.charts import categories, whiskers
from latent_atlas.figures.theme import Panel, colour, figure, plain
from latent_atlas.survey.reading.questions import Question

WIDEST_RATIO = 100.0
RATIO_TICKS = (0.01, 0.03, 0.1, 0.2, 0.5, 0.8, 1, 1.25, 2, 5, 10, 30, 100)


def _by_class(table: pd.DataFrame, value: str, groups: Groups, style: str) -> list[dict[str, Any]]:
    """Dots with intervals; a row of the chart for each of a class's rows, and the classes side by side in it."""
    parts = list(table.groupby("class"))
    return [
        whiskers(part, value, np.arange(len(part)) + 0.7 * ((n + 0.5) / len(parts) - 0.5), groups[k - 1], style)
        for n, (k, part) in enumerate(parts)
    ]


def _height(table: pd.DataFrame) -> int:
    classes = table["class"].nunique()
    return 130 + 10 * classes + (len(table) // classes) * (24 + 12 * classes)


def odds_ratios(table: pd.DataFrame, labels: dict[str, Question], groups: Groups, reference: int) -> Panel:
    rows = [
        f"{labels[r.question].label}" + (f": {r.level}, against {r.against}" if r.level else ", per unit")
        for r in table[table["class"] == table["class"].iloc[0]].itertuples()
    ]
    reach = 1.1 * np.log10(min(max(table["high"].max(), 1 / table["low"].min()), WIDEST_RATIO))
    ticks = [t for t in RATIO_TICKS if t == 1 or abs(np.log10(t)) > reach / 8] if reach > 0.12 else None
    chart = figure(
        _by_class(table, "odds_ratio", groups, ".3g"),
        _height(table),
        f"Odds ratio against “{plain(groups[reference].name)}”, with 95% interval",
        showlegend=True,
        xaxis={"type": "log", "range": [-reach, reach], "tickvals": ticks, "showgrid": True},
        yaxis=categories(rows, 36, 2),
        shapes=[{"type": "line", "x0": 1, "x1": 1, "y0": 0, "y1": 1, "yref": "paper", "line": {"color": colour(-1)}}],
    )
    return Panel("Who is in each class", chart, table)


def predicted(table: pd.DataFrame, question: Question, groups: Groups) -> Panel:
    """Class shares as one covariate varies and the others stay as they are."""
    title, share = f"Predicted class shares by {question.label}", "Predicted share, with 95% interval"
    if question.values is None:
        levels = categories(table["value"].unique().tolist(), 30, 2)
        across = {"tickformat": ".0%", "rangemode": "tozero", "showgrid": True}
        traces = _by_class(table, "share", groups, ".1%")
        return Panel(
            title, figure(traces, _height(table), share, plain(question.label), xaxis=across, yaxis=levels), table
        )
    traces = []
    for k, part in table.groupby("class"):
        x, group = part["value"].to_numpy(float), groups[k - 1]
        common = {"type": "scatter", "mode": "lines", "legendgroup": str(k)}
        band = {
            "x": np.r_[x, x[::-1]],
            "y": np.r_[part["low"], part["high"][::-1]],
            "fill": "toself",
            "line": {"width": 0},
        }
        traces.append(
            common | band | {"fillcolor": colour(group.colour, 0.18), "showlegend": False, "hoverinfo": "skip"}
        )
        line = {"x": x, "y": part["share"], "name": plain(group.name), "line": {"color": colour(group.colour)}}
        traces.append(common | line | {"hovertemplate": "%{x:.4g}: %{y:.1%}"})
    return Panel(
        title,
        figure(traces, 400, plain(question.label), share, yaxis={"tickformat": ".0%", "rangemode": "tozero"}),
        table,
    )


def outcome(table: pd.DataFrame, question: Question, groups: Groups) -> Panel:
    """A mean, or the share of each answer, in each class."""
    title = f"{question.label} in each class"
    if question.values is None:
        rows, across = (
            categories(table["answer"].unique().tolist(), 30, 2),
            {"tickformat": ".0%", "rangemode": "tozero"},
        )
        traces, unit = _by_class(table, "estimate", groups, ".1%"), "Share of the class, with 95% interval"
        return Panel(title, figure(traces, _height(table), unit, xaxis=across | {"showgrid": True}, yaxis=rows), table)
    traces = [whiskers(part, "estimate", [k - 1], groups[k - 1], ".4g") for k, part in table.groupby("class")]
    unit, rows = f"Mean of {plain(question.label)}, with 95% interval", categories([g.name for g in groups], 48)
    return Panel(
        title,
        figure(traces, 110 + 36 * len(groups), unit, showlegend=False, xaxis={"showgrid": True}, yaxis=rows),
        table,
    )
