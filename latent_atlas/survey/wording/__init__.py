"""The finding, and names for classes of respondent, from the answers that set them apart."""

import re
import textwrap
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from inference.mixdir.choice import MOST_CLASSES
from inference.records import Array
from latent_atlas.analysis.groups import Groups
from latent_atlas.phrases import shortened
from latent_atlas.survey.analysis import SurveyOutcome, distinctiveness
from latent_atlas.survey.reading.questions import Question

_FILLER = re.compile(
    r"\b(do|does|did|have|has|are|is|was|were|would|will|you|your|that|a|an|the|if so|if yes|think|feel|believe|been|"
    r"ever|what|which|how|of the following|please|be|to|with|by|as|it)\b,? ?|\(.*?\)|[?*]",
    re.IGNORECASE,
)


def topic(question: str, most: int = 26, common: Collection[str] = ()) -> str:
    """A question cut to a few words, its filler and the survey's `common` words going first."""
    if len(question) <= most:
        return question
    text = " ".join(word for word in _FILLER.sub("", question).split() if word.lower() not in common) or question
    text = text[:1].upper() + text[1:]
    return textwrap.shorten(text, most, placeholder="…") if len(text.split()[0]) < most else shortened(text, most)


def class_names(profiles: Array, sizes: Array, questions: Sequence[Question]) -> list[str]:
    if len(profiles) == 1:
        return ["Everyone"]
    uses = Counter(word for question in questions for word in set(question.text.lower().split()))
    common = {word for word, count in uses.items() if count > max(0.4 * len(questions), 3)}
    answers = [(topic(q.text, common=common), shortened(option, 22)) for q in questions for option in q.options]
    names: list[str] = []
    for row in distinctiveness(profiles, sizes):
        first, *ranked = (answers[position] for position in np.argsort(-row, kind="stable")[:12])
        options = [
            f"{first[1]}: {first[0]}, {other[0]}"
            if other[1] == first[1]
            else f"{first[0]}: {first[1]}; {other[0]}: {other[1]}"
            for other in ranked
            if other[0] != first[0]
        ] or [f"{first[0]}: {first[1]}"]
        names.append(next((name for name in options if name not in names), options[0]))
    return names


def names(outcome: SurveyOutcome) -> list[str]:
    if not outcome.structure and len(outcome.shares) > 1:
        return [f"Class {k + 1}" for k in range(len(outcome.shares))]
    return class_names(outcome.fit.profiles, outcome.shares, outcome.data.questions)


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
    k = int(outcome.assigned.argmax())
    telling = int(distinctiveness(outcome.fit.profiles, outcome.shares)[k].argmax())
    question, answer = outcome.answers.iloc[telling]
    others = np.average(np.delete(outcome.fit.profiles[:, telling], k), weights=np.delete(outcome.shares, k))
    return (
        f"The {people} fall into {len(groups)}{' or more' * capped} kinds. The largest ({outcome.assigned[k]:.0%}) "
        f"is “{groups[k].name}”: "
        f"{outcome.fit.profiles[k, telling]:.0%} of them answer “{shortened(answer, 40)}” on “{topic(question, 60)}”, "
        f"against {others:.0%} of everyone else."
    )
