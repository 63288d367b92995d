"""The election page's figures."""

from typing import Any

import numpy as np
import pandas as pd

from latent_atlas.analysis.base import Context
from latent_atlas.analysis.comparison import Side
from latent_atlas.analysis.groups import Groups
from latent_atlas.election.analysis import ElectionOutcome, views
from latent_atlas.figures import maps
from latent_atlas.figures.canvas import Canvas, canvas_of
from latent_atlas.figures.changes import moved_blends
from latent_atlas.figures.charts import categories
from latent_atlas.figures.theme import (
    CLEAR,
    DIVERGING,
    GREY,
    Panel,
    colour,
    figure,
    heading,
    plain,
    ramp,
    spans,
    suffix,
)

MAIN_CHOICES = 9


def cohort_maps(outcome: ElectionOutcome, groups: Groups, canvas: Canvas | None, height: int = 270) -> Panel:
    return maps.share_maps(
        canvas, outcome.data.names, outcome.shares, groups, outcome.sizes, "Part of the local blend", height
    )


def cohort_votes(
    outcome: ElectionOutcome, groups: Groups, most: int | None = MAIN_CHOICES, titled: bool = False
) -> Panel:
    """A column of bars per cohort, lined up under its map, with a tick for how everyone voted."""
    table = views.profiles(outcome, groups, most)
    shares, rows = table.iloc[:, 1:].to_numpy(), list(range(len(table)))
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        "annotations": [
            heading(
                "Share of the cohort's vote. The grey tick is everyone's.",
                0.5,
                0,
                yanchor="top",
                yshift=-4,
                font={"size": 12},
            )
        ]
    }
    for k, (group, domain) in enumerate(zip(groups, spans(len(groups)), strict=True)):
        shared = {
            "y": rows,
            "xaxis": f"x{suffix(k)}",
            "hovertext": [plain(choice) for choice in table.iloc[:, 0]],
            "hovertemplate": "%{hovertext}: %{x:.1%}",
        }
        traces.append(
            shared
            | {
                "type": "bar",
                "orientation": "h",
                "x": shares[:, k],
                "name": plain(group.name),
                "marker": {"color": colour(group.colour)},
            }
        )
        traces.append(
            shared
            | {
                "type": "scatter",
                "mode": "markers",
                "x": shares[:, -1],
                "name": "Everyone",
                "marker": {"symbol": "line-ns-open", "color": GREY, "size": 13, "line": {"width": 2}},
            }
        )
        if len(groups) <= 10:
            labels = [f"{share:.0%} " for share in shares[:, k]]
            traces.append(
                shared
                | {
                    "type": "scatter",
                    "mode": "text",
                    "x": 0 * shares[:, k],
                    "text": labels,
                    "textposition": "middle left",
                    "textfont": {"size": 12},
                    "hoverinfo": "skip",
                    "hovertemplate": None,
                }
            )
        layout[f"xaxis{suffix(k)}"] = {
            "domain": domain,
            "range": np.array([-0.06 * len(groups) * (len(groups) <= 10), 1.02]) * shares.max(),
            "showticklabels": False,
            "zeroline": False,
            "showgrid": False,
            "fixedrange": True,
            "automargin": False,
        }
        if titled or len(groups) > 7:
            layout["annotations"].append(
                heading(f"<b>{plain(group.name, max(108 // len(groups), 6))}</b>", sum(domain) / 2)
            )
    top = 40 if len(layout["annotations"]) > 1 else 4
    margin, labels_axis = (
        {"l": maps.KEY_MARGIN, "t": top, "b": 28},
        categories(table.iloc[:, 0].tolist(), 19) | {"automargin": False, "fixedrange": True},
    )
    return Panel(
        "How each cohort votes",
        figure(
            traces,
            top + 32 + 24 * len(table),
            showlegend=False,
            margin=margin,
            yaxis=labels_axis,
            bargap=0.25,
            **layout,
        ),
        table,
    )


def local_vote_map(outcome: ElectionOutcome, groups: Groups, canvas: Canvas, cohort: int, column: int) -> Panel:
    table, centre = views.local_votes(outcome, cohort, column), outcome.profiles[cohort, column]
    mean, sd = table["Share"].to_numpy(), table["Standard deviation"].to_numpy()
    reach = max(np.quantile(np.nan_to_num(np.abs(mean - centre)), 0.995), 1e-3)
    notes = [f"{m:.1%} ± {1.645 * s:.1%}" for m, s in zip(mean, sd, strict=True)]
    layer = maps.Layer("", mean, DIVERGING, centre - reach, centre + reach, notes=notes)
    return maps.area_map(
        f"How “{groups[cohort].name}” votes on {outcome.labels[column]}, by place",
        canvas,
        [layer],
        table,
        420,
        key="Share of the cohort's vote",
    )


def local_doubt_map(outcome: ElectionOutcome, canvas: Canvas, cohort: int, column: int) -> Panel:
    table = views.local_votes(outcome, cohort, column)
    layer = maps.value_layer("", 1.645 * table["Standard deviation"].to_numpy(), ramp(6), ".1%")
    return maps.area_map("Uncertainty of the local vote", canvas, [layer], table, 420, key="Give or take (90%)")


def surprise_map(table: pd.DataFrame, canvas: Canvas) -> Panel:
    layer = maps.value_layer("", table["Surprise"].to_numpy(), ramp(4), ".1f")
    return maps.area_map("Where the cohorts explain least", canvas, [layer], table, 420, key="Surprise (1 is usual)")


def triangle(found: views.Triangle) -> Panel:
    def points(values: np.ndarray, name: str, marker: dict[str, Any]) -> dict[str, Any]:
        return {
            "type": "scatterternary",
            "mode": "markers",
            "name": name,
            "marker": marker,
            **dict(zip("abc", values.T, strict=True)),
            "hovertemplate": "%{a:.0%}, %{b:.0%}, %{c:.0%}",
        }

    sizes = 5 + 40 * np.sqrt(found.usage / 4)
    traces = [
        points(found.places, "Places", {"color": colour(0, 0.45), "size": 5}),
        points(
            found.bases, "Bases, larger if more used", {"color": colour(1, 0.85), "size": sizes, "symbol": "diamond"}
        ),
    ]
    axes = {
        f"{axis}axis": {
            "title": {"text": plain(name, 20)},
            "tickformat": ".0%",
            "gridcolor": colour(-1, 0.25),
            "linecolor": GREY,
        }
        for axis, name in zip("abc", found.corners, strict=True)
    }
    table = pd.DataFrame(found.bases, columns=found.corners).assign(usage=found.usage)
    return Panel(
        "Places and bases among three choices",
        figure(traces, 500, ternary=axes | {"bgcolor": CLEAR}, margin={"t": 60, "b": 60, "l": 60, "r": 60}),
        table,
    )


def headline(outcome: ElectionOutcome, groups: Groups, context: Context) -> list[Panel]:
    return [
        cohort_maps(outcome, groups, canvas_of(outcome.data.geography)),
        cohort_votes(outcome, groups, 40, titled=True),
    ]


def changes(first: Side, second: Side) -> list[Panel]:
    return [moved_blends(first, second)]
