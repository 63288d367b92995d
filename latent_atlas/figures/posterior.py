"""The posterior page's figures."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from inference.records import Array
from latent_atlas.analyses.logistic import LogisticOutcome
from latent_atlas.analyses.playground import PlaygroundOutcome, ellipses
from latent_atlas.figures.charts import categories
from latent_atlas.figures.theme import (
    DIVERGING,
    GREY,
    Panel,
    colour,
    colour_key,
    figure,
    heading,
    plain,
    ramp,
    spans,
    suffix,
)

SHOWN_DRAWS = 500


def _contour(outcome: PlaygroundOutcome, density: Array, number: str) -> dict[str, Any]:
    """Square roots keep the tails visible; every panel has the truth's scale. The fills stack, so each is faint."""
    top = float(np.sqrt(outcome.truth.max()))
    return {
        "type": "contour", "x": outcome.axes[0], "y": outcome.axes[1], "z": np.sqrt(density).astype(np.float32),
        "xaxis": f"x{number}", "yaxis": f"y{number}", "zmin": 0, "zmax": top, "hoverinfo": "skip", "showscale": False,
        "colorscale": [(0, colour(0, 0)), (0.05, colour(0, 0)), (0.1, colour(0, 0.1)), (1, colour(0, 0.35))],
        "contours": {"start": top / 10, "end": top, "size": top / 10}, "line": {"width": 0.5, "color": colour(0, 0.5)},
    }  # fmt: skip


def _outlines(mixture: Any, number: str = "") -> dict[str, Any]:
    x, y = (
        np.pad(ellipses(mixture)[mixture.weights > 1e-3], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        .reshape(-1, 2)
        .T.astype(np.float32)
    )
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "xaxis": f"x{number}",
        "yaxis": f"y{number}",
        "line": {"color": colour(1), "width": 2},
        "hoverinfo": "skip",
    }


def _plane(outcome: PlaygroundOutcome, index: int, domain: Sequence[float]) -> dict[str, Any]:
    number, bare = (
        suffix(index),
        {"showgrid": False, "zeroline": False, "showline": True, "linecolor": colour(-1, 0.4)},
    )
    return {
        f"xaxis{number}": bare
        | {
            "domain": domain,
            "anchor": f"y{number}",
            "range": outcome.axes[0, [0, -1]],
            "title": {"text": "First unknown (x)"},
        },
        f"yaxis{number}": bare
        | {
            "anchor": f"x{number}",
            "range": outcome.axes[1, [0, -1]],
            "title": {"text": None if index else "Second unknown (y)"},
            "showticklabels": not index,
        },
    }


def beside_truth(outcomes: Sequence[PlaygroundOutcome], titles: Sequence[str], height: int = 540) -> Panel:
    first, domains = outcomes[0], spans(len(outcomes) + 1, 0.03)
    traces, layout = [_contour(first, first.truth, "")], _plane(first, 0, domains[0])
    traces.append(colour_key("Chance", ramp(0), 0, 1, tickvals=[0.03, 0.97], ticktext=["Low", "High"]))
    for i, outcome in enumerate(outcomes, 1):
        number, mixture, draws = suffix(i), outcome.fit.mixture, outcome.fit.draws
        traces.append(_contour(outcome, outcome.density, number))
        if mixture is not None:
            traces.append(_outlines(mixture, number))
        x, y = (mixture.means if mixture is not None else np.asarray(draws)[-SHOWN_DRAWS:]).T
        marker = {
            "color": colour(1),
            "size": 4 + 14 * np.sqrt(mixture.weights) if mixture is not None else 3 if len(x) > 1 else 10,
            "line": {"width": 0},
        }
        notes = (
            [f"Bell curve with {weight:.0%} of the weight" for weight in mixture.weights]
            if mixture is not None
            else None
        )
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": x,
                "y": y,
                "xaxis": f"x{number}",
                "yaxis": f"y{number}",
                "marker": marker,
                "text": notes,
                "hoverinfo": "text",
            }
        )
        layout |= _plane(outcome, i, domains[i])
    scores = [
        "",
        *(
            f"<br>{o.overlap:.0%} right" + (f", KL {o.divergence:.2f}" if o.divergence is not None else "")
            if len(outcomes) > 1
            else ""
            for o in outcomes
        ),
    ]
    names = [
        heading(f"<b>{plain(title)}</b>{score}", sum(domain) / 2)
        for title, score, domain in zip(["The truth", *titles], scores, domains, strict=True)
    ]
    table = (
        first.tables(())["densities"]
        .iloc[:, :3]
        .assign(**{title: o.density.ravel() for title, o in zip(titles, outcomes, strict=True)})
    )
    return Panel(
        "The truth beside its approximation",
        figure(
            traces, height, showlegend=False, annotations=names, margin={"t": 42 if len(outcomes) > 1 else 28}, **layout
        ),
        table,
    )


