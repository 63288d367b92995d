"""Pairing the groups of one fit with those of another."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from inference.records import Array


def cosine_similarity(first: Array, second: Array) -> Array:
    """Similarity (A, B) of the columns of memberships (N, A) and (N, B)."""
    lengths = np.outer(np.linalg.norm(first, axis=0), np.linalg.norm(second, axis=0))
    return first.T @ second / np.maximum(lengths, 1e-300)


def best_pairs(similarity: Array) -> dict[int, int]:
    """The one-to-one pairing of rows to columns with the greatest total similarity."""
    rows, columns = linear_sum_assignment(similarity, maximize=True)
    return dict(zip(rows.tolist(), columns.tolist(), strict=True))


def adjusted_rand_index(first: Array, second: Array, weights: Array | float = 1.0) -> float:
    """Agreement of two labellings (N,) of small integers: 1 if identical, 0 on average by chance."""
    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), weights)
    both, rows, columns, everyone = (
        float(np.sum(n * (n - 1) / 2)) for n in (table, table.sum(1), table.sum(0), table.sum())
    )
    chance = rows * columns / max(everyone, 1.0)
    room = (rows + columns) / 2 - chance
    return (both - chance) / room if room > 0 else 1.0
