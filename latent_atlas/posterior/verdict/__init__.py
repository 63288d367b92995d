"""Each analysis's verdict, and the lines about convergence that they share."""

from inference.npv.methods import Fit
from inference.npv.summaries import K_HAT_LIMIT, Summary
from latent_atlas.analysis.checks import Check, check


def convergence(fit: Fit, summary: Summary | None) -> list[Check]:
    if summary is not None and summary.rhat is not None:
        detail = (
            f"The worst R-hat is {summary.rhat:.2f} (under 1.05 is good), and the least effective sample size "
            f"{summary.ess:,.0f}."
        )
        return [check(summary.rhat < 1.05, "The chains agree", "The chains disagree", detail, "Take more draws.")]
    lines = [
        check(
            fit.converged,
            "The fit has converged",
            "The fit stopped at its limit of steps",
            "Further steps no longer change it." if fit.converged else "It was still moving.",
        )
    ]
    if fit.peaks > fit.settings.components:
        lines.append(
            Check(
                "caution",
                "More peaks than bell curves",
                f"The search found {fit.peaks} peaks. Add bell curves to cover them.",
            )
        )
    if summary is not None and summary.k_hat is not None:
        detail = (
            f"Pareto k-hat is {summary.k_hat:.2f}; under {K_HAT_LIMIT} is good."
            + " The summaries were corrected by importance sampling." * summary.corrected
        )
        lines.append(
            check(
                summary.k_hat < K_HAT_LIMIT,
                "Close to the true posterior",
                "The tails may be off",
                detail,
                "Check against Hamiltonian Monte Carlo.",
            )
        )
    return lines
