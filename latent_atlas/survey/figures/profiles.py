"""Each class's answers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from plotly.colors import qualitative, sample_colorscale

from latent_atlas.analysis.groups import Groups
from latent_atlas.figures.charts import categories
from latent_atlas.figures.sketch import Series, Sketch
from latent_atlas.figures.theme import Panel, colour, figure, plain
from latent_atlas.survey.reading.labels import cleaned
from latent_atlas.survey.reading.questions import Question

# Brown to teal, which no class has and which survives colour blindness.
RATINGS = [
    [0.0, "rgb(140,81,10)"],
    [0.25, "rgb(216,179,101)"],
    [0.5, "rgb(205,205,200)"],
    [0.75, "rgb(90,180,172)"],
    [1.0, "rgb(1,102,94)"],
]
LABEL_WIDTH = 300


def _question_heading(words: str, text: str, y: float, margin: int) -> dict[str, object]:
    place = {"x": 0, "xref": "paper", "xshift": 5 - margin, "xanchor": "left", "y": y}
    return place | {"text": words, "hovertext": plain(cleaned(text), 80, 8), "showarrow": False}


def outline(table: pd.DataFrame, groups: Groups) -> Panel:
    """The profile plot: a line for each class across the questions, with 95% intervals."""
    traces, span = [], table["axis_to"] - table["axis_from"]
    heights = table[["estimate", "low", "high"]].sub(table["axis_from"], axis=0).div(span, axis=0)
    numeric = table["answer"].str.startswith("mean, from") & (span != 1)
    for k, group in enumerate(groups):
        own = table["class"] == k + 1
        at, styles = heights[own], np.where(numeric[own], ".4g", ".0%")
        hover = [
            f"{plain(cleaned(r.question), 60, 5)}<br>{plain(r.answer, 60)}: {r.estimate:{s}} ({r.low:{s}} to "
            f"{r.high:{s}})"
            for r, s in zip(table[own].itertuples(), styles, strict=True)
        ]
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "x": np.arange(len(at)) + 0.3 * ((k + 0.5) / len(groups) - 0.5),
                "y": at["estimate"],
                "name": plain(group.name),
                "line": {"color": colour(group.colour)},
                "marker": {"symbol": k % 8, "size": 8},
                "error_y": {
                    "array": at["high"] - at["estimate"],
                    "arrayminus": at["estimate"] - at["low"],
                    "width": 0,
                    "thickness": 1.5,
                },
                "hovertext": hover,
                "hovertemplate": "%{hovertext}",
            }
        )
    rows = table[table["class"] == 1]
    width = max(125 // len(rows), 10)
    ticks = [f"{plain(r.label, width, 5)}<br><i>{plain(r.answer, width, 3)}</i>" for r in rows.itertuples()]
    across = {"tickvals": list(range(len(rows))), "ticktext": ticks, "tickangle": 0, "tickfont": {"size": 11}}
    up = "Share of the class" + ", or place in the range" * bool(numeric.any())
    chart = figure(
        traces,
        460 + 18 * (len(groups) // 2),
        None,
        up,
        xaxis=across,
        yaxis={"tickformat": ".0%", "range": [-0.02, 1.02]},
    )
    series = [Series.of(g.name, g.colour, heights[table["class"] == k], "estimate") for k, g in enumerate(groups, 1)]
    labels = [f"{row.label}: {row.answer}" for row in rows.itertuples()]
    sketch = Sketch("Each class's profile", "lines", labels, series, f"{up}, with 95% interval")
    return Panel(sketch.title, chart, table, sketches=[sketch])


def _answers_sketch(rows: pd.DataFrame, groups: Groups, colours: Sequence[int | str]) -> Sketch:
    """One question's rows, as a bar for each class. Answers beyond the `colours` given are grey."""
    shares = rows["probability"].to_numpy().reshape(len(groups), -1).T
    shades = [*colours, *[-1] * len(shares)]
    series = [Series(*parts) for parts in zip(rows["answer"], shades, shares, strict=False)]
    return Sketch(
        f"Answers by class: {rows['label'].iloc[0]}",
        "stack",
        [group.name for group in groups],
        series,
        "Share of the class",
    )