def film(outcome: PlaygroundOutcome) -> Panel:
    """The optimisation, played or scrubbed in the browser."""
    path = outcome.film()
    chart = figure(
        [_contour(outcome, outcome.truth, ""), _outlines(path[0][0])],
        520,
        showlegend=False,
        **_plane(outcome, 0, [0.15, 0.85]),
    )
    chart.frames = [
        {"name": str(i), "data": [_outlines(mixture)], "traces": [1]} for i, (mixture, _) in enumerate(path)
    ]
    motion = {"mode": "immediate", "transition": {"duration": 0}}
    steps = [
        {
            "label": f"{error:.3f}",
            "method": "animate",
            "args": [[str(i)], motion | {"frame": {"duration": 0, "redraw": False}}],
        }
        for i, (_, error) in enumerate(path)
    ]
    buttons = [
        {
            "label": "Play",
            "method": "animate",
            "args": [None, motion | {"frame": {"duration": 140, "redraw": False}, "fromcurrent": True}],
        },
        {"label": "Pause", "method": "animate", "args": [[None], motion | {"frame": {"duration": 0, "redraw": False}}]},
    ]
    chart.update_layout(
        sliders=[
            {
                "steps": steps,
                "x": 0.15,
                "len": 0.7,
                "pad": {"t": 45},
                "currentvalue": {"prefix": "KL divergence from the truth: "},
            }
        ],
        updatemenus=[
            {
                "type": "buttons",
                "buttons": buttons,
                "x": 0.1,
                "y": 0,
                "pad": {"t": 60},
                "showactive": False,
                "font": {"color": GREY},
            }
        ],
    )
    return Panel(
        "The optimisation, step by step",
        chart,
        pd.DataFrame({"Frame": range(len(path)), "KL divergence": [error for _, error in path]}),
    )


def marginals(outcome: PlaygroundOutcome, compared: dict[str, PlaygroundOutcome] | None = None) -> Panel:
    """The truth under this outcome's approximation, or under each of `compared`."""
    curves = {
        name: other.marginals()["Approximation"] for name, other in (compared or {"Approximation": outcome}).items()
    }
    table, traces, layout = outcome.marginals().drop(columns="Approximation").assign(**curves), [], dict[str, Any]()
    for i, ((axis, part), domain) in enumerate(zip(table.groupby("axis"), spans(2, 0.05), strict=True)):
        shared = {"type": "scatter", "x": part["value"], "xaxis": f"x{suffix(i)}", "showlegend": not i}
        traces.append(
            shared
            | {
                "y": part["Truth"],
                "name": "Truth",
                "fill": "tozeroy",
                "fillcolor": colour(0, 0.25),
                "line": {"color": colour(0)},
            }
        )
        traces += [
            shared | {"y": part[name], "name": plain(name), "line": {"color": colour(c), "width": 2.5}}
            for c, name in enumerate(curves, 1)
        ]
        layout[f"xaxis{suffix(i)}"] = {
            "domain": domain,
            "title": {"text": f"{('First', 'Second')[i]} unknown ({axis})"},
        }
    return Panel("Each unknown on its own", figure(traces, 300, None, "Probability density", **layout), table)


def surfaces(outcome: PlaygroundOutcome) -> Panel:
    traces, layout, top = [], dict[str, Any](annotations=[]), 1.3 * outcome.truth.max()
    for i, (title, density, domain) in enumerate(
        zip(("The truth", "The approximation"), (outcome.truth, outcome.density), spans(2), strict=True)
    ):
        shades = [(0, "#DCE6EE"), (1, colour(i))]
        traces.append(
            {
                "type": "surface",
                "x": outcome.axes[0],
                "y": outcome.axes[1],
                "z": density.astype(np.float32),
                "scene": f"scene{suffix(i)}",
                "colorscale": shades,
                "showscale": False,
            }
        )
        axes = {
            f"{axis}axis": {"title": {"text": name}, "showbackground": False}
            for axis, name in zip("xyz", ("x", "y", "Density"), strict=True)
        }
        layout[f"scene{suffix(i)}"] = axes | {
            "domain": {"x": domain},
            "zaxis": axes["zaxis"] | {"range": [0, top]},
            "aspectratio": {"x": 1, "y": 1, "z": 0.6},
        }
        layout["annotations"].append(heading(f"<b>{title}</b>", sum(domain) / 2))
    return Panel("The two as surfaces", figure(traces, 440, **layout), outcome.tables(())["densities"])


