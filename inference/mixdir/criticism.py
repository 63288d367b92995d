"""Judging a fit: how clear its classes are, and what they leave unexplained."""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from inference.mixdir.answers import Answers
from inference.mixdir.model import Fit
from inference.records import Array

ROWS_PER_BLOCK = 5000


class Criteria(NamedTuple):
    bic: float
    icl: float
    entropy: float  # 1 if everyone's class is certain, 0 if no one's is


def parameter_count(answers: Answers, classes: int) -> int:
    return classes - 1 + classes * (int((answers.options - 1).sum()) + 2 * len(answers.scales))


def average_memberships(fit: Fit) -> Array:
    """For those whose likeliest class is each row's, the mean probability of each class (K, K); NaN if no one's is."""
    assigned = np.eye(len(fit.profiles))[fit.memberships.argmax(1)].T * fit.answers.weights
    people = assigned.sum(1, keepdims=True)
    return assigned @ fit.memberships / np.where(people > 0, people, np.nan)


def criteria(fit: Fit) -> Criteria:
    people, classes = fit.memberships.shape
    parameters = parameter_count(fit.answers, classes)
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
