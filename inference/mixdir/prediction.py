"""Using a fit on answers: class probabilities, filled-in blanks, and the questions that carry the classes."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import rel_entr

from inference.errors import InputError
from inference.matching import adjusted_rand_index
from inference.mixdir.answers import Answers
from inference.mixdir.model import Fit
from inference.progress import Progress, silent
from inference.records import Array
from inference.special import softmax

ELIMINATION_PEOPLE = 4000
ONE_AT_A_TIME_FROM = 24


def predict(fit: Fit, codes: Any, numbers: Any = None) -> Array:
    """Class probabilities (N, K) for answers (N, J) and numbers (N, C) under the posterior mean. Blanks are skipped."""
    if numbers is not None and fit.means is None:
        raise InputError("This fit has no numeric columns.")
    answers = Answers.checked(codes, fit.answers.options, None, numbers, None if numbers is None else fit.answers.units)
    logs = answers.indicators() @ np.log(fit.profiles.T) + sum(terms.T for terms in _numeric_logs(fit, answers))
    return softmax(logs + np.log(fit.class_weights), axis=1)[0]


def _numeric_logs(fit: Fit, answers: Answers) -> list[Array]:
    """Each numeric column's log density (K, N), up to a constant; 0 where it is blank."""
    if answers.numbers is None or fit.means is None or fit.deviations is None:
        return []
    columns = zip(answers.numbers.T, fit.means.T[..., None], fit.deviations.T[..., None], strict=True)
    return [np.nan_to_num(-(((values - mean) / sd) ** 2) / 2 - np.log(sd)) for values, mean, sd in columns]


def impute(fit: Fit, codes: Any, numbers: Any = None) -> tuple[Array, Array]:
    """The answers (N, J) with each blank set to its likeliest answer, and that answer's probability (N, J)."""
    memberships, filled = predict(fit, codes, numbers), np.array(codes)
    confidence = np.ones(filled.shape)
    for question, profile in enumerate(np.split(fit.profiles, fit.answers.starts, axis=1)[1:]):
        blank = filled[:, question] < 0
        chances = memberships[blank] @ profile
        filled[blank, question], confidence[blank, question] = chances.argmax(1), chances.max(1)
    return filled, confidence


class Elimination(NamedTuple):
    order: list[int]  # questions, the last to be dropped first
    losses: dict[int, float]  # by the number of questions kept


def defining_questions(fit: Fit, loss: str = "js", *, progress: Progress = silent) -> Elimination:
    """Drop the questions whose absence changes the predicted classes least, without refitting.

    The loss is the mean Jensen-Shannon divergence in bits from the full prediction, or "ari" for one minus
    the adjusted Rand index of the hard labels. Numeric columns are counted on from the last question.
    """
    if loss not in ("js", "ari"):
        raise InputError(f'loss must be "js" or "ari", not {loss!r}.')
    counted = np.flatnonzero(fit.answers.weights)
    answers = fit.answers.take(counted[:: -(-len(counted) // ELIMINATION_PEOPLE)])
    logs = np.column_stack([np.log(fit.profiles), np.zeros(len(fit.profiles))])
    columns = np.where(answers.codes >= 0, answers.codes + answers.starts, -1).T
    numeric = _numeric_logs(fit, answers)
    count = len(columns) + len(numeric)

    def term(question: int) -> Array:
        return logs[:, columns[question]] if question < len(columns) else numeric[question - len(columns)]

    total = np.log(fit.class_weights)[:, None] + sum(map(term, range(count)))
    full = softmax(total)[0]

    def measure(log_odds: Array) -> float:
        if loss == "ari":
            return 1.0 - adjusted_rand_index(full.argmax(0), log_odds.argmax(0), answers.weights)
        reduced = softmax(log_odds)[0]
        middle = (full + reduced) / 2 + 1e-300
        divergence = (rel_entr(full, middle) + rel_entr(reduced, middle)).sum(0) / (2 * np.log(2))
        return max(float(np.average(divergence, weights=answers.weights)), 0.0)

    kept, dropped, losses = list(range(count)), [], {count: 0.0}
    while len(kept) > 1:
        progress(1 - len(kept) / count, "Ranking questions")
        kept.sort(key=lambda question: measure(total - term(question)))
        for _ in range(len(kept) // 5 if len(kept) > ONE_AT_A_TIME_FROM else 1):
            dropped.append(kept.pop(0))
            total = total - term(dropped[-1])
        losses[len(kept)] = measure(total)
    return Elimination(kept + dropped[::-1], losses)
