"""How far to trust the classes."""

import numpy as np

from inference.diagnostics import CONVINCING
from inference.matching import adjusted_rand_index
from inference.mixdir import choice, criticism
from inference.mixdir.model import SEARCH_PEOPLE
from latent_atlas.analysis.base import Context
from latent_atlas.analysis.checks import Check, check
from latent_atlas.phrases import counted
from latent_atlas.survey.analysis import ANALYSIS, SurveyOutcome

STABLE = 0.75
CLEAR = 0.6


def checks(outcome: SurveyOutcome) -> list[Check]:
    if outcome.provisional:
        return [Check("note", "A first look", "The search is still running, and may find more classes.")]
    fit, classes = outcome.fit, len(outcome.shares)
    lines = [
        *_against_one_class(outcome),
        check(
            fit.converged,
            "The fit has converged",
            "The fit stopped early",
            f"It uses {classes} of the {fit.settings.classes} classes allowed.",
            "Try fewer classes.",
        ),
    ]
    if outcome.structure:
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
    if outcome.structure and len(fit.agreement) > 1 and not outcome.request.steps:
        lines.append(_restarts(float(np.median(fit.agreement)), f"A typical one of {len(fit.agreement)} restarts"))
    if fit.settings.prior == "process" and classes == outcome.request.values["classes"] != 1:
        lines.append(
            Check("caution", "Every allowed class is in use", "Raise the number of classes to let the prior decide.")
        )
    if outcome.chosen and not outcome.request.steps:
        lines.append(_why_chosen(outcome, outcome.chosen))
    if len(fit.memberships) > SEARCH_PEOPLE:
        detail = (
            f"Starts were tried on {SEARCH_PEOPLE:,} of the {len(fit.memberships):,} people. Further classes were "
            "then sought among everyone, where there was room, and everyone was fitted."
        )
        lines.append(Check("note", "The search began on a sample", detail))
    return lines


def _against_one_class(outcome: SurveyOutcome) -> list[Check]:
    if len(outcome.shares) > 1:
        detail = (
            f"The evidence (ELBO) is {abs(outcome.gain):,.0f} {'above' if outcome.gain > 0 else 'below'} that of "
            f"treating everyone alike; a lead of {CONVINCING:g} is odds of 20 to 1."
        )
    elif outcome.request.values["classes"] == 1 or outcome.request.steps:
        return []
    else:
        detail = "No division that was tried has more evidence than treating everyone alike."
    advice = (
        "Faint classes take more people to show."
        if outcome.request.values["beta"] is None
        else "Try Auto for the smoothing."
    )
    return [check(outcome.structure, "Better than one class", "No better than one class", detail, advice)]


def _why_chosen(outcome: SurveyOutcome, chosen: choice.Choice) -> Check:
    settings, count = chosen.fit.settings, len(chosen.fit.profiles)
    if outcome.request.values["classes"]:
        detail = f"Of those tried, a smoothing of {settings.beta:g} has the most evidence."
        return Check("note", "The data chose the smoothing", detail)
    bounds = dict(zip(chosen.classes.tolist(), chosen.bounds.tolist(), strict=True))
    leads = [
        f"{bounds[count] - bounds[other]:+,.0f} against {other}"
        for other in (count - 1, count + 1)
        if {count, other} <= set(bounds)
    ]
    detail = (
        f"With smoothing {settings.beta:g}" + f", the evidence for {count} is {' and '.join(leads)}" * bool(leads) + "."
    )
    limit = f" Auto stops at {count}; more can be set by hand." * (count == choice.MOST_CLASSES)
    return Check("note", f"The data chose {counted(count, 'class', 'classes')}", detail + limit)


def examine(outcome: SurveyOutcome, context: Context) -> list[Check]:
    """Classes that were grown one at a time have no restarts to compare, so a search from scratch stands in."""
    if not (outcome.chosen and outcome.structure) or outcome.request.steps:
        return []
    fixed = outcome.request.changed(classes=outcome.setting("classes"), beta=outcome.setting("beta"))
    labels = [fit.memberships.argmax(1) for fit in (outcome.fit, ANALYSIS.run(fixed, context).fit)]
    agreement = adjusted_rand_index(labels[0], labels[1], outcome.fit.answers.weights)
    return [_restarts(agreement, "A search from fresh starts")]


def _restarts(agreement: float, subject: str) -> Check:
    detail = f"{subject} agrees with this result at {agreement:.2f} (adjusted Rand index; 1 is identical)."
    advice = "Other groupings fit nearly as well; try fewer classes."
    return check(agreement > STABLE, "Restarts agree", "Restarts disagree", detail, advice)
