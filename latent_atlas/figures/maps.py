"""The one map: any number of layers over the same places, side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inference.records import Array
from latent_atlas.analysis.groups import Groups
from latent_atlas.figures.canvas import Canvas
from latent_atlas.figures.theme import (
    CLEAR,
    NOTHING,
    Panel,
    Scale,
    colour,
    colour_key,
    figure,
    heading,
    plain,
    ramp,
    spans,
    suffix,
)

MOST_DRAWN_SHAPES = 5000  # over all layers; beyond this the browser is quicker with a picture
KEY_MARGIN = 120


@dataclass(frozen=True)
class Layer:
    """Values (N,), NaN where masked. `title` must already be plain."""

    title: str
    values: Array
    scale: Scale
    low: float
    high: float
    number_format: str = ".0%"
    notes: Sequence[str] | None = None  # plain text per place, shown on hover in place of the value


def is_overview(canvas: Canvas, layers: int = 1) -> bool:
    return len(canvas.rows) * layers > MOST_DRAWN_SHAPES or len(canvas.rows) > MOST_DRAWN_SHAPES / 2


def area_map(
    title: str, canvas: Canvas, layers: Sequence[Layer], table: pd.DataFrame, height: int, *,
    key: str | None = None, key_scale: Scale | None = None, per_row: int | None = None, legend: Groups = (),
) -> Panel:  # fmt: skip
    """`key` titles a colour bar, which takes the first layer's range; `legend` lists groups instead."""
    per_row = per_row or len(layers)
    columns, rows = spans(per_row), spans(math.ceil(len(layers) / per_row), 0.11)[::-1]
    layout: dict[str, Any] = {"annotations": [], "images": []}
    traces: list[dict[str, Any]] = []
    draw = _picture if is_overview(canvas, len(layers)) else _shapes
    for i, layer in enumerate(layers):
        domain = {"x": columns[i % per_row], "y": rows[i // per_row]}
        traces += draw(canvas, layer, suffix(i), domain, layout, len(layers))
        layout["annotations"].append(heading(layer.title, sum(domain["x"]) / 2, domain["y"][1]))
    first = layers[0]
    if key:
        place = {"x": 0, "xanchor": "left", "xref": "container", "tickformat": first.number_format}
        traces.append(colour_key(key, key_scale or first.scale, first.low, first.high, **place))
    traces += [
        NOTHING | {"name": plain(g.name, 30), "marker": {"color": colour(g.colour), "size": 12, "symbol": "square"}}
        for g in legend
    ]
    hidden = {"visible": False, "fixedrange": draw is _shapes}
    layout["xaxis"], layout["yaxis"] = (hidden | layout.get(axis, {}) for axis in ("xaxis", "yaxis"))
    margin = {"l": KEY_MARGIN if key else 10, "t": 38 if first.title else 6, "b": 6, "autoexpand": bool(legend)}
    key_box = {"orientation": "v", "x": 1, "y": 0.5, "yanchor": "middle", "itemclick": False, "itemdoubleclick": False}
    return Panel(
        title,
        figure(traces, height, margin=margin, showlegend=bool(legend), legend=key_box, **layout),
        table,
        canvas,
    )


def _hover(canvas: Canvas, layer: Layer, rows: Array) -> list[str]:
    values = [
        layer.notes[row] if layer.notes is not None else format(layer.values[row], layer.number_format.replace("~", ""))
        for row in rows
    ]
    return [
        f"{plain(canvas.names[row])}<br>{'not shown' if np.isnan(layer.values[row]) else value}"
        for row, value in zip(rows, values, strict=True)
    ]


def _shapes(
    canvas: Canvas, layer: Layer, number: str, domain: dict[str, Any], layout: dict[str, Any], _: int
) -> list[dict[str, Any]]:
    width, height = 1.02 * canvas.half
    layout[f"geo{number}"] = {
        "visible": False, "bgcolor": CLEAR, "domain": domain, "projection": {"type": "equirectangular"},
        "lonaxis": {"range": [-width, width]}, "lataxis": {"range": [-height, height]},
    }  # fmt: skip
    known = np.isfinite(layer.values[canvas.rows])
    line = {"color": colour(-1, 0.55), "width": 0.5 if len(canvas.rows) < 300 else 0.2}
    common = {
        "type": "choropleth",
        "geo": f"geo{number}",
        "geojson": canvas.placeholder,
        "showscale": False,
        "hoverinfo": "text",
        "zmin": layer.low,
        "zmax": layer.high,
        "marker": {"line": line},
    }
    return [
        common
        | {
            "locations": rows.tolist(),
            "z": np.nan_to_num(layer.values[rows]).astype(np.float32),
            "colorscale": scale,
            "text": _hover(canvas, layer, rows),
        }
        for rows, scale in ((canvas.rows[known], layer.scale), (canvas.rows[~known], [(0, CLEAR), (1, CLEAR)]))
        if len(rows)
    ]


def _picture(
    canvas: Canvas, layer: Layer, number: str, domain: dict[str, Any], layout: dict[str, Any], count: int
) -> list[dict[str, Any]]:
    stops = [stop for stop, _ in layer.scale]
    channels = np.array([shade[5:-1].split(",") for _, shade in layer.scale], dtype=float) * [1, 1, 1, 255]
    palette = np.column_stack([np.interp(np.linspace(0, 1, 254), stops, channel) for channel in channels.T])
    position = np.clip((layer.values[canvas.rows] - layer.low) / max(layer.high - layer.low, 1e-12), 0, 1)
    source = canvas.picture(
        np.nan_to_num(np.rint(253 * position), nan=254),
        np.vstack([palette, [138, 145, 156, 25]]),
        2 if count > 2 else 1,
    )
    (width, height), x, y = canvas.half, f"x{number}", f"y{number}"
    layout["images"].append(
        {
            "source": source,
            "xref": x,
            "yref": y,
            "x": -width,
            "y": height,
            "sizex": 2 * width,
            "sizey": 2 * height,
            "sizing": "stretch",
            "layer": "below",
        }
    )
    layout[f"xaxis{number}"] = {"visible": False, "domain": domain["x"], "range": [-width, width], "anchor": y}
    layout[f"yaxis{number}"] = {
        "visible": False,
        "domain": domain["y"],
        "range": [-height, height],
        "anchor": x,
        "scaleanchor": x,
    }
    rows, points = canvas.rows[canvas.landmarks], canvas.centres[canvas.landmarks].astype(np.float32)
    marker = {"size": 14, "color": CLEAR}
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "xaxis": x,
            "yaxis": y,
            "x": points[:, 0],
            "y": points[:, 1],
            "marker": marker,
            "customdata": rows.tolist(),
            "text": _hover(canvas, layer, rows),
            "hoverinfo": "text",
            "showlegend": False,
        }
    ]


