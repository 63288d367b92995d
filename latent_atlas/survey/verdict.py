"""How far to trust the classes."""

import numpy as np

from inference.mixdir import criticism
from latent_atlas.analysis.base import Context
from latent_atlas.analysis.checks import Check, check
from latent_atlas.survey.analysis import ANALYSIS, SurveyOutcome

STABLE = 0.75
CLEAR = 0.6


def checks(outcome: SurveyOutcome) -> list[Check]:
    fit, classes = outcome.fit, len(outcome.shares)
    lines = [
        check(
            fit.converged,
            "The fit has converged",
            "The fit stopped early",
            f"It uses {classes} of the {fit.settings.classes} classes allowed.",
            "Try fewer classes.",
        )
    ]
    if classes > 1:
        entropy, sure = (
            criticism.criteria(fit).entropy,
            np.average(fit.memberships.max(1) > 0.8, weights=fit.answers.weights),
        )
        lines.append(
            check(
                entropy > CLEAR,
                "Classes are distinct",
                "Classes blur into each other",
                f"{sure:.0%} of people belong to one class with over 80% probability.",
                "Read them as regions of a spectrum.",
            )
        )
    if classes > 1 and len(fit.agreement) > 1 and not outcome.request.steps:
        typical = float(np.median(fit.agreement))
        detail = (
            f"A typical one of {len(fit.agreement)} restarts agrees with this result at {typical:.2f} "
            "(adjusted Rand index; 1 is identical)."
        )
        lines.append(
            check(
                typical > STABLE,
                "Restarts agree",
                "Restarts disagree",
                detail,
                "Other groupings fit nearly as well; try fewer classes.",
            )
        )
    if fit.settings.prior == "process" and classes == fit.settings.classes > 1:
        lines.append(
            Check("caution", "Every allowed class is in use", "Raise the number of classes to let the prior decide.")
        )
    return lines


def examine(outcome: SurveyOutcome, context: Context) -> list[Check]:
    if len(outcome.shares) == 1:
        return []
    gain = outcome.fit.elbo - ANALYSIS.run(outcome.request.changed(classes=1), context).fit.elbo
    detail = (
        f"The evidence (ELBO) is {abs(gain):,.0f} {'above' if gain > 0 else 'below'} that of treating everyone alike."
    )
    return [check(gain > 10, "Better than one class", "No better than one class", detail, "The classes may be noise.")]
