"""Classes against covariates and outcomes."""

from typing import Any

import numpy as np
import pandas as pd

from latent_atlas.analysis.groups import Groups
from latent_atlas.figures.charts import categories, ratio_axis, whiskers
from latent_atlas.figures.sketch import Series, Sketch
from latent_atlas.figures.theme import Panel, colour, figure, plain
from latent_atlas.survey.reading.questions import Question


def _by_class(table: pd.DataFrame, value: str, groups: Groups, style: str) -> list[dict[str, Any]]:
    """Dots with intervals; a row of the chart for each of a class's rows, and the classes side by side in it."""
    parts = list(table.groupby("class"))
    return [
        whiskers(part, value, np.arange(len(part)) + 0.7 * ((n + 0.5) / len(parts) - 0.5), groups[k - 1], style)
        for n, (k, part) in enumerate(parts)
    ]


def _series(table: pd.DataFrame, value: str, groups: Groups) -> list[Series]:
    return [Series.of(groups[k - 1].name, groups[k - 1].colour, part, value) for k, part in table.groupby("class")]


def _height(table: pd.DataFrame) -> int:
    classes = table["class"].nunique()
    return 130 + 10 * classes + (len(table) // classes) * (24 + 12 * classes)


def odds_ratios(table: pd.DataFrame, labels: dict[str, Question], groups: Groups, reference: int) -> Panel:
    rows = [
        f"{labels[r.question].label}" + (f": {r.level}, against {r.against}" if r.level else ", per unit")
        for r in table[table["class"] == table["class"].iloc[0]].itertuples()
    ]
    chart = figure(
        _by_class(table, "odds_ratio", groups, ".3g"),
        _height(table),
        f"Odds ratio against “{plain(groups[reference].name)}”, with 95% interval",
        showlegend=True,
        yaxis=categories(rows, 36, 2),
        **ratio_axis(table),
    )
    unit = f"Odds ratio against “{groups[reference].name}”, with 95% interval"
    sketch = Sketch(
        "Who is in each class", "dots", rows, _series(table, "odds_ratio", groups), unit, "", "General", True
    )
    return Panel(sketch.title, chart, table, sketches=[sketch])


def predicted(table: pd.DataFrame, question: Question, groups: Groups) -> Panel:
    """Class shares as one covariate varies and the others stay as they are."""
    title, share = f"Predicted class shares by {question.label}", "Predicted share, with 95% interval"
    kind: Any = "dots" if question.values is None else "curves"
    sketches = [
        Sketch(title, kind, table["value"].unique().tolist(), _series(table, "share", groups), share, question.label)
    ]
    if question.values is None:
        levels = categories(table["value"].unique().tolist(), 30, 2)
        across = {"tickformat": ".0%", "rangemode": "tozero", "showgrid": True}
        traces = _by_class(table, "share", groups, ".1%")
        return Panel(
            title,
            figure(traces, _height(table), share, plain(question.label), xaxis=across, yaxis=levels),
            table,
            sketches=sketches,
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
        sketches=sketches,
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
        chart = figure(traces, _height(table), unit, xaxis=across | {"showgrid": True}, yaxis=rows)
        sketch = Sketch(title, "dots", table["answer"].unique().tolist(), _series(table, "estimate", groups), unit)
        return Panel(title, chart, table, sketches=[sketch])
    traces = [whiskers(part, "estimate", [k - 1], groups[k - 1], ".4g") for k, part in table.groupby("class")]
    unit, rows = f"Mean of {plain(question.label)}, with 95% interval", categories([g.name for g in groups], 48)
    chart = figure(traces, 110 + 36 * len(groups), unit, showlegend=False, xaxis={"showgrid": True}, yaxis=rows)
    names, series = [groups[k - 1].name for k in table["class"]], [Series.of("Mean", 0, table, "estimate")]
    sketch = Sketch(title, "dots", names, series, f"Mean of {question.label}, with 95% interval", style="General")
    return Panel(title, chart, table, sketches=[sketch])
