"""How one cohort votes from place to place: each place's surprise, shared out according to the prior."""

import numpy as np

from inference.deconvolution.ballot import Ballot
from inference.deconvolution.likelihood import Cohorts, Evidence
from inference.deconvolution.model import BLOCK, Fit
from inference.deconvolution.stacks import triangle
from inference.optimize import maximize
from inference.records import Array
from inference.threads import serial_blas

SPREAD_STEPS = 15


@serial_blas()
def local_profiles(fit: Fit, cohort: int, rows: Array | None = None) -> tuple[Array, Array]:
    """Posterior mean and standard deviation (N, M) of a cohort's shares in each place, or only in `rows`.

    The votes fix only the mix-weighted sum over cohorts, so where a cohort is scarce this is mostly prior.
    """
    ballot = Ballot.of(fit.returns)
    cohorts = _with_free_spreads(fit, ballot)
    rows = np.arange(ballot.places.size) if rows is None else np.asarray(rows)
    spread = cohorts.spreads[cohort]
    untied = 1.0 - ~ballot.two_way * spread / (ballot.group_sum(spread) + ballot.two_way)
    means, variances = [], []
    for first in range(0, len(rows), BLOCK):
        block = rows[first : first + BLOCK]
        here = Evidence(ballot.places.take(block), ballot.groups, cohorts, fit._solution.local[:, block], 0.0)
        own = spread[:, None] * here.inflation
        gain = here.p[cohort] * own * here.precision
        means.append(cohorts.profiles[cohort] + here.swing.T @ cohorts.swings + (gain * here.left).T)

        # The profile is linear in the uncertain swings and mix, with loadings (swing part - gain * basis).
        swing_part = np.vstack([cohorts.swings, np.zeros_like(cohorts.profiles)])
        covariance = here.covariance()[triangle(len(here.basis))[2]]
        swings, crossed, whole = (
            np.tensordot(left[:, None] * right, covariance, ([0, 1], [0, 1]))
            for left, right in ((swing_part, swing_part), (swing_part, here.basis), (here.basis, here.basis))
        )
        variance = own * (1.0 - here.p[cohort] * gain) * untied[:, None]
        variances.append((variance + swings - 2.0 * gain * crossed + gain**2 * whole).T)
    deviation = np.sqrt(np.maximum(np.vstack(variances), 0.0))
    return ballot.expand(ballot.nearest_valid(np.vstack(means))), deviation @ np.abs(ballot.expansion)


def _with_free_spreads(fit: Fit, ballot: Ballot) -> Cohorts:
    """Relearn the spreads with everything else held still.

    The fit prices and pools them to keep its cohorts stable, which narrows these intervals.
    """
    solution = fit._solution
    places, local, cohorts = ballot.places.take(solution.sample), solution.local[:, solution.sample], solution.cohorts

    def widened(shift: Array) -> Cohorts:
        return cohorts._replace(spreads=cohorts.spreads * np.exp(shift.reshape(cohorts.spreads.shape)))

    def objective(shift: Array) -> tuple[float, Array]:
        here = Evidence(places, ballot.groups, widened(shift), local, 0.0)
        slope = here.gradients()[1]
        assert slope is not None
        return float(here.values.sum() - 0.5 * shift @ shift), (here.cohorts.spreads * slope.spreads).ravel() - shift

    return widened(maximize(objective, np.zeros(cohorts.spreads.size), steps=SPREAD_STEPS).point)
