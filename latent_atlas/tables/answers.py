"""The natural order of a column's answers."""

import re

import numpy as np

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


NO_OPINION = re.compile(r"don.t know|not sure|unsure|not applicable|^n/a|prefer not|refused|^other|no answer")


def natural_order(answers: list[str]) -> list[str]:
    """Along a known scale or by the numbers in them, else alphabetically; answers like "don't know" go last."""
    proper = {answer.casefold() for answer in answers if not NO_OPINION.search(answer.casefold())}
    scale = next((steps for steps in (s.split("|") for s in SCALES) if proper <= set(steps)), [])

    def place(answer: str) -> tuple[bool, float, str]:
        text = answer.casefold()
        number = re.search(r"(?:^-)?\d+(?:\.\d+)?", text.replace(",", ""))
        position = scale.index(text) if text in scale else float(number[0]) if number else np.inf
        nudge = bool(re.match(r"more|over|above|>", text)) - bool(re.match(r"less|under|below|fewer|<", text))
        return text not in proper, position + 1e-6 * nudge, text

    return sorted(answers, key=place)
