"""The survey page's figures."""

from typing import Any

import numpy as np
import pandas as pd

from latent_atlas.analysis.base import Context
from latent_atlas.analysis.comparison import Side
from latent_atlas.analysis.groups import Groups
from latent_atlas.figures.alluvial import alluvial
from latent_atlas.figures.charts import categories
from latent_atlas.figures.theme import Panel, colour, figure, heading, plain, spans, suffix
from latent_atlas.survey.analysis import SurveyOutcome, stages, views

REPORTED_QUESTIONS = 8


def squares(title: str, table: pd.DataFrame, groups: Groups) -> Panel:
    """The paper's plot: a column per class, and for each answer a square whose area is its probability."""
    rows = table[["question", "answer"]].drop_duplicates()
    starts = (rows["question"] != rows["question"].shift()).to_numpy()
    position = np.arange(len(rows)) + 1.3 * np.cumsum(starts)
    traces = []
    for k, group in enumerate(groups):
        chance = table["probability"].to_numpy()[k * len(rows) : (k + 1) * len(rows)]
        traces.append(
            {
                "type": "scatter",
                "mode": "markers+text",
                "x": np.full(len(rows), k),
                "y": position,
                "name": plain(group.name),
                "customdata": chance,
                "marker": {
                    "symbol": "square",
                    "size": 22 * np.sqrt(chance),
                    "color": colour(group.colour),
                    "line": {"width": 0},
                },
                "text": [f" {value:.0%}" if value >= 0.1 else "" for value in chance],
                "textposition": "middle right",
                "textfont": {"size": 11},
                "hovertext": [plain(answer, 60, 4) for answer in rows["answer"]],
                "hovertemplate": "%{hovertext}: %{customdata:.1%}",
            }
        )
    questions = [
        {
            "text": f"<b>{plain(question, 165, 1)}</b>",
            "hovertext": plain(question, 80, 8),
            "x": 0,
            "xref": "paper",
            "xshift": -225,
            "xanchor": "left",
            "y": y - 1,
            "showarrow": False,
        }
        for question, y in zip(rows["question"][starts], position[starts], strict=True)
    ]
    names = [f"<b>{plain(group.name, max(120 // len(groups), 8), 3)}</b>" for group in groups]
    chart = figure(
        traces,
        int(100 + 24 * position[-1]),
        showlegend=False,
        annotations=questions,
        margin={"l": 230},
        xaxis={
            "side": "top",
            "tickvals": list(range(len(groups))),
            "ticktext": names,
            "tickangle": 0,
            "range": [-0.5, len(groups) - 0.5],
            "showgrid": False,
            "zeroline": False,
        },
        yaxis=categories(rows["answer"].tolist(), 36)
        | {"tickvals": position, "range": [position[-1] + 0.8, -0.4], "automargin": False},
    )
    return Panel(title, chart, table)


def stacked(title: str, table: pd.DataFrame, groups: Groups) -> Panel:
    """One question's answers in each class."""
    answers = table["answer"].unique().tolist()
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "x": part["probability"],
            "y": list(range(len(groups))),
            "name": plain(answer, 40, 1),
            "marker": {"color": colour(i)},
            "texttemplate": "%{x:.0%}",
            "textposition": "inside",
            "hovertemplate": "%{x:.1%}",
        }
        for i, (answer, part) in enumerate((answer, table[table["answer"] == answer]) for answer in answers)
    ]
    chart = figure(
        traces,
        130 + 44 * len(groups),
        "Share of the class",
        barmode="stack",
        legend={"traceorder": "normal"},
        xaxis={"tickformat": ".0%", "range": [0, 1]},
        yaxis=categories([g.name for g in groups], 34, 2),
    )
    return Panel(title, chart, table)


def criteria(table: pd.DataFrame) -> Panel:
    titles = {
        "ELBO": "ELBO (higher is better)",
        "BIC": "BIC (lower is better)",
        "ICL": "ICL (lower is better)",
        "Entropy": "Clarity of classes (0 to 1)",
    }
    traces, layout = [], dict[str, Any](annotations=[])
    for i, (column, domain) in enumerate(zip(titles, spans(4, 0.07), strict=True)):
        best = table[column].idxmax() if column == "ELBO" else table[column].idxmin() if column != "Entropy" else -1
        marker = {
            "size": [13 if row == best else 6 for row in table.index],
            "color": [colour(int(row == best)) for row in table.index],
        }
        traces.append(
            {
                "type": "scatter",
                "x": table["Classes allowed"],
                "y": table[column],
                "xaxis": f"x{suffix(i)}",
                "yaxis": f"y{suffix(i)}",
                "name": column,
                "mode": "lines+markers",
                "line": {"color": colour(0)},
                "marker": marker,
            }
        )
        layout[f"xaxis{suffix(i)}"] = {
            "domain": domain,
            "anchor": f"y{suffix(i)}",
            "title": {"text": "Number of classes"},
            "dtick": 1,
        }
        layout[f"yaxis{suffix(i)}"] = {"anchor": f"x{suffix(i)}"}
        layout["annotations"].append(heading(titles[column], sum(domain) / 2))
    return Panel("Choosing the number of classes", figure(traces, 300, showlegend=False, **layout), table)


def headline(outcome: SurveyOutcome, groups: Groups, context: Context) -> list[Panel]:
    axis = stages.usual_axis(outcome.request)
    series = stages.stages(outcome, axis, stages.usual_stops(outcome, axis), context)
    moving = stages.flows(series, stages.carried_groups(series, outcome, groups), smallest=0.01)
    telling = views.profiles(outcome, groups, views.telling_questions(outcome)[:REPORTED_QUESTIONS])
    return [
        alluvial(moving, 420, [stage.current for stage in series].index(True)),
        squares("The answers that set the classes apart", telling, groups),
    ]


def changes(first: Side, second: Side) -> list[Panel]:
    series = [stages.Stage(side.label, side.outcome, False) for side in (first, second)]
    return [alluvial(stages.flows(series, [first.groups, second.groups], smallest=0.005), 400)]
