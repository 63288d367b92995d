"""The income page's figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from latent_atlas.analysis.base import Context
from latent_atlas.analysis.comparison import Side
from latent_atlas.analysis.groups import Groups, described
from latent_atlas.figures import maps
from latent_atlas.figures.canvas import Canvas, canvas_of
from latent_atlas.figures.changes import moved_blends
from latent_atlas.figures.charts import categories
from latent_atlas.figures.theme import Panel, colour, figure, heading, plain, ramp, spans, suffix
from latent_atlas.income.analysis import IncomeOutcome, views

STAGES = {"raw": "As sampled", "rotated": "Separated", "aligned": "Separated and matched"}


def _value_axis(outcome: IncomeOutcome, sparse: bool = False) -> dict[str, Any]:
    title = plain(outcome.data.label) + ", on a log scale" * outcome.data.log
    if not outcome.data.log:
        return {"title": {"text": title}}
    low, high = views.window(outcome)[[0, -1]] / np.log(10)
    steps = (1,) if high - low > (1.5 if sparse else 5) else (1, 2, 5)
    ticks = [step * 10.0**power for power in range(int(np.floor(low)), int(high) + 1) for step in steps]
    labelled = {"tickvals": ticks, "ticktext": [outcome.amount(tick) for tick in ticks]} if high - low > 0.8 else {}
    return {"title": {"text": title}, "type": "log", "range": [low, high]} | labelled


def curves(
    title: str,
    outcome: IncomeOutcome,
    table: pd.DataFrame,
    colours: Sequence[int],
    height: int,
    under: pd.DataFrame | None = None,
    y: str = "How common (density)",
) -> Panel:
    """Densities with 90% bands, over a histogram if one is given."""
    traces: list[dict[str, Any]] = []
    if under is not None:
        steps = {"x": under[["from", "to"]].to_numpy().ravel(), "y": under["density"].repeat(2)}
        traces.append(
            steps
            | {"type": "scatter", "mode": "none", "fill": "tozeroy", "fillcolor": colour(-1, 0.3), "name": "Observed"}
        )
    for index, (name, part) in zip(colours, table.groupby("name", sort=False), strict=True):
        x = part["value"].to_numpy(np.float32)
        band = {
            "x": np.r_[x, x[::-1]],
            "y": np.r_[part["high"], part["low"][::-1]].astype(np.float32),
            "fill": "toself",
            "fillcolor": colour(index, 0.2),
        }
        traces.append(
            band
            | {"type": "scatter", "mode": "none", "showlegend": False, "hoverinfo": "skip", "legendgroup": plain(name)}
        )
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "x": x,
                "y": part["density"],
                "name": plain(name, 50, 1),
                "legendgroup": plain(name),
                "line": {"color": colour(index), "width": 2.5},
                "hovertemplate": "%{x:,.3~r}",
            }
        )
    return Panel(title, figure(traces, height, None, y, xaxis=_value_axis(outcome), showlegend=True), table)


def factor_densities(
    outcome: IncomeOutcome, groups: Groups, stage: str = "aligned", height: int = 290, residual: bool = False
) -> Panel:
    title, y = (
        ("What each factor adds to the average", "Density above the average")
        if residual
        else ("The distributions, with 90% bands", "How common (density)")
    )
    return curves(
        title, outcome, views.densities(outcome, groups, stage, residual), [g.colour for g in groups], height, y=y
    )


def score_maps(
    outcome: IncomeOutcome, groups: Groups, canvas: Canvas | None, stage: str = "aligned", height: int = 310
) -> Panel:
    scores = views.stage_of(outcome, stage).scores.mean(0)
    return maps.share_maps(canvas, outcome.data.names, scores, groups, scores.mean(0), "Share of the blend", height)


def score_doubt_maps(outcome: IncomeOutcome, groups: Groups, canvas: Canvas) -> Panel:
    doubt = 1.645 * outcome.factors.aligned.scores.std(0)
    layers = [
        maps.Layer(f"<b>{plain(g.name, 24)}</b>", values, ramp(6), 0, max(doubt.max(), 1e-3))
        for g, values in zip(groups, doubt.T, strict=True)
    ]
    table = pd.DataFrame(doubt, pd.Index(outcome.data.names, name="Place"), [g.name for g in groups]).reset_index(
        allow_duplicates=True
    )
    return maps.area_map("Uncertainty of each share", canvas, layers, table, 280, key="Give or take (90%)")


def stages(outcome: IncomeOutcome, groups: Groups) -> Panel:
    """The same draws at each stage of post-processing."""
    traces, tables, layout = [], [], dict[str, Any](annotations=[])
    for i, (stage, domain) in enumerate(zip(STAGES, spans(3), strict=True)):
        tables.append(table := views.draw_curves(outcome, groups, stage).assign(stage=STAGES[stage]))
        for group in groups:
            part = table[table["name"] == group.name]
            x, y = (
                np.pad(
                    part[column].to_numpy(np.float32).reshape(part["draw"].nunique(), -1),
                    ((0, 0), (0, 1)),
                    constant_values=np.nan,
                ).ravel()
                for column in ("value", "density")
            )
            traces.append(
                {
                    "type": "scatter",
                    "mode": "lines",
                    "x": x,
                    "y": y,
                    "xaxis": f"x{suffix(i)}",
                    "line": {"color": colour(group.colour, 0.45), "width": 1},
                    "hoverinfo": "skip",
                }
            )
        layout[f"xaxis{suffix(i)}"] = _value_axis(outcome, sparse=True) | {"domain": domain}
        layout["annotations"].append(heading(f"<b>{STAGES[stage]}</b>", sum(domain) / 2))
    return Panel(
        "Draws before and after post-processing",
        figure(traces, 330, None, "Density", showlegend=False, **layout),
        pd.concat(tables),
    )


def estimate_by_group(title: str, table: pd.DataFrame, canvas: Canvas | None, number_format: str) -> Panel:
    """An estimate with its 90% interval: on a map, or else as a ranked list."""
    if canvas is not None:
        notes = [
            f"{row.Estimate:{number_format}} ({row.Low:{number_format}} to {row.High:{number_format}})"
            for row in table.itertuples()
        ]
        return maps.area_map(
            title,
            canvas,
            [maps.value_layer("", table["Estimate"].to_numpy(), ramp(0), number_format, notes)],
            table,
            420,
            key=title,
        )
    ranked = table.sort_values("Estimate", ascending=False).iloc[:: len(table) // 60 + 1]
    errors = {
        "array": ranked["High"] - ranked["Estimate"],
        "arrayminus": ranked["Estimate"] - ranked["Low"],
        "width": 0,
        "color": colour(0, 0.5),
    }
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": ranked["Estimate"],
        "y": list(range(len(ranked))),
        "error_x": errors,
        "marker": {"color": colour(0)},
    }
    return Panel(
        title,
        figure(
            [trace],
            90 + 15 * len(ranked),
            plain(title),
            xaxis={"tickformat": number_format},
            yaxis=categories(ranked["Place"].tolist()),
        ),
        table,
    )


def dendrogram(found: views.Clusters) -> Panel:
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "x": part["position"],
            "y": part["distance"],
            "line": {"color": colour(int(cluster)), "width": 1.2},
            "hoverinfo": "skip",
        }
        for cluster, part in found.branches.groupby("cluster")
    ]
    chart = figure(
        traces,
        320,
        "Groups, similar ones side by side",
        "Distance between blends",
        showlegend=False,
        xaxis={"showticklabels": False, "showgrid": False},
    )
    return Panel("How the groups cluster", chart, found.branches.dropna())


def cluster_map(found: views.Clusters, canvas: Canvas) -> Panel:
    return maps.dominant_map(
        "Clusters, by place", canvas, np.eye(len(found.names))[found.labels], described(found.names), 320
    )


def headline(outcome: IncomeOutcome, groups: Groups, context: Context) -> list[Panel]:
    return [
        factor_densities(outcome, groups, height=300),
        score_maps(outcome, groups, canvas_of(outcome.data.geography)),
    ]


def changes(first: Side, second: Side) -> list[Panel]:
    panels = [moved_blends(first, second)]
    if first.outcome.data.geography and first.outcome.data.log == second.outcome.data.log:
        both = [
            views.densities(s.outcome, s.groups).assign(name=lambda t, s=s: f"{s.label}: " + t["name"])
            for s in (first, second)
        ]
        colours = [0] * len(first.groups) + [1] * len(second.groups)
        panels.append(curves("Both runs' distributions", first.outcome, pd.concat(both), colours, 320))
    return panels
