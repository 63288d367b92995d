"""Judging a fit: information criteria, what the classes leave unexplained, and how they relate to other columns."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, entr

from inference.mixdir.answers import Answers
from inference.mixdir.model import Fit
from inference.records import Array

ROWS_PER_BLOCK = 5000


class Criteria(NamedTuple):
    bic: float
    icl: float
    entropy: float  # 1 if everyone's class is certain, 0 if no one's is


def criteria(fit: Fit) -> Criteria:
    people, classes = fit.memberships.shape
    parameters = classes - 1 + classes * int((fit.answers.options - 1).sum())
    doubt = float(fit.answers.weights @ entr(fit.memberships).sum(1))
    bic = -2.0 * fit.log_likelihood + parameters * float(np.log(people))
    return Criteria(bic, bic + 2.0 * doubt, 1.0 - doubt / (people * float(np.log(classes))) if classes > 1 else 1.0)


def bivariate_residuals(fit: Fit, questions: Array) -> Array:
    """Pearson's chi-square per degree of freedom (Q, Q) between observed and fitted two-way tables.

    Under the model it is about 1 or less; well above that, two questions are related within a class.
    """
    answers = Answers(fit.answers.codes[:, questions], fit.answers.options[questions], fit.answers.weights)
    starts, owner = answers.starts, answers.question_of
    profiles = fit.profiles[:, fit.answers.starts[questions][owner] + np.arange(len(owner)) - starts[owner]]
    observed, both = np.zeros((len(owner),) * 2), np.zeros((len(profiles), len(questions), len(questions)))
    for first in range(0, len(answers.codes), ROWS_PER_BLOCK):
        rows = np.arange(first, min(first + ROWS_PER_BLOCK, len(answers.codes)))
        block = answers.take(rows)
        chosen, given = block.indicators().toarray(), (block.codes >= 0).astype(float)
        observed += (chosen.T * block.weights) @ chosen
        both += (given.T * (fit.memberships[rows].T * block.weights)[:, None]) @ given
    expected = sum(
        people[np.ix_(owner, owner)] * np.outer(profile, profile)
        for people, profile in zip(both, profiles, strict=True)
    )
    # One person in a cell where a hundredth was expected is no evidence, so tiny expectations are floored.
    terms = (observed - expected) ** 2 / np.maximum(expected, 1.0)
    residuals = np.add.reduceat(np.add.reduceat(terms, starts), starts, axis=1)
    residuals /= np.maximum(np.outer(answers.options - 1, answers.options - 1), 1)
    np.fill_diagonal(residuals, 0.0)
    return residuals


class Association(NamedTuple):
    people: Array  # (K, R): weighted, by soft membership
    cramers_v: float
    p_value: float


def association(fit: Fit, codes: Array, options: int) -> Association:
    """Classes against another column (N,), coded from 0 with -1 for a blank.

    The statistic is Pillai's trace between memberships and answers, which is Pearson's chi-square when
    memberships are hard and keeps its null distribution when they are soft. Weights enter by Kish's size.
    """
    given = (codes >= 0) & (fit.answers.weights > 0)
    memberships, weights, chosen = fit.memberships[given], fit.answers.weights[given], np.eye(options)[codes[given]]
    people = (memberships.T * weights) @ chosen
    if not given.any():
        return Association(people, 0.0, 1.0)
    bases = []
    for table in (memberships, chosen):
        centred = (table - np.average(table, axis=0, weights=weights)) * np.sqrt(weights / weights.sum())[:, None]
        vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
        bases.append(vectors[:, sizes > 1e-7])
    ranks = [basis.shape[1] for basis in bases]
    if not min(ranks):
        return Association(people, 0.0, 1.0)
    trace = float(np.sum((bases[0].T @ bases[1]) ** 2))
    effective = weights.sum() ** 2 / (weights @ weights)
    return Association(
        people, float(np.sqrt(trace / min(ranks))), float(chdtrc(ranks[0] * ranks[1], effective * trace))
    )
