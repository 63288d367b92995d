"""How one cohort votes from place to place: each place's surprise, shared out according to the prior."""

import numpy as np

from inference.deconvolution.ballot import Ballot
from inference.deconvolution.likelihood import Evidence
from inference.deconvolution.model import BLOCK, Fit
from inference.deconvolution.stacks import triangle
from inference.records import Array
from inference.threads import serial_blas


@serial_blas()
def local_profiles(fit: Fit, cohort: int, rows: Array | None = None) -> tuple[Array, Array]:
    """Posterior mean and standard deviation (N, M) of a cohort's shares in each place, or only in `rows`.

    The votes fix only the mix-weighted sum over cohorts, so where a cohort is scarce this is mostly prior.
    """
    ballot, cohorts = Ballot.of(fit.returns), fit._solution.cohorts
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
