"""What cohorts must beat: places scattered around one average, column by column or as one smooth cloud."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inference.deconvolution import model
from inference.deconvolution.settings import Settings
from inference.progress import Progress, silent
from inference.records import Array, Record
from inference.returns import Returns


@dataclass(frozen=True)
class Baseline(Record):
    score: float


def freedom(returns: Returns) -> int:
    return int(len(returns.contests) - returns.contests.max() - 1)


def charged(fit: model.Fit) -> float:
    """The score less one for each number in the swings, which split and merge never change and so leave free."""
    return fit.score - len(fit._solution.swings) * freedom(fit.returns)


def one_cohort(returns: Returns, sample: Array, swings: int, progress: Progress = silent) -> Baseline:
    """The charged score of one cohort on the places in `sample`, with nothing to pay for local variation."""
    settings = Settings(cohorts=1, swings=min(swings, 12), local_cost=0.0)
    return Baseline(charged(model.fit(returns.votes[sample], returns.contests, settings, progress=progress)))


def dispersion(returns: Returns) -> float:
    """Pearson's chi-square per degree of freedom: about 1 if places differ by sampling alone."""
    expected = returns.totals * returns.as_shares(returns.votes.sum(0) + 1e-9)
    counted = expected > 1e-6
    cells = counted.sum() - np.sum(counted / np.maximum(returns.within_contests(counted * 1.0), 1))
    terms = (returns.votes - expected)[counted] ** 2 / expected[counted]
    return float(terms.sum() / max(cells - freedom(returns), 1.0))


def gain_over_cloud(fit: model.Fit, score_of: Callable[[int], float]) -> float:
    """The lead over one cohort that has a swing for each further cohort. `score_of` gives its charged score.

    Only the cohorts pay for their numbers. Otherwise a cloud that is slightly bent would pass for them.
    """
    free, further, swings = freedom(fit.returns), len(fit.profiles) - 1, len(fit._solution.swings)
    directions = min(further + swings, free, 12)
    return fit.score - (score_of(directions) + directions * free)