def forest(outcomes: Sequence[LogisticOutcome], height: int = 440, names: Sequence[str] = (), most: int = 25) -> Panel:
    """The first outcome's largest effects, with the others' intervals just under each."""
    tables = [outcome.effects().assign(**({"method": names[i]} if names else {})) for i, outcome in enumerate(outcomes)]
    shown = (
        tables[0].loc[tables[0]["mean"].abs().nlargest(most).index].sort_values("mean", ascending=False)["predictor"]
    )
    traces = []
    for i, table in enumerate(tables):
        part = table.drop_duplicates("predictor").set_index("predictor").reindex(shown)
        errors = {
            "array": part["high"] - part["mean"],
            "arrayminus": part["mean"] - part["low"],
            "width": 0,
            "thickness": 3,
            "color": colour(1 - i),
        }
        rows = np.arange(len(part)) + 0.26 * (i - (len(tables) - 1) / 2)
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": part["mean"],
                "y": rows,
                "error_x": errors,
                "name": plain(table["method"].iloc[0]),
                "marker": {"color": colour(1 - i), "size": 10},
                "hovertemplate": "%{x:.2f}",
            }
        )
    x = "← lowers the chance · Effect on the log odds of one standard deviation more, with 90% interval · raises it →"
    chart = figure(
        traces,
        max(height, 110 + 24 * len(shown)),
        x,
        showlegend=True,
        xaxis={"zeroline": True, "zerolinecolor": GREY, "showgrid": True},
        yaxis=categories(shown.tolist()),
    )
    return Panel("Each predictor's effect", chart, pd.concat(tables))


def pairs(outcome: LogisticOutcome, exact: LogisticOutcome, parameters: Sequence[int]) -> Panel:
    """Each pair of parameters: the approximation's draws over the exact sampler's."""
    combinations, traces, layout = list(itertools.combinations(parameters, 2)), [], dict[str, Any]()
    for i, (pair, domain) in enumerate(zip(combinations, spans(len(combinations), 0.08), strict=True)):
        number = suffix(i)
        for source, index, opacity in ((exact, 0, 0.4), (outcome, 1, 0.5)):
            x, y = source.summary.draws[-SHOWN_DRAWS:, list(pair)].T.astype(np.float32)
            traces.append(
                {
                    "type": "scatter",
                    "mode": "markers",
                    "x": x,
                    "y": y,
                    "xaxis": f"x{number}",
                    "yaxis": f"y{number}",
                    "name": plain(source.method),
                    "showlegend": not i,
                    "marker": {"color": colour(index, opacity), "size": 4},
                    "hoverinfo": "skip",
                }
            )
        layout[f"xaxis{number}"] = {
            "domain": domain,
            "anchor": f"y{number}",
            "title": {"text": plain(outcome.parameters[pair[0]], 30)},
        }
        layout[f"yaxis{number}"] = {
            "anchor": f"x{number}",
            "title": {"text": plain(outcome.parameters[pair[1]], 30), "standoff": 4},
        }
    table = pd.DataFrame(outcome.summary.draws, columns=outcome.parameters).iloc[:, list(parameters)]
    return Panel("Pairs of parameters", figure(traces, 360, **layout), table)


def overlaid(draws: dict[str, pd.DataFrame]) -> Panel:
    """The density of each column of draws, with the runs laid over each other."""
    parameters, traces, rows, layout = next(iter(draws.values())).columns, [], [], dict[str, Any]()
    for i, (parameter, domain) in enumerate(zip(parameters, spans(len(parameters), 0.03), strict=True)):
        edges = np.histogram_bin_edges(np.concatenate([table[parameter] for table in draws.values()]), 30)
        for c, (run, table) in enumerate(draws.items()):
            x, y = (edges[1:] + edges[:-1]) / 2, np.histogram(table[parameter], edges, density=True)[0]
            rows.append(pd.DataFrame({"run": run, "parameter": parameter, "value": x, "density": y}))
            traces.append(
                {
                    "type": "scatter",
                    "x": x,
                    "y": y,
                    "xaxis": f"x{suffix(i)}",
                    "yaxis": f"y{suffix(i)}",
                    "name": plain(run),
                    "showlegend": not i,
                    "fill": "tozeroy",
                    "fillcolor": colour(1 - c, 0.2),
                    "line": {"color": colour(1 - c)},
                }
            )
        layout[f"xaxis{suffix(i)}"] = {
            "domain": domain,
            "anchor": f"y{suffix(i)}",
            "title": {"text": plain(parameter, 22)},
        }
        layout[f"yaxis{suffix(i)}"] = {"anchor": f"x{suffix(i)}", "showticklabels": False}
    return Panel("Both runs' posteriors", figure(traces, 280, None, "Density", **layout), pd.concat(rows))


