"""A Plotly figure that no chart of PowerPoint's resembles, such as an alluvial plot, traced as shapes and images."""

import html
import re
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from pptx.util import Inches

from inference.records import Array
from latent_atlas.figures import theme
from latent_atlas.handouts.slides import canvas
from latent_atlas.handouts.slides.canvas import BODY, MUTED, Box

PLOT = Box(BODY.left + 0.4, BODY.top + 0.35, BODY.width - 0.6, BODY.height - 1.0)
IMAGE_SIDE, BANDS = 900, 10


class Axes(NamedTuple):
    box: Box
    x: Array  # the range from left to right
    y: Array  # from bottom to top

    def at(self, x: Any, y: Any) -> tuple[Any, Any]:
        across, up = ((np.asarray(v, float) - ends[0]) / (ends[1] - ends[0]) for v, ends in ((x, self.x), (y, self.y)))
        return self.box.left + across * self.box.width, self.box.top + (1 - up) * self.box.height

    def between(self, x: Any, y: Any) -> Box:
        across, down = self.at(x, y)
        return Box(across.min(), down.min(), np.ptp(across), np.ptp(down))


def draw(slide: Any, panel: theme.Panel) -> None:
    layout, subplots = panel.figure.layout.to_plotly_json(), dict[str, list[dict[str, Any]]]()
    for trace in (trace.to_plotly_json() for trace in panel.figure.data):
        if np.isfinite(np.array(trace["x"], float)).any():
            subplots.setdefault(trace.get("xaxis", "x")[1:], []).append(trace)
    axes = {number: _axes(slide, layout, number, traces) for number, traces in subplots.items()}
    for number, traces in subplots.items():
        for trace in traces:
            {"scatter": _scatter, "bar": _bars}.get(trace["type"], _surface)(slide, axes[number], trace)
    for ring in (shape for shape in layout.get("shapes", ()) if shape["type"] == "circle"):
        turn = np.exp(2j * np.pi * np.linspace(0, 1, 49))
        x, y = (
            (ring[f"{n}0"] + ring[f"{n}1"] + (ring[f"{n}1"] - ring[f"{n}0"]) * part) / 2
            for n, part in (("x", turn.real), ("y", turn.imag))
        )
        _scatter(slide, axes[ring["xref"][1:]], {"x": x, "y": y, "line": ring["line"]})
    for note in layout.get("annotations", ()):
        if note.get("xref") == "paper":
            box = Box(PLOT.left + note["x"] * PLOT.width - 2.5, BODY.top, 5, 0.3)
            canvas.label(slide, box, _words(note["text"]), 14, "center")
        else:
            x, y = axes[""].at(note["x"], note["y"])
            width = min(axes[""].at(note["x"] + 0.85, 0)[0], BODY.left + BODY.width + 0.4) - x
            canvas.label(slide, Box(x + 0.05, y - 0.1, width, 0.2), _words(note["text"]), 10 if width < 4 else 12)


def _words(markup: str) -> str:
    return html.unescape(re.sub("<[^>]*>", "", markup.replace("<br>", " ")))


def _axes(slide: Any, layout: dict[str, Any], number: str, traces: list[dict[str, Any]]) -> Axes:
    """One subplot's place, with its labels drawn."""
    across, up = layout.get(f"xaxis{number}", {}), layout.get(f"yaxis{number}", {})
    seen = {name: np.concatenate([np.array(trace[name], float) for trace in traces]) for name in "xy"}
    x, y = (
        np.array(axis.get("range", (np.nanmin(seen[name]), np.nanmax(seen[name]) + 1e-9)))
        for name, axis in (("x", across), ("y", up))
    )
    start, stop = across.get("domain", (0, 1))
    room = size = np.array([(stop - start) * PLOT.width, PLOT.height])
    if up.get("scaleanchor"):
        size = np.ptp([x, y], axis=1) * (room / np.ptp([x, y], axis=1)).min()
    axes = Axes(Box(PLOT.left + start * PLOT.width + (room[0] - size[0]) / 2, PLOT.top, *size), x, y)
    if not across.get("visible", True):
        return axes
    bottom = PLOT.top + PLOT.height
    ticks = across.get("tickvals", x)
    for value, words in zip(ticks, across.get("ticktext") or [f"{tick:.3g}" for tick in ticks], strict=True):
        left = np.clip(axes.at(value, 0)[0], axes.box.left + 0.15, axes.box.left + axes.box.width - 0.15)
        canvas.label(slide, Box(left - 1, bottom + 0.03, 2, 0.25), _words(words), 12, "center")
    for value in y if up.get("showticklabels", True) else ():
        canvas.label(
            slide, Box(axes.box.left - 0.65, axes.at(0, value)[1] - 0.1, 0.6, 0.2), f"{value:.3g}", 12, "right"
        )
    below, beside = Box(axes.box.left, bottom + 0.33, axes.box.width, 0.25), Box(-1.4, PLOT.top + 2.1, 4, 0.3)
    for axis, box, turn in ((across, below, 0), (up, beside, -90)):
        if title := axis.get("title", {}).get("text"):
            canvas.label(slide, box, _words(title), 12, "center", MUTED).rotation = turn
    return axes


