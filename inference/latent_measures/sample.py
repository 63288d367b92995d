"""Grouped values, reduced to a table of counts on a fine grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.errors import InputError, check_memory
from inference.records import Array, Record

GRID_STEP = 0.02
NARROWEST = 0.05
HEAP_SHARE, HEAP_PEOPLE = 0.01, 5


@dataclass(frozen=True)
class Sample(Record):
    """People (G, V) per group and standardised value (V,). Original value = centre + scale * value."""

    counts: Array
    values: Array
    centre: float
    scale: float
    narrowest: float  # the least atom width that will not chase ties in the data

    @classmethod
    def of(cls, values: Any, groups: Any, weights: Any = None, group_count: int | None = None) -> "Sample":
        """Validate values (N,), groups (N,) numbered from 0, and optional survey weights (N,)."""
        values, groups = np.asarray(values, dtype=float), np.asarray(groups)
        if values.ndim != 1 or values.shape != groups.shape or len(values) < 2:
            raise InputError("Values and groups must be two lists of the same length, with two or more rows.")
        if not np.isfinite(values).all():
            raise InputError(f"Values must be finite, but row {np.isfinite(values).argmin()} is not.")
        if groups.dtype.kind not in "iu" or groups.min() < 0 or groups.max() >= (group_count or np.inf):
            raise InputError("Groups must be whole numbers from 0, below the number of groups.")
        people = np.ones(len(values)) if weights is None else _self_weighting(values, groups, weights)
        values, groups, everyone, people = values[people > 0], groups[people > 0], groups, people[people > 0]
        if np.ptp(values) == 0:
            raise InputError("Every value is the same, so there is no distribution to describe.")
        centre = float(np.average(values, weights=people))
        scale = float(np.sqrt(np.average((values - centre) ** 2, weights=people)))
        standard = (values - centre) / scale

        cell = np.unique(np.rint(standard / GRID_STEP), return_inverse=True)[1]
        shape = group_count or int(everyone.max()) + 1, int(cell.max()) + 1
        check_memory(shape[0] * shape[1], "groups")
        counts = np.bincount(np.ravel_multi_index((groups, cell), shape), people, shape[0] * shape[1])
        cell_means = np.bincount(cell, people * standard) / np.bincount(cell, people)
        return cls(counts.reshape(shape).astype(np.int32), cell_means, centre, scale, _narrowest(standard))


def _self_weighting(values: Array, groups: Array, weights: Any) -> Array:
    """Whole multiplicities (N,) that follow the weights and add up to each group's Kish effective size.

    Rounding the running total along sorted values keeps every group's distribution function within one
    person of the weighted one, and needs no randomness.
    """
    weights = np.asarray(weights, dtype=float)
    if weights.shape != values.shape or not (np.isfinite(weights) & (weights >= 0)).all() or not weights.any():
        raise InputError("Weights must be one finite number per row, none negative and not all zero.")
    total, squares = np.bincount(groups, weights), np.bincount(groups, weights**2)
    effective = np.rint(total**2 / np.maximum(squares, 1e-300))
    order = np.lexsort((values, groups))
    running = np.cumsum((weights * (effective / np.maximum(total, 1e-300))[groups])[order])
    people = np.empty(len(values))
    people[order] = np.diff(np.floor(running + 0.5), prepend=0.0)
    return people


def _narrowest(standard: Array) -> float:
    distinct, people = np.unique(standard, return_counts=True)
    heaps = distinct[people >= max(HEAP_SHARE * len(standard), HEAP_PEOPLE)]
    if not len(heaps):
        return NARROWEST
    gap = float(np.median(np.diff(heaps))) if len(heaps) > 1 else 0.0
    return float(np.clip(0.7 * gap, 3 * NARROWEST, 0.6))
