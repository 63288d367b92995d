"""Names for classes: one or two answers that most of a class gives, and that between them single it out."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from latent_atlas.survey.analysis.traits import MOSTLY_ASKED, Contrasts
from latent_atlas.survey.reading.scales import is_off_scale

LONGEST_NAME, TRAITS_TRIED = 48, 10
TELLING = 0.08  # the least gap worth half of a name
MAJORITY = 0.55  # a margin over a half, since people in doubt are counted in part
_DOTS = re.compile(r"…|\.{3}")


class Wording(NamedTuple):
    label: str
    answer: str
    clarity: float


def candidates(found: Contrasts, k: int) -> dict[str, float]:
    """True names for a class, and how well each would serve."""
    held, ranked = found.share * found.reach, found.ranked(k)
    usual = {t for t in ranked if held[k, t] > MAJORITY and found.reach[k, t] > MOSTLY_ASKED}
    usual = {t for t in usual if found.widely_asked[t]} or usual
    parts: dict[int, list[Wording]] = {}
    for order in (ranked, found.beside_nearest(k)):
        fitting = ((t, words) for t in order if t in usual and (words := _wordings(found, t)))
        parts |= dict(itertools.islice(fitting, TRAITS_TRIED))

    def aptness(*traits: int) -> float:
        """How much more of the class the name fits than of everyone else, and than of the class it fits next best."""
        fits = held[:, traits].prod(1) ** 0.7
        others = np.delete(fits, k)
        return max(float(2 * fits[k] - np.average(others, weights=np.delete(found.sizes, k)) - others.max()), 0.01)

    names = {f"{words[0].label}: {words[0].answer}": aptness(t) * words[0].clarity for t, words in parts.items()}
    for pair in itertools.combinations([t for t in parts if found.strength[k, t] > TELLING], 2):
        for a, b in itertools.product(*(parts[t] for t in pair)):
            name = f"{a.label}{' &' if a.answer == b.answer else f': {a.answer};'} {b.label}: {b.answer}"
            if len(name) <= LONGEST_NAME and not found.repeats(*pair):
                names[name] = aptness(*pair) * np.sqrt(a.clarity * b.clarity)
    for t in ranked[:TRAITS_TRIED]:
        for label, answer, clarity in _wordings(found, t):
            if len(name := f"{label}: more often {answer}") <= LONGEST_NAME:
                names[name] = 0.001 * found.strength[k, t] * clarity * (0.1 + found.widely_asked[t])
    return names


def behind(found: Contrasts, t: int, name: str) -> bool:
    """Whether a name mentions this trait."""
    return any(
        re.search(rf"(?:^|; | & ){re.escape(label)}(?: & [^:]+)?: (?:more often )?{re.escape(answer)}(?:;|$)", name)
        for label, answer, _ in _wordings(found, t)
    )


def _wordings(found: Contrasts, t: int) -> list[Wording]:
    """Those that fit. A label that lost much of its question is unclear, as are "Not applicable" and "No or maybe"."""
    j, options, answer = found.traits[t]
    question, bare = found.questions[j], answer.partition(" (")[0]
    if len(answer) > 20 and not bare.isdecimal() and sum(option.startswith(bare) for option in question.options) == 1:
        answer = bare
    vague = 0.6 if is_off_scale(answer) else 0.7 if len(options) > 1 and " or " in answer else 1.0
    every = (Wording(_DOTS.sub("", label), _DOTS.sub("", answer), kept**1.5 * vague) for label, kept in question.labels)
    return [words for words in every if len(words.label) + len(words.answer) + 2 <= LONGEST_NAME]


def class_names(found: Contrasts) -> list[str]:
    """Each name goes to the class that it suits best, and a class with nothing to set it apart is only numbered."""
    offers = [(-score, k, name) for k in range(len(found.sizes)) for name, score in candidates(found, k).items()]
    names: dict[int, str] = {}
    for _, k, name in sorted(offers):
        if k not in names and not any(_confusable(name, other) for other in names.values()):
            names[k] = name
    return [names.get(k, f"Class {k + 1}") for k in range(len(found.sizes))]


def _confusable(*names: str) -> bool:
    """The same parts in another order, or "No" beside "No or maybe"."""
    first, second = sorted(
        (set(re.split(r"; | & |: (?:more often )?| or ", name.casefold())) for name in names), key=len
    )
    return first == second or (first < second and len({len(re.split("; | & ", name)) for name in names}) == 1)
