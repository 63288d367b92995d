"""The finding, and names for classes of respondent, from the answers that set them apart."""

from inference.mixdir.choice import MOST_CLASSES
from latent_atlas.analysis.groups import Groups
from latent_atlas.phrases import shortened
from latent_atlas.survey.analysis import SurveyOutcome
from latent_atlas.survey.reading.labels import cleaned
from latent_atlas.survey.wording.methods import write_up
from latent_atlas.survey.wording.naming import behind, candidates, class_names

__all__ = ["candidates", "finding", "names", "write_up"]
LONGEST_QUOTED = 90


def names(outcome: SurveyOutcome) -> list[str]:
    if len(outcome.shares) == 1:
        return ["Everyone"]
    return (
        class_names(outcome.contrasts) if outcome.structure else [f"Class {k + 1}" for k in range(len(outcome.shares))]
    )


def finding(outcome: SurveyOutcome, groups: Groups) -> str:
    people = f"{len(outcome.data.rows):,} respondents"
    if outcome.provisional and not outcome.structure:
        return f"No groups have been found so far among the {people}. The search is still running."
    if len(groups) == 1 and (outcome.request.values["classes"] == 1 or outcome.request.steps):
        return f"The {people} form a single class under these settings."
    if not outcome.structure:
        shown = f" The {len(groups)} classes shown may be chance." * (len(groups) > 1)
        return f"No groups were found: the {people} are described as well by treating everyone alike.{shown}"
    capped = outcome.request.values["classes"] is None and (len(groups) == MOST_CLASSES or outcome.provisional)
    k, found = int(outcome.assigned.argmax()), outcome.contrasts
    opening = (
        f"The {people} fall into {len(groups)}{' or more' * capped} kinds. The largest ({outcome.assigned[k]:.0%}) "
        f"is “{groups[k].name}”"
    )
    if not (ranked := found.ranked(k)):
        return f"{opening}."
    # The answer behind the name, if there is one, so that the figures bear the name out.
    t = next((t for t in ranked if behind(found, t, groups[k].name)), ranked[0])
    question, answer = outcome.questions[found.traits[t].question], found.traits[t].answer
    edited = question.label != outcome.data.fitted[found.traits[t].question].label
    asked = question.label if edited or len(cleaned(question.text)) > LONGEST_QUOTED else cleaned(question.text)
    who = "of them" if found.reach[k, t] > 0.9 else "of those asked"
    return (
        f"{opening}: {found.share[k, t]:.0%} {who} answer “{shortened(answer, 60)}” on “{asked}”, against "
        f"{found.rest[k, t]:.0%} of {'everyone else' if found.widely_asked[t] else 'the others who were asked'}."
    )
