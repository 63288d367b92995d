"""Names and colours of the groups a fit finds, and how they carry over from one fit to the next."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inference.matching import best_pairs, cosine_similarity
from inference.records import Array

# How alike two groups must be for the newer to inherit each thing. A description soon stops being true.
KEEPS_COLOUR, KEEPS_GIVEN_NAME, KEEPS_DESCRIPTION = 0.2, 0.5, 0.85


@dataclass(frozen=True)
class Group:
    name: str
    colour: int
    renamed: bool = False


Groups = tuple[Group, ...]


def described(names: Sequence[str]) -> Groups:
    return distinct([Group(name, colour) for colour, name in enumerate(names)])


def distinct(groups: Sequence[Group]) -> Groups:
    """The same groups, with any repeated name numbered."""
    result: list[Group] = []
    for group in groups:
        candidates = itertools.chain([group.name], (f"{group.name} ({n})" for n in itertools.count(2)))
        name = next(name for name in candidates if all(name != other.name for other in result))
        result.append(Group(name, group.colour, group.renamed))
    return tuple(result)


def inherit(old: Groups, old_signature: Array, new: Groups, new_signature: Array, rough: bool = False) -> Groups:
    """`new`, with names and colours taken from whichever `old` group each continues. Signatures are (F, K).

    If `old` was only a `rough` first look, its descriptions are dropped, and names that people gave are kept.
    """
    similarity = cosine_similarity(new_signature, old_signature)
    heirs = {k: j for k, j in best_pairs(similarity).items() if similarity[k, j] > KEEPS_COLOUR}
    # Colours never used come first, so that a new group is not mistaken for one that has just gone.
    spare = (
        colour
        for colour in itertools.count()
        if colour not in {group.colour for group in old}
        or (len(old) > 6 and colour not in {old[j].colour for j in heirs.values()})
    )
    result = []
    for k, group in enumerate(new):
        if k not in heirs:
            result.append(Group(group.name, next(spare)))
            continue
        parent = old[heirs[k]]
        keeps_name = similarity[k, heirs[k]] > (KEEPS_GIVEN_NAME if parent.renamed else KEEPS_DESCRIPTION)
        keeps_name &= parent.renamed or not rough
        result.append(parent if keeps_name else Group(group.name, parent.colour))
    return distinct(result)


def agreement(first: Array, second: Array) -> float:
    """Mean similarity of matched groups, from 0 to 1; a group without a partner counts as 0."""
    similarity = cosine_similarity(first, second)
    return float(
        np.sum([max(similarity[pair], 0.0) for pair in best_pairs(similarity).items()]) / max(similarity.shape)
    )
