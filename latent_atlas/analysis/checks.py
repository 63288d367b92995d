"""The lines that a verdict is made of."""

from typing import Literal, NamedTuple

import numpy as np


class Check(NamedTuple):
    """One line of a verdict."""

    level: Literal["good", "caution", "note"]
    title: str
    detail: str


def check(passed: bool | np.bool_, good: str, bad: str, detail: str, advice: str = "") -> Check:
    return Check("good", good, detail) if passed else Check("caution", bad, f"{detail} {advice}".strip())
