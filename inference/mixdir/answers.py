"""Coded answers, and the two sparse products that a sweep consists of."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from inference.errors import InputError
from inference.records import Array, Record

MOST_BUNDLE_STATES = 1024


@dataclass(frozen=True)
class Answers(Record):
    """Codes (N, J) counted from 0 with -1 for a blank, the number of options (J,), and weights (N,)."""

    codes: Array
    options: Array
    weights: Array

    @classmethod
    def checked(cls, codes: Any, options: Any = None, weights: Any = None) -> "Answers":
        """Validate the parts. Weights are scaled to average 1, so they do not change the sample size."""
        codes = np.asarray(codes)
        if codes.ndim != 2 or not codes.size or codes.dtype.kind not in "iu" or codes.min() < -1:
            raise InputError("Answers must be a table of whole-number codes from 0, with -1 for a blank.")
        used = codes.max(0).astype(np.int64) + 1
        options = np.maximum(used, 1) if options is None else np.asarray(options, dtype=np.int64)
        if options.shape != used.shape or (options < np.maximum(used, 1)).any():
            raise InputError("Each question needs a count of options that is above its largest code.")
        weights = np.ones(len(codes)) if weights is None else np.asarray(weights, dtype=float)
        if weights.shape != codes.shape[:1] or not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError("Weights must be one finite number per respondent, none negative.")
        if not weights.any():
            raise InputError("Every weight is zero.")
        return cls(codes.astype(np.min_scalar_type(-int(options.max()) - 1)), options, weights / weights.mean())

    @property
    def starts(self) -> Array:
        """Where each question begins (J,) when all L options are laid end to end."""
        return np.cumsum(self.options) - self.options

    @property
    def question_of(self) -> Array:
        """The question of each option, (L,)."""
        return np.repeat(np.arange(len(self.options)), self.options)

    def take(self, rows: Array) -> "Answers":
        return Answers(self.codes[rows], self.options, self.weights[rows])

    def indicators(self) -> sparse.csr_array:
        """One-hot answers (N, L); a blank has no entry."""
        given = self.codes >= 0
        columns, ends = (self.codes + self.starts)[given], np.r_[0, np.cumsum(given.sum(1))]
        shape = len(self.codes), int(self.options.sum())
        return sparse.csr_array((np.ones(len(columns)), columns, ends), shape=shape)


class Design:
    """The one-hot answers as a product of two sparse matrices.

    Neighbouring questions are bundled into one with a state for each combination of answers, which cuts the
    work per respondent two- to fourfold.
    """

    def __init__(self, answers: Answers) -> None:
        self.weights, self.options, self.starts = answers.weights, answers.options, answers.starts
        self.people = len(answers.codes)
        limit = min(MOST_BUNDLE_STATES, self.people / 12)
        bundles: list[list[int]] = []
        states = np.inf
        for question, options in enumerate(self.options + 1):
            if states * options > limit:
                bundles.append([])
                states = 1
            bundles[-1].append(question)
            states *= options

        state_of = np.empty((self.people, len(bundles)), dtype=np.int32)
        state_rows, option_columns, offset = [], [], 0
        for b, bundle in enumerate(bundles):
            shape = tuple(self.options[bundle] + 1)
            state_of[:, b] = offset + np.ravel_multi_index(tuple(answers.codes[:, bundle].T + 1), shape)
            meaning = np.indices(shape).reshape(len(bundle), -1) - 1
            position, state = np.nonzero(meaning >= 0)
            state_rows.append(offset + state)
            option_columns.append(self.starts[bundle][position] + meaning[position, state])
            offset += meaning.shape[1]
        rows, columns = np.concatenate(state_rows), np.concatenate(option_columns)
        self._meaning = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (offset, self.options.sum()))
        ends = np.arange(self.people + 1, dtype=np.int32) * len(bundles)
        self._states = sparse.csr_array((np.ones(state_of.size), state_of.ravel(), ends), (self.people, offset))
        self._meaning_t, self._states_t = self._meaning.T, self._states.T

    def totals(self, per_option: Array) -> Array:
        """For each class and respondent (K, N), the sum of `per_option` (L, K) over the answers given."""
        return np.ascontiguousarray((self._states @ (self._meaning @ per_option)).T)

    def counts(self, memberships: Array) -> Array:
        """Weighted people (L, K) who gave each answer, from memberships (K, N)."""
        return self._meaning_t @ (self._states_t @ (memberships * self.weights).T)

    def per_question(self, per_option: Array) -> Array:
        """Sums (J, K) of `per_option` (L, K) within each question."""
        return np.add.reduceat(per_option, self.starts)
