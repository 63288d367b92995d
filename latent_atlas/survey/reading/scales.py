"""Which answers lie along a rating scale, and in what order."""

import re
from collections.abc import Sequence

from latent_atlas.tables.answers import NO_OPINION, SCALES

FEWEST_STEPS, MOST_STEPS = 3, 11

_LADDERS = [
    *SCALES,
    "never|almost never|very rarely|hardly ever|rarely|seldom|once in a while|occasionally|sometimes|some of the time|"
    "about half the time|often|frequently|usually|most of the time|very often|very frequently|almost always|always|"
    "all the time|all of the time",
    "never|less often|yearly|once a year|a few times a year|less than once a month|monthly|once a month|"
    "once a month or less|a few times a month|a few times per month|weekly|once a week|a few times a week|"
    "a few times per week|several times a week|daily|once a day|every day|several times a day",
    "none|none at all|not at all|very little|not much|a little|slightly|some|somewhat|moderately|a moderate amount|"
    "a fair amount|quite a bit|most|very|a lot|very much|a great deal|extremely|all",
    "not at all|several days|more than half the days|nearly every day",
    "terrible|very poor|very bad|poor|bad|below average|fair|average|ok|neutral|above average|good|very good|excellent",
    "much worse|worse|somewhat worse|about the same|the same|no change|somewhat better|better|much better",
    "definitely not|definitely no|no|probably not|probably no|maybe|might or might not|probably|probably yes|yes|"
    "definitely|definitely yes",
    "stimme überhaupt nicht zu|stimme gar nicht zu|stimme nicht zu|stimme eher nicht zu|teils/teils|weder noch|"
    "stimme eher zu|stimme zu|stimme voll zu|stimme voll und ganz zu",
    "pas du tout d'accord|pas d'accord|plutôt pas d'accord|ni d'accord ni pas d'accord|plutôt d'accord|d'accord|"
    "tout à fait d'accord",
    "totalmente en desacuerdo|muy en desacuerdo|en desacuerdo|ni de acuerdo ni en desacuerdo|de acuerdo|"
    "muy de acuerdo|totalmente de acuerdo",
]
_DEGREES = {
    "extremely|completely|totally|entirely": 4.0,
    "very|strongly|highly": 3.0,
    "quite|mostly": 1.5,
    "moderately|fairly|rather": 1.25,
    "somewhat|tend to|partly": 1.0,
    "slightly|a little|a bit": 0.5,
}
_OPPOSITES = {"oppose": "support", "difficult": "easy", "hard": "easy", "negative": "positive", "false": "true"}
_OPPOSITES |= {"bad": "good", "poor": "good", "low": "high", "liberal": "conservative"}
_OFF_SCALE = re.compile(
    r"\(n/a\)|no opinion|no idea|can.t say|does not apply|undecided|weiß nicht|ne sai[st] pas|no sabe"
)


def is_off_scale(answer: str) -> bool:
    return bool(NO_OPINION.search(answer.casefold()) or _OFF_SCALE.search(answer.casefold()))


def proper_answers(options: Sequence[str]) -> list[int]:
    return [i for i, option in enumerate(options) if not is_off_scale(option)]


def in_words(options: Sequence[str]) -> tuple[int, ...]:
    """The options that lie on a scale, from its low end; none if their words show no scale."""
    proper = proper_answers(options)
    if not FEWEST_STEPS <= len(proper) <= MOST_STEPS:
        return ()
    texts = [re.sub(r"^\d+\W+(?=\w)| ?\([^()]*\)$|\.$", "", options[i].casefold().replace("’", "'")) for i in proper]
    bare = [re.sub(r"^\d+ \((.*)\)$", r"\1", options[i].casefold()) for i in proper]
    for words in (texts, bare):
        ladder = next((steps for steps in (s.split("|") for s in _LADDERS) if set(words) <= set(steps)), None)
        for places in (
            [ladder.index(word) for word in words] if ladder else None,
            _graded(words),
            _by_first_word(words),
        ):
            if places and len(set(places)) == len(places):
                return tuple(i for _, i in sorted(zip(places, proper, strict=True)))
    return ()


def in_numbers(options: Sequence[str]) -> tuple[int, ...]:
    """The options that are points such as 1 to 5. Codes for regions look the same, so this alone proves no scale."""
    points = [
        (re.fullmatch(r"(-?\d\d?)(?:\.0)?(?: ?[-=(:.]? *[^\W\d].*)?", options[i]), i) for i in proper_answers(options)
    ]
    steps = sorted((int(found[1]), i) for found, i in points if found)
    if len(steps) < max(len(points), FEWEST_STEPS) or len({point for point, _ in steps}) < len(steps):
        return ()
    return tuple(i for _, i in steps) if steps[-1][0] - steps[0][0] < min(len(steps) + 2, MOST_STEPS) else ()


def _graded(texts: Sequence[str]) -> list[float] | None:
    """Places for answers that are one quality and its opposite, by degrees: "very unsafe" up to "very safe"."""
    places, qualities = [], []
    for text in texts:
        if re.match(r"neither|neutral|moderate$|about the same|mixed", text):
            places.append(0.0)
            continue
        text, degree = re.sub(r"^(?:yes|no), ", "", text), 2.0
        for words, strength in _DEGREES.items():
            text, found = re.subn(rf"\b(?:{words})\b", "", text)
            degree = strength if found else degree
        negated, wholly = bool(re.search(r"\bnot\b", text)), "at all" in text
        qualities.append((len(places), " ".join(re.sub(r"\b(?:not|at all|too|so|that)\b", "", text).split())))
        places.append(-5.0 if wholly else -min(degree, 2.0) if negated else degree)
    named = {quality for _, quality in qualities}
    if len(named) == 2:
        low, high = sorted(named, key=lambda word: (not _OPPOSITES.get(word), -len(word)))
        if not (_OPPOSITES.get(low) and high in (_OPPOSITES[low], "favor", "favour")) and not re.fullmatch(
            rf"(?:un|dis|in|im|ir){re.escape(high)}", low
        ):
            return None
        for position, quality in qualities:
            places[position] *= -1 if quality == low else 1
    return places if 0 < len(named) <= 2 else None


def _by_first_word(texts: Sequence[str]) -> list[float] | None:
    """For answers such as "None of them", "Some did" and "Yes, always"."""
    openings = (r"no\b|none\b", r"some|maybe", r"most\b", r"yes\b|all\b")
    places = [float(n) for text in texts for n, opening in enumerate(openings) if re.match(opening, text)]
    return places if len(places) == len(texts) else None