def _scatter(slide: Any, axes: Axes, trace: dict[str, Any]) -> None:
    points, marker = np.column_stack(axes.at(trace["x"], trace["y"])), trace.get("marker", {})
    corner = np.array(axes.box[:2])
    inside = ((points >= corner) & (points <= corner + axes.box[2:])).all(1)
    if trace.get("mode") == "markers":
        shades = marker.get("color", theme.colour(0))
        shades = [shades] * len(points) if isinstance(shades, str) else _as_text(_shaded(shades, marker, "c"))
        radii = np.broadcast_to(marker.get("size", 6), len(points)) / 144
        for n in np.flatnonzero(inside & bool(marker.get("opacity", 1))):
            canvas.block(slide, Box(*np.r_[points[n] - radii[n], [2 * radii[n]] * 2]), shades[n], round_=True)
        return
    filled = trace.get("fill") == "toself"
    for rows in np.split(np.arange(len(points)), np.flatnonzero(~inside)):
        if len(piece := (Inches(1) * points[rows[inside[rows]]]).tolist()) > 1:
            shape = slide.shapes.build_freeform(*piece[0]).add_line_segments(piece[1:], filled).convert_to_shape()
            line = trace.get("line", {}).get("color", theme.colour(0))
            canvas.painted(shape, *((trace["fillcolor"], None) if filled else (None, line)))


def _bars(slide: Any, axes: Axes, trace: dict[str, Any]) -> None:
    """The upright, floating bars of an alluvial plot."""
    parts = (trace["x"], trace["base"], trace["y"], trace["marker"]["color"], trace["text"], trace["textfont"]["color"])
    for x, base, height, shade, words, ink in zip(*parts, strict=True):
        box = axes.between((x - trace["width"] / 2, x + trace["width"] / 2), (base, base + height))
        canvas.block(slide, box, shade)
        if words:
            canvas.label(slide, box, words, 10, "center", canvas.solid(ink))


def _shaded(values: Any, style: dict[str, Any], prefix: str) -> Array:
    """Red, green, blue and opacity (..., 4) under a Plotly colour scale. NaN is clear."""
    stops, colours = zip(*style["colorscale"], strict=True)
    position = (np.asarray(values, float) - style[f"{prefix}min"]) / (style[f"{prefix}max"] - style[f"{prefix}min"])
    parts = np.array([canvas.rgba(colour) for colour in colours]).T
    return np.nan_to_num(np.stack([np.interp(position, stops, part) for part in parts], axis=-1))


def _as_text(shades: Array) -> list[str]:
    return ["rgba({:.0f},{:.0f},{:.0f},{:.3f})".format(*shade) for shade in shades]


def _surface(slide: Any, axes: Axes, trace: dict[str, Any]) -> None:
    """A heat map's cells, or a contour plot's bands."""
    smooth = trace["type"] == "contour"
    grid = Image.fromarray(np.array(trace["z"], np.float32)[::-1].copy())
    values = np.asarray(
        grid.resize((IMAGE_SIDE,) * 2, Image.Resampling.BICUBIC if smooth else Image.Resampling.NEAREST)
    )
    shades = _shaded(values, trace, "z")
    if smooth:
        shades[..., 3] = np.floor(BANDS * values / trace["zmax"]).clip(0, BANDS) / BANDS
    image = Image.fromarray((shades * [1, 1, 1, 255]).round().astype(np.uint8))
    box = axes.between(*(np.asarray(trace[name])[[0, -1]] for name in "xy"))
    canvas.picture(slide, box, image, "A density" if smooth else "An image of activity")
    if trace.get("showscale"):
        words = f"Activity runs from {trace['zmin']:.2g} (blue) to {trace['zmax']:.2g} (orange)."
        canvas.label(slide, Box(PLOT.left, PLOT.top + PLOT.height + 0.2, PLOT.width, 0.3), words, 12, "center", MUTED)
