"""How far to trust the cohorts."""

import numpy as np

from inference.matching import best_pairs, cosine_similarity
from inference.records import Array
from inference.returns import Returns
from latent_atlas.analysis.base import Context
from latent_atlas.analysis.checks import Check, check
from latent_atlas.analysis.request import Request
from latent_atlas.election.analysis import ElectionOutcome, estimates, fit_model, overall_shares
from latent_atlas.phrases import counted

CHECKED_PLACES = 1500
HIDDEN_SHARE = 0.1
STABLE = 0.9


def checks(outcome: ElectionOutcome) -> list[Check]:
    returns, cohorts = outcome.data.returns, len(outcome.profiles)
    before, after = (
        np.nansum(returns.totals * (returns.shares - guess) ** 2)
        for guess in (outcome.overall, outcome.shares @ outcome.profiles)
    )
    explained = 1.0 - after / before if before > 0 else 0.0
    lines = [
        check(
            outcome.fit.converged,
            "The fit has converged",
            "The fit stopped early",
            f"The cohorts account for {max(explained, 0):.0%} of the differences between {outcome.places}.",
            "Try fewer cohorts or another seed.",
        ),
    ]
    freedom = len(returns.contests) - len(set(outcome.data.contests))
    if 2 * (cohorts - 1) > freedom:
        lines.append(
            Check(
                "caution",
                "Few columns for so many cohorts",
                (
                    f"{counted(freedom, 'free share')} cannot pin down {cohorts} cohorts, so other cohorts would "
                    "fit as well. Use fewer cohorts or more contests."
                ),
            )
        )
    if outcome.sizes.min() < 0.01:
        lines.append(
            Check("caution", "A cohort is almost empty", "One holds under 1% of voters. Merge it, or ask for fewer.")
        )
    lines.append(
        Check(
            "note",
            "Totals, not individuals",
            ("Cohorts are inferred from totals. They are no evidence of how any person, or any kind of person, voted."),
        )
    )
    return lines


def examine(outcome: ElectionOutcome, context: Context) -> list[Check]:
    whole, cohorts = outcome.data.returns, len(outcome.profiles)
    rows = np.sort(np.random.default_rng(0).permutation(len(whole.votes))[:CHECKED_PLACES])
    returns, request = Returns(whole.votes[rows], whole.contests), outcome.request.changed(cohorts=cohorts)
    lines = [_prediction(request, returns, context.part(0, 2))]
    if cohorts > 1:
        seeds = [(request.values["seed"] + offset) % 2**32 for offset in (1, 2)]
        others = [
            estimates(fit_model(request, returns, context.part(2 + i, 4), seed=seed).value, returns)[0]
            for i, seed in enumerate(seeds)
        ]
        worst = min(_map_agreement(outcome.shares[rows], shares) for shares in others)
        detail = f"Maps from the less alike of two fresh starts correlate {worst:.2f} with these; 1 is identical."
        lines.append(
            check(worst > STABLE, "Stable over seeds", "Other seeds find other cohorts", detail, "Try fewer cohorts.")
        )
    return lines


def _map_agreement(first: Array, second: Array) -> float:
    correlation = cosine_similarity(first - first.mean(0), second - second.mean(0))
    return float(np.mean([correlation[pair] for pair in best_pairs(correlation).items()]))


def hide_contests(returns: Returns, seed: int = 0) -> tuple[Returns, Array]:
    """The returns with a tenth of (place, contest) pairs removed, and the votes (N, M) that weigh each hidden share."""
    hidden = (np.random.default_rng(seed).random((len(returns.votes), returns.contests.max() + 1)) < HIDDEN_SHARE)[
        :, returns.contests
    ]
    hidden &= (returns.votes * ~hidden).any(1, keepdims=True)
    return Returns(returns.votes * ~hidden, returns.contests), returns.totals * hidden


def hidden_error(returns: Returns, weights: Array, predicted: Array) -> float:
    """Vote-weighted root mean squared error of the hidden shares."""
    return float(np.sqrt(np.nansum(weights * (returns.shares - predicted) ** 2) / weights.sum()))


def _prediction(request: Request, returns: Returns, context: Context) -> Check:
    visible, weights = hide_contests(returns)
    if not weights.any():
        return Check("note", "No prediction test", "Hiding a contest and predicting it takes at least two contests.")
    fits = {
        model: fit_model(request, visible, context.part(i, 2), model=model).value
        for i, model in enumerate(("ndm", "plca"))
    }
    errors = {model: 100 * hidden_error(returns, weights, estimates(fit, visible)[2]) for model, fit in fits.items()}
    baseline = 100 * hidden_error(returns, weights, overall_shares(visible))
    detail = (
        f"With a tenth of contests hidden, deconvolution misses by {errors['ndm']:.1f} points, PLCA by "
        f"{errors['plca']:.1f}, and guessing each column's mean by {baseline:.1f}."
    )
    return check(
        errors[request.values["model"]] < 0.9 * baseline,
        "Predicts hidden contests",
        "Predicts little better than the average",
        detail,
        "These places may have no real cohorts.",
    )