def calibration(table: pd.DataFrame) -> Panel:
    traces = [
        {
            "type": "scatter",
            "x": [0, 1],
            "y": [0, 1],
            "mode": "lines",
            "line": {"color": GREY, "dash": "dot"},
            "name": "Perfect",
        }
    ]
    traces += [
        {"type": "scatter", "x": part["Predicted"], "y": part["Observed"], "name": name, "line": {"color": colour(i)}}
        for i, (name, part) in enumerate(table.groupby("Method", sort=False))
    ]
    chart = figure(
        traces,
        400,
        "Predicted chance",
        "Share that came true",
        xaxis={"tickformat": ".0%"},
        yaxis={"tickformat": ".0%"},
    )
    return Panel("Calibration on held-out rows", chart, table)


def slice_levels(positions: Array) -> list[float]:
    """The heights at which a volume can be cut; none for a single slice."""
    return np.unique(positions[:, 2]).tolist() if positions.shape[1] > 2 else []


def brain_images(
    positions: Array,
    images: dict[str, Array],
    height: int = 440,
    level: float | None = None,
    sources: pd.DataFrame | None = None,
) -> Panel:
    """Images (V,) on the first one's scale. A volume is cut at `level`; `sources` are ringed on the last image."""
    levels = slice_levels(positions)
    level = levels[len(levels) // 2] if levels and level is None else level
    cut = positions[:, 2] == level if levels else np.ones(len(positions), dtype=bool)
    (x, column), (y, row) = (np.unique(axis.round(6), return_inverse=True) for axis in positions[cut, :2].T)
    reach, traces, layout = (
        float(np.quantile(np.abs(next(iter(images.values()))), 0.995)) + 1e-9,
        [],
        dict[str, Any](annotations=[]),
    )
    for i, ((title, values), domain) in enumerate(zip(images.items(), spans(len(images)), strict=True)):
        number, bar = suffix(i), {"title": {"text": "Activity"}, "thickness": 10, "len": 0.7, "outlinewidth": 0}
        place = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
        if len(x) * len(y) <= 20 * cut.sum():
            grid = np.full((len(y), len(x)), np.nan, dtype=np.float32)
            grid[row, column] = values[cut]
            traces.append(
                place
                | {
                    "type": "heatmap",
                    "x": x,
                    "y": y,
                    "z": grid,
                    "colorscale": DIVERGING,
                    "zmin": -reach,
                    "zmax": reach,
                    "showscale": not i,
                    "colorbar": bar,
                    "hoverongaps": False,
                }
            )
        else:  # Voxels that lie on no grid.
            marker = {
                "color": values[cut],
                "colorscale": DIVERGING,
                "cmin": -reach,
                "cmax": reach,
                "showscale": not i,
                "colorbar": bar,
            }
            traces.append(place | {"type": "scatter", "mode": "markers", "x": x[column], "y": y[row], "marker": marker})
        layout[f"xaxis{number}"] = {
            "domain": domain,
            "anchor": f"y{number}",
            "visible": False,
            "range": [x[0] - 0.02, x[-1] + 0.02],
        }
        layout[f"yaxis{number}"] = {
            "anchor": f"x{number}",
            "scaleanchor": f"x{number}",
            "visible": False,
            "range": [y[0] - 0.02, y[-1] + 0.02],
        }
        layout["annotations"].append(heading(f"<b>{plain(title, 110 // len(images))}</b>", sum(domain) / 2))
    if sources is not None:
        radius = np.sqrt(np.maximum(sources["radius"] ** 2 - ((sources["z"] - level) ** 2 if levels else 0.0), 0.0))
        ring = {"type": "circle", "xref": f"x{number}", "yref": f"y{number}", "line": {"color": GREY, "width": 1}}
        layout["shapes"] = [
            ring | {"x0": a - r, "x1": a + r, "y0": b - r, "y1": b + r}
            for a, b, r in zip(sources["x"], sources["y"], radius, strict=True)
            if 0 < r < 0.3
        ]
    table = pd.DataFrame(positions, columns=list("xyz"[: positions.shape[1]])).assign(**images)
    return Panel(
        "The data beside their reconstruction",
        figure(traces, height, showlegend=False, margin={"t": 40}, **layout),
        table,
    )
