"""The finding, and names for factors from where they lie."""

import numpy as np

from inference.matching import best_pairs
from latent_atlas.analysis.groups import Groups
from latent_atlas.income.analysis import IncomeOutcome
from latent_atlas.phrases import joined

# Each name, and the share of people below a factor's median that it best describes.
LEVELS = {
    "Very low": 0.05,
    "Low": 0.23,
    "Lower middle": 0.39,
    "Middle": 0.5,
    "Upper middle": 0.67,
    "High": 0.84,
    "Very high": 0.99,
}


def names(outcome: IncomeOutcome) -> list[str]:
    if outcome.fit.factors == 1:
        return ["Everyone"]
    if not outcome.structure:
        return [f"Factor {h + 1}" for h in range(outcome.fit.factors)]
    ranks = (outcome.data.values[:, None] < outcome.deciles[:, 1]).mean(0)
    words, places = list(LEVELS), np.array(list(LEVELS.values()))
    gaps = (ranks[:, None] - places) ** 2
    chosen = best_pairs(-gaps)
    return [words[chosen.get(h, gaps[h].argmin())] for h in range(len(ranks))]


def finding(outcome: IncomeOutcome, groups: Groups) -> str:
    scores, count = outcome.factors.scores, f"{len(outcome.data.ids):,} {outcome.places}"
    medians = [outcome.amount(value) for value in outcome.natural(outcome.deciles[:, 1])]
    if not outcome.structure and (len(groups) > 1 or outcome.request.values["factors"] is None):
        middle = outcome.amount(outcome.natural(outcome.median))
        return (
            f"No groups were found: one distribution, centred on {middle}, describes every "
            f"“{outcome.data.group_column}” as well as blends do."
            + f" The {len(groups)} factors shown may be chance."
            * (len(groups) > 1)
        )
    if len(groups) == 1:
        return f"With one factor, all {count} share one distribution, centred on {medians[0]}."
    h = int((scores.std(0) * np.abs(outcome.deciles[:, 1] - np.median(outcome.data.values))).argmax())
    regions = outcome.data.territory.regions
    shares = regions.means(scores[:, h])
    low, high = (
        f"{shares[r]:.0%} {regions.preposition} {regions.names[r]}" for r in (shares.argmin(), shares.argmax())
    )
    return (
        f"Each of the {count} is a blend of {len(groups)} distributions, centred on {joined(medians)}. "
        f"The share of “{groups[h].name}” runs from {low} to {high}."
    )
