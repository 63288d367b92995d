"""Linear algebra on one small symmetric matrix per place, vectorised along the places.

A matrix is stored as its lower triangle, row by row: (D(D+1)/2, N). LAPACK's cost per call would swamp
matrices this small.
"""

import functools

import numpy as np

from inference.records import Array


@functools.cache
def triangle(size: int) -> tuple[Array, Array, Array]:
    """Row and column of each packed entry, and the packed position (D, D) of each matrix entry."""
    rows, columns = np.tril_indices(size)
    position = np.empty((size, size), dtype=int)
    position[rows, columns] = position[columns, rows] = np.arange(len(rows))
    return rows, columns, position


def inverse_root(packed: Array, size: int) -> Array:
    """Lower triangular L (D, D, N) with L'L the inverse of each matrix, built one bordering row at a time."""
    root = np.zeros((size, size, packed.shape[1]), packed.dtype)
    floor = 1e-14 if packed.dtype == np.float64 else 1e-6
    for j in range(size):
        row = packed[j * (j + 1) // 2 :]
        border = np.einsum("abn,bn->an", root[:j, :j], row[:j])
        pivot = np.maximum(row[j] - np.einsum("an,an->n", border, border), floor * row[j])
        root[j, j] = pivot**-0.5
        np.einsum("an,abn->bn", border * -root[j, j], root[:j, :j], out=root[j, :j])
    return root


def gram(root: Array) -> Array:
    """L'L, packed, for lower triangular L (D, D, N)."""
    size, _, count = root.shape
    packed = np.empty((size * (size + 1) // 2, count), root.dtype)
    for j in range(size):
        first = j * (j + 1) // 2
        np.einsum("an,abn->bn", root[j:, j], root[j:, : j + 1], out=packed[first : first + j + 1])
    return packed
