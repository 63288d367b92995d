"""Simulated elections with known cohorts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inference.records import Array, Record
from inference.returns import Returns


@dataclass(frozen=True)
class Simulation(Record):
    votes: Array  # (N, M)
    contests: Array  # (M,)
    shares: Array  # (N, K)
    profiles: Array  # (K, M)
    local_profiles: Array  # (N, K, M)


def simulate(
    places: int = 500,
    cohorts: int = 4,
    choices: Sequence[int] = (2,) * 20,
    *,
    concentration: float = 2.0,
    swings: int = 0,
    swing_size: float = 0.03,
    voters: float = 800.0,
    shares: Array | None = None,
    seed: int = 0,
) -> Simulation:
    """Draw an election with `choices[c]` options in contest c.

    Each cohort strays from its profile by 2 to 10 points from place to place in a two-way contest. Each of
    `swings` moves all the cohorts of a place together, by about `swing_size` on every choice. The mix
    `shares` (N, K) is drawn from the model unless given.
    """
    rng = np.random.default_rng(seed)
    contests = np.repeat(np.arange(len(choices)), choices)
    options = np.asarray(choices)[contests]
    layout = Returns(np.empty((0, len(contests))), contests)
    if shares is None:
        shares = rng.dirichlet(concentration * rng.dirichlet(np.full(cohorts, 5.0)), places)
    places, cohorts = shares.shape

    def shifts(*shape: int) -> Array:
        draws = rng.standard_normal((*shape, len(contests)))
        return (draws - layout.within_contests(draws) / options) * 2.0 / np.sqrt(options)

    profiles = 0.3 / options + 0.7 * layout.as_shares(rng.exponential(size=(cohorts, len(contests))))
    own = np.exp(rng.uniform(np.log(0.02), np.log(0.10), (cohorts, len(choices))))[:, contests] * 2 / options
    shared = swing_size * rng.standard_normal((places, swings)) @ shifts(swings)
    local = layout.as_shares(np.maximum(profiles + own * shifts(places, cohorts) + shared[:, None], 1e-4))
    expected = np.einsum("nk,nkm->nm", shares, local)
    turnout = np.maximum(rng.poisson(voters, places), 1)
    votes = np.hstack([rng.multinomial(turnout, expected[:, contests == c]) for c in range(len(choices))])
    return Simulation(votes, contests, shares, profiles, local)
