"""Simulated pairs of elections with a known table."""

from dataclasses import dataclass

import numpy as np

from inference.records import Array, Record
from inference.special import softmax


@dataclass(frozen=True)
class Simulation(Record):
    origins: Array  # (B, G)
    destinations: Array  # (B, C)
    votes: Array  # (G, C): the true table


def simulate(
    places: int = 200,
    origins: int = 4,
    destinations: int = 3,
    *,
    voters: int = 600,
    variety: float = 0.6,
    scatter: float = 0.0,
    drift: float = 0.0,
    seed: int = 0,
) -> Simulation:
    """Each origin has a favourite. Three things vary by place, each on the log-odds scale.

    `variety` is the deviation of its make-up, and `scatter` that of its rates. With `drift`, an origin is the more
    loyal the more of the place it is.
    """
    rng = np.random.default_rng(seed)
    favourite = np.eye(destinations)[np.arange(origins) % destinations]
    logits = 2.2 * favourite + rng.normal(0, 0.6, favourite.shape)
    mixes = softmax(-0.25 * np.arange(origins) + rng.normal(0, variety, (places, origins)), axis=1)[0]
    counts = rng.multinomial(np.ceil(rng.gamma(4, voters / 4, places)).astype(int), mixes)
    local = (
        logits
        + rng.normal(0, scatter, (places, *logits.shape))
        + drift * (mixes - mixes.mean(0))[:, :, None] * favourite
    )
    tables = rng.multinomial(counts, softmax(local, axis=2)[0])
    return Simulation(counts, tables.sum(1), tables.sum(0))
