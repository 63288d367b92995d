"""The finding, and names for factors from where they lie."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import stats

from latent_atlas.analysis.groups import Groups
from latent_atlas.income.analysis import IncomeOutcome, areas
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
    count, words = outcome.fit.factors, list(LEVELS)
    if count > len(words):
        return ["Lowest", *(f"Level {h + 1} of {count}" for h in range(1, count - 1)), "Highest"]
    people = outcome.data.territory.sizes @ outcome.factors.scores
    ranks = people @ outcome.factors.aligned.factor_cdfs(outcome.deciles[:, 1]).mean(0) / people.sum()
    # In rising order, from a name that says low to one that says high.
    orders = (list(o) for o in itertools.combinations(range(len(words)), count) if o[0] < 2 and o[-1] >= len(words) - 2)
    places = np.array(list(LEVELS.values()))
    return [words[i] for i in min(orders, key=lambda order: np.sum((places[order] - ranks) ** 2))]


def title(outcome: IncomeOutcome, measure: str) -> str:
    titles = {"p10": "10% point", "median": "Median", "p90": "90% point", "mean": "Mean", "gini": "Gini"}
    return titles.get(measure, f"Share under {outcome.amount(outcome.line, 12)}")


def figure(outcome: IncomeOutcome, measure: str, value: float, change: bool = False) -> str:
    if measure == "share_under":
        return f"{100 * value:.1f} points" if change else f"{value:.1%}"
    return f"{value:.3f}" if measure == "gini" else outcome.amount(value)


def is_higher(outcome: IncomeOutcome, measure: str, names: Sequence[str], gap: areas.Gap) -> str:
    if np.isnan(gap.estimate):
        return "That cannot be told: a Gini needs a mean above zero."
    verdicts = (
        (areas.SURE, "Yes, very probably"),
        (0.8, "Probably, but not surely"),
        (0.2, "The data cannot tell"),
        (1 - areas.SURE, "Probably not"),
    )
    chance = "over 99%" if gap.chance > 0.99 else "under 1%" if gap.chance < 0.01 else f"{gap.chance:.0%}"
    middle, low, high = (figure(outcome, measure, value, change=True) for value in gap[:3])
    return (
        f"{next((words for least, words in verdicts if gap.chance >= least), 'No: it is very probably lower')}. "
        f"The chance that "
        f"{names[0]} is higher than {names[1]} is {chance}. The difference is {middle} (90% interval: {low} to {high})."
    )


def moved(outcome: IncomeOutcome, measure: str) -> str:
    assert outcome.changes is not None
    (_, first, second), (higher, lower, count) = outcome.data.compared, areas.movers(outcome.changes, measure)
    what, by_chance = (
        title(outcome, measure).replace("Me", "me").replace("Sh", "sh"),
        stats.binom.ppf(0.95, count, 1 - areas.SURE),
    )
    opening = (
        f"In “{second}” the {what} is surely higher than in “{first}” in {higher} of {count:,} {outcome.places}, and "
        f"lower in {lower}"
    )
    return opening + (", which chance alone could give." if 0 < max(higher, lower) <= by_chance else ".")


def finding(outcome: IncomeOutcome, groups: Groups) -> str:
    sentences, data = [_blends(outcome, groups)], outcome.data
    sentences += [] if outcome.changes is None else [moved(outcome, "median")]
    if data.unlogged:
        wholly = outcome.request.values["nonpositive"] == "drop"
        share = data.unlogged / (data.unlogged + len(data.values))
        sentences.append(
            f"Zero and negative values ({f'{share:.0%}' if share >= 0.005 else 'under 1%'} of rows) are left out"
            f"{'' if wholly else ' of the curves, but count in the figures by area'}."
        )
    return " ".join(sentences)


def _blends(outcome: IncomeOutcome, groups: Groups) -> str:
    scores, count = outcome.factors.scores, f"{len(outcome.data.ids):,} {outcome.places}"
    last, medians = outcome.last_seen, outcome.natural(outcome.deciles[:, 1])
    medians = [outcome.amount(value) if value <= last else f"over {outcome.amount(last)}" for value in medians]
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
    h = int((scores.std(0) * np.abs(outcome.deciles[:, 1] - outcome.median)).argmax())
    regions = outcome.data.territory.regions
    shares = regions.means(scores[:, h])
    low, high = (
        f"{shares[r]:.0%} {regions.preposition} {regions.names[r]}" for r in (shares.argmin(), shares.argmax())
    )
    return (
        f"Each of the {count} is a blend of {len(groups)} distributions, centred on {joined(medians)}. "
        f"The share of “{groups[h].name}” runs from {low} to {high}."
    )
