"""Simulated surveys with known classes."""

from dataclasses import dataclass

import numpy as np

from inference.records import Array, Record


@dataclass(frozen=True)
class Simulation(Record):
    codes: Array  # (N, J), -1 where blank
    classes: Array  # (N,)
    profiles: Array  # (K, J, R)


def simulate(
    people: int = 1000,
    questions: int = 20,
    options: int = 4,
    classes: int = 4,
    *,
    smoothness: float = 1.0,
    blanks: float = 0.0,
    seed: int = 0,
) -> Simulation:
    """Draw a survey. Profiles are Dirichlet(`smoothness`), so higher values make the classes more alike."""
    rng = np.random.default_rng(seed)
    profiles = rng.dirichlet(np.full(options, smoothness), (classes, questions))
    members = rng.choice(classes, people, p=rng.dirichlet(np.full(classes, 10.0)))
    codes = np.empty((people, questions), dtype=np.int16)
    for question, bounds in enumerate(profiles.cumsum(2).swapaxes(0, 1)):
        codes[:, question] = (rng.random((people, 1)) > bounds[members, :-1]).sum(1)
    codes[rng.random(codes.shape) < blanks] = -1
    return Simulation(codes, members, profiles)
