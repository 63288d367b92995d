"""Columns of words: the natural order of their answers, and whether they are free text."""

import re

import numpy as np
import pandas as pd

SCALES = [
    (
        "strongly disagree|disagree|somewhat disagree|slightly disagree|neither agree nor disagree|neutral|slightly "
        "agree|somewhat agree|agree|strongly agree"
    ),
    "very dissatisfied|dissatisfied|somewhat dissatisfied|neutral|somewhat satisfied|satisfied|very satisfied",
    "very difficult|difficult|somewhat difficult|neither easy nor difficult|somewhat easy|easy|very easy",
    "very unlikely|unlikely|somewhat unlikely|neutral|somewhat likely|likely|very likely",
    "never|rarely|seldom|occasionally|sometimes|often|usually|very often|always",
    "very poor|poor|fair|average|good|very good|excellent",
    "very low|low|medium|moderate|high|very high",
    "spend less|too little|less|about right|more|too much|spend more",
    "no|maybe|in between|yes",
]  # fmt: skip


_NO_OPINION = re.compile(r"don.t know|not sure|unsure|not applicable|^n/a|prefer not|refused|^other|no answer")


def natural_order(answers: list[str]) -> list[str]:
    """Along a known scale or by the numbers in them, else alphabetically; answers like "don't know" go last."""
    proper = {answer.casefold() for answer in answers if not _NO_OPINION.search(answer.casefold())}
    scale = next((steps for steps in (s.split("|") for s in SCALES) if proper <= set(steps)), [])

    def place(answer: str) -> tuple[bool, float, str]:
        text = answer.casefold()
        number = re.search(r"(?:^-)?\d+(?:\.\d+)?", text.replace(",", ""))
        position = scale.index(text) if text in scale else float(number[0]) if number else np.inf
        nudge = bool(re.match(r"more|over|above|>", text)) - bool(re.match(r"less|under|below|fewer|<", text))
        return text not in proper, position + 1e-6 * nudge, text

    return sorted(answers, key=place)


def is_free_text(values: pd.Series) -> bool:
    counts = values[values != ""].value_counts()
    singles = int((counts == 1).sum())
    return (
        len(counts) > 200
        or (singles > 8 and singles > 0.3 * counts.sum())
        or (singles > 30 and singles > 0.6 * len(counts))
    )
