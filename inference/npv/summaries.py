"""What a fit says about the parameters, and how far that can be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from inference.diagnostics import rhat_and_ess, smoothed_importance
from inference.npv.methods import Fit
from inference.npv.target import Target
from inference.records import Array, Record
from inference.threads import serial_blas

K_HAT_LIMIT = 0.7
PROPOSALS_PER_DRAW = 2
POINTS_PER_BATCH = 500


@dataclass(frozen=True)
class Summary(Record):
    """Equally weighted draws (S, D) in the user's parameters, with their mean and sd (D,)."""

    draws: Array
    mean: Array
    sd: Array
    elbo: float | None = None  # from fresh draws, so it is comparable between methods
    k_hat: float | None = None
    corrected: bool = False  # whether the draws were importance-resampled
    rhat: float | None = None
    ess: float | None = None


@serial_blas()
@np.errstate(all="ignore")
def summarise(target: Target, fit: Fit, count: int, seed: int, correct: bool = True) -> Summary:
    """Refined mixtures are importance-corrected where k-hat allows; every other method is shown as it is."""
    if fit.mixture is None:
        assert fit.draws is not None
        draws = target.constrained(fit.draws)
        if not fit.chains:
            return Summary(draws, draws.mean(0), draws.std(0), fit.trace[-1] if fit.trace else None)
        rhat, ess = rhat_and_ess(draws.reshape(-1, fit.chains, target.dimension).swapaxes(0, 1))
        return Summary(draws, draws.mean(0), draws.std(0), rhat=float(rhat.max()), ess=float(ess.min()))

    rng, mixture = np.random.default_rng((seed, 2)), fit.mixture
    points = mixture.sample(max(PROPOSALS_PER_DRAW * count, 2000), rng)
    values = _log_densities(target, points)
    ratios = values - mixture.log_density(points)
    elbo, shown = float(ratios.mean()), target.constrained(points)
    if fit.settings.method == "npv" and correct:
        # Some wider draws keep the ratios bounded where the truth has heavier tails than any normal.
        wide = replace(mixture, roots=mixture.roots * (1.0 + 2.0 / np.sqrt(target.dimension)))
        extra = wide.sample(len(points) // 4, rng)
        points, values = np.vstack([points, extra]), np.concatenate([values, _log_densities(target, extra)])
        exact = np.ptp(ratios) < 1e-3
        ratios = values - np.logaddexp(mixture.log_density(points), wide.log_density(points) - np.log(4.0))
        weights, k_hat = (np.empty(0), 0.0) if exact else _smoothed(ratios)
        if not exact and k_hat < K_HAT_LIMIT:
            points = target.constrained(points)
            mean = weights @ points
            # Systematic resampling repeats a proposal only if its weight demands it.
            picks = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + rng.random()) / count)
            return Summary(
                points[rng.permutation(picks)], mean, np.sqrt(weights @ (points - mean) ** 2), elbo, k_hat, True
            )
    else:
        k_hat = _smoothed(ratios)[1]
    return Summary(shown[:count], shown.mean(0), shown.std(0), elbo, k_hat)


def _log_densities(target: Target, points: Array) -> Array:
    values = np.concatenate(
        [target.log_density(batch) for batch in np.array_split(points, len(points) // POINTS_PER_BATCH)]
    )
    return np.where(np.isnan(values), -np.inf, values)


def _smoothed(ratios: Array) -> tuple[Array, float]:
    return smoothed_importance(np.maximum(ratios, ratios.max() - 500.0))
