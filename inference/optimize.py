"""The L-BFGS ascent that the models share.

A line search on a log density often meets a non-finite value, and this one steps back from it, where SciPy's
L-BFGS-B stops. It also takes a natural scale for each variable.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inference.records import Array

Objective = Callable[[Array], tuple[float, Array]]

SUFFICIENT_GAIN = 1e-4
MOST_BACKTRACKS = 30


class Ascent(NamedTuple):
    point: Array
    value: float
    converged: bool


def maximize(
    objective: Objective,
    start: Array,
    *,
    steps: int,
    tolerance: float = 1e-9,
    scale: Array | float = 1.0,
    memory: int = 8,
    on_step: Callable[[Array, float], None] | None = None,
) -> Ascent:
    """Climb `objective`, which returns a value and its gradient (D,), from `start` (D,).

    `scale` is each variable's natural step, about 1/sqrt(curvature). The value never falls; the climb
    has converged when three steps running gain less than `tolerance`, or no step gains at all.
    """
    point = np.array(start, dtype=float)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=memory)
    with np.errstate(all="ignore"):
        value, gradient = objective(point)
        gradient = gradient * scale
        small_gains = 0
        for _ in range(steps):
            direction = _direction(gradient, history)
            slope, length = float(gradient @ direction), 1.0
            if not slope > 0:
                return Ascent(point, value, slope == 0)
            for _ in range(MOST_BACKTRACKS):
                trial = point + length * scale * direction
                trial_value, trial_gradient = objective(trial)
                gain = trial_value - value
                finite = np.isfinite(gain) and np.isfinite(trial_gradient.sum())
                if finite and gain >= SUFFICIENT_GAIN * length * slope:
                    break
                peak = 0.5 * length * slope / (length * slope - gain) if finite else 0.1
                length *= min(max(peak, 0.1), 0.5)
            else:
                if not history:
                    return Ascent(point, value, True)
                history.clear()
                continue
            trial_gradient = trial_gradient * scale
            move, change = length * direction, gradient - trial_gradient
            if (curvature := float(move @ change)) > 1e-10 * float(change @ change):
                history.append((move, change, curvature))
            else:  # Convex here: what was learned elsewhere would keep the steps needlessly short.
                history.clear()
            point, value, gradient = trial, trial_value, trial_gradient
            if on_step is not None:
                on_step(point, value)
            small_gains = small_gains + 1 if gain < tolerance else 0
            if small_gains == 3:
                return Ascent(point, value, True)
    return Ascent(point, value, False)


def _direction(gradient: Array, history: deque[tuple[Array, Array, float]]) -> Array:
    if not history:
        return gradient / max(float(np.abs(gradient).max()), 1e-300)
    direction = gradient.copy()
    weights = []
    for move, change, curvature in reversed(history):
        weights.append(float(move @ direction) / curvature)
        direction -= weights[-1] * change
    _, change, curvature = history[-1]
    direction *= curvature / float(change @ change)
    for (move, change, curvature), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - float(change @ direction) / curvature) * move
    return direction
