"""The paper's two simulation studies: groups that blend three normal components."""

from dataclasses import dataclass

import numpy as np

from inference.latent_measures.blends import Blends
from inference.records import Array, Record
from inference.special import softmax


@dataclass(frozen=True)
class Simulation(Record):
    values: Array  # (N,)
    groups: Array  # (N,)
    truth: Blends  # one draw
    neighbours: Array | None  # (E, 2)
    coordinates: Array | None  # (G, 2)


def simulate(groups: int = 64, people: int = 25, *, lattice: bool = True, seed: int = 0) -> Simulation:
    """Draw `people` values per group.

    On a square lattice (of about `groups` cells) the components are well apart and their blend shifts along
    the diagonal. Without one they overlap heavily and blends are uniform.
    """
    rng = np.random.default_rng(seed)
    neighbours = coordinates = None
    if lattice:
        side = max(round(groups**0.5), 2)
        cells = np.arange(side * side).reshape(side, side)
        pairs = [(cells[:-1], cells[1:]), (cells[:, :-1], cells[:, 1:])]
        neighbours = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
        coordinates = np.column_stack(np.divmod(cells.ravel(), side)) / (side - 1)
        tilt = 3.0 * (coordinates - 0.5).sum(1)
        scores = softmax(np.column_stack([tilt, -tilt, 0.0 * tilt]), axis=1)[0]
        means, variance = np.array([-5.0, 0.0, 5.0]), 1.0
    else:
        scores, means, variance = rng.dirichlet(np.ones(3), groups), np.array([-2.0, 0.0, 2.0]), 2.0
    member = np.repeat(np.arange(len(scores)), people)
    component = (rng.random((len(member), 1)) > scores.cumsum(1)[member, :2]).sum(1)
    truth = Blends(scores[None], np.eye(3)[None], means[None], np.full((1, 3), variance))
    return Simulation(rng.normal(means[component], np.sqrt(variance)), member, truth, neighbours, coordinates)