def ratings(table: pd.DataFrame, questions: list[Question], groups: Groups) -> Panel:
    """Diverging bars, centred on each scale's middle. Answers off the scale stand apart on the right."""
    traces, headings, sketches, step = [], [], [], len(groups) + 1.6
    for row, question in enumerate(questions):
        own, steps = table[table["question"] == question.text], len(question.scale)
        shares = own["probability"].to_numpy().reshape(len(groups), -1)
        answers = own["answer"].tolist()[: shares.shape[1]]
        edges = np.cumsum(np.pad(shares, ((0, 0), (1, 0))), axis=1)
        middle = (edges[:, steps // 2] + edges[:, (steps + 1) // 2]) / 2
        colours = sample_colorscale(RATINGS, np.linspace(0, 1, steps).tolist())
        sketches.append(_answers_sketch(own, groups, colours))
        for i, answer in enumerate(answers):
            traces.append(
                {
                    "type": "bar",
                    "orientation": "h",
                    "base": edges[:, i] - middle if i < steps else 1.05 + edges[:, i] - edges[:, steps],
                    "x": shares[:, i],
                    "y": row * step + np.arange(len(groups)),
                    "width": 0.85,
                    "marker": {"color": colours[i] if i < steps else colour(-1, 0.35), "line": {"width": 0}},
                    "text": [f"{share:.0%}" * int(share >= 0.1) for share in shares[:, i]],
                    "textposition": "inside",
                    "insidetextanchor": "middle",
                    "hovertext": [f"{plain(answer, 60, 3)}: {share:.1%}" for share in shares[:, i]],
                    "hoverinfo": "text",
                }
            )
        named = range(steps) if sum(map(len, answers[:steps])) < 75 else (0, steps - 1)
        key = [f'<span style="color:{colours[i]}">■</span> {plain(answers[i], 36, 1)}' for i in named]
        words = f"<b>{plain(question.label)}</b>   {'  '.join(key)}"
        headings.append(_question_heading(words, question.text, row * step - 1.1, LABEL_WIDTH))
    rows = (np.arange(len(questions))[:, None] * step + np.arange(len(groups))).ravel()
    right = max(1.0, *(float((trace["base"] + trace["x"]).max()) for trace in traces))
    ticks = {"tickvals": [-1, -0.5, 0, 0.5, 1], "ticktext": ["100%", "50%", "0", "50%", "100%"], "tickangle": 0}
    down = {"tickvals": rows, "range": [rows[-1] + 0.7, -1.8], "automargin": False}
    chart = figure(
        traces,
        int(110 + 23 * rows[-1]),
        "Share of the class on each side of the middle" + ". Grey: off the scale" * (right > 1),
        barmode="overlay",
        showlegend=False,
        annotations=headings,
        margin={"l": LABEL_WIDTH},
        xaxis=ticks | {"range": [-1, right], "zeroline": True},
        yaxis=categories([group.name for group in groups] * len(questions), 48) | down,
    )
    return Panel("Rating scales in each class", chart, table, sketches=sketches)


def squares(title: str, table: pd.DataFrame, groups: Groups) -> Panel:
    """The paper's plot: a column per class, and for each answer a square whose area is its probability."""
    rows = table.iloc[: len(table) // len(groups)]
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
        _question_heading(f"<b>{plain(row.label)}</b>", row.question, y - 1, 230)
        for row, y in zip(rows[starts].itertuples(), position[starts], strict=True)
    ]
    names = [f"<b>{plain(group.name, max(120 // len(groups), 8), 5)}</b>" for group in groups]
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
    sketches = [_answers_sketch(own, groups, qualitative.Safe) for _, own in table.groupby("question", sort=False)]
    return Panel(title, chart, table, sketches=sketches)