def _share_table(names: Sequence[str], shares: Array, groups: Groups) -> pd.DataFrame:
    return pd.DataFrame(shares, pd.Index(names, name="Place"), [group.name for group in groups]).reset_index(
        allow_duplicates=True
    )


def share_maps(
    canvas: Canvas | None, names: Sequence[str], shares: Array, groups: Groups, sizes: Array, key: str, height: int
) -> Panel:
    """Each group's share (N, K) as small multiples on one scale; a strip of bars if there is no map."""
    if canvas is None:
        return _strip(names, shares, groups, key, height)
    per_row = len(groups) if len(groups) <= 7 else math.ceil(len(groups) / math.ceil(len(groups) / 7))
    top = min(math.ceil(10 * np.quantile(shares[canvas.rows], 0.997)) / 10, 1.0)
    layers = [
        Layer(
            f"<b>{plain(group.name, max(130 // per_row - 4, 12))}</b> · {size:.0%}", share, ramp(group.colour), 0.0, top
        )
        for group, share, size in zip(groups, shares.T, sizes, strict=True)
    ]
    height = max(height, 190 * math.ceil(len(groups) / per_row))
    return area_map(
        f"{key}, by place",
        canvas,
        layers,
        _share_table(names, shares, groups),
        height,
        key=key,
        key_scale=ramp(-1),
        per_row=per_row,
    )


def dominant_map(title: str, canvas: Canvas, shares: Array, groups: Groups, height: int) -> Panel:
    """Each place in its largest group's colour, paler the narrower the lead."""
    count, leader, share = len(groups), shares.argmax(1), shares.max(1)
    strength = np.clip((share - 1 / count) / max(0.9 - 1 / count, 0.1), 0, 1) if count > 1 else share
    scale = [
        stop
        for k, group in enumerate(groups)
        for stop in ((k / count, colour(group.colour, 0.3)), ((k + 1) / count, colour(group.colour)))
    ]
    notes = [f"{plain(groups[k].name)}: {value:.0%}" for k, value in zip(leader, share, strict=True)]
    layer = Layer("", leader + 0.05 + 0.9 * strength, scale, 0, count, notes=notes)
    return area_map(title, canvas, [layer], _share_table(canvas.names, shares, groups), height, legend=groups)


def value_layer(
    title: str, values: Array, scale: Scale, number_format: str, notes: Sequence[str] | None = None
) -> Layer:
    """A layer whose range ignores the odd extreme."""
    low, high = np.nanquantile(values, [0.005, 0.995]) if np.isfinite(values).any() else (0.0, 1.0)
    return Layer(plain(title), values, scale, low, max(high, low + 1e-9), number_format, notes)


def _strip(names: Sequence[str], shares: Array, groups: Groups, key: str, height: int) -> Panel:
    order = np.argsort(shares @ np.arange(len(groups)))[:: len(shares) // 600 + 1]
    common = {
        "type": "bar",
        "x": np.arange(1, len(order) + 1),
        "hovertext": [plain(names[n]) for n in order],
        "customdata": order.tolist(),
        "hovertemplate": "%{hovertext}: %{y:.0%}",
    }
    traces = [
        common
        | {"y": shares[order, k], "name": plain(g.name), "marker": {"color": colour(g.colour), "line": {"width": 0}}}
        for k, g in enumerate(groups)
    ]
    chart = figure(
        traces,
        height,
        "One bar for each, in order of blend",
        key,
        barmode="stack",
        bargap=0,
        yaxis={"tickformat": ".0%", "range": [0, 1]},
        legend={"traceorder": "normal"},
    )
    return Panel(f"{key}, by place", chart, _share_table(names, shares, groups))
