"""One chain: where it starts, how it tunes itself, and how it runs on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from inference.latent_measures.sweep import Sampler, State, Steps, with_factors
from inference.records import Array, Record, added

THINNING = 3
TARGET_ACCEPTANCE = 0.75
STARTING_ATOMS = 10
SWEEPS_PER_WINDOW = 50
EMPTY_FACTOR = 0.05
FIRST_ADAPTIVE_FACTORS, MOST_ADAPTIVE_FACTORS = 5, 12

Tick = Callable[[int], None]


@dataclass(frozen=True)
class Chain(Record):
    state: State
    step: Array  # (G, H): leapfrog step sizes, frozen after warm-up
    marks_step: float | None = added()
    sharing: Array | None = added()  # (H, V)

    @property
    def steps(self) -> Steps:
        return Steps(self.step, self.marks_step or 0.0, self.sharing)


def start(sampler: Sampler, factors: int, atoms: int, rng: np.random.Generator) -> State:
    """Atoms scattered over the data, and factors that each lean towards a different part of it."""
    pooled = sampler.counts.sum(0).astype(float)
    active = min(atoms, STARTING_ATOMS)
    ranks = np.r_[(np.arange(active) + rng.uniform(0.1, 0.9, active)) / active, rng.random(atoms - active)]
    # Flattening the histogram sends atoms into the tails too; otherwise they are slow to be born there.
    means = np.asarray(np.interp(ranks, np.cumsum(np.sqrt(pooled)) / np.sqrt(pooled).sum(), sampler.values))
    variances = np.full(atoms, max(0.15, sampler.atoms.narrowest**2))
    nearest = np.abs(sampler.values[:, None] - means[:active]).argmin(1)
    jumps = np.r_[0.9 * np.bincount(nearest, pooled, active) / pooled.sum(), np.zeros(atoms - active)] + 1e-6
    position = np.interp(means, sampler.values, np.cumsum(pooled) / pooled.sum())
    leanings = rng.permutation((np.arange(factors) + rng.uniform(0.2, 0.8, factors)) / factors)
    log_marks = 1.0 - 4.0 * np.abs(position - leanings[:, None]) + 0.2 * rng.standard_normal((factors, atoms))
    levels = np.full(factors, -np.log(factors))
    return State(np.tile(levels, (len(sampler.sizes), 1)), levels, log_marks, logit(jumps), means, variances)


def warm_up(
    sampler: Sampler,
    state: State,
    sweeps: int,
    rng: np.random.Generator,
    tick: Tick,
    watch: Callable[[int, State], None] = lambda *_: None,
) -> Chain:
    """Tune the step sizes: their shape from the curvature, their size from the acceptance rate."""
    log_sizes = np.full(2, -1.0)
    for sweep in range(sweeps):
        if sweep % SWEEPS_PER_WINDOW == 0 and sweep <= 0.8 * sweeps:
            shape, sharing = sampler.stiffness(state) ** -0.5, sampler.sharing(state)
        if sweep % THINNING == 0:
            tick(THINNING)
        state, acceptance = sampler.sweep(
            state, Steps(np.exp(log_sizes[0]) * shape, np.exp(log_sizes[1]), sharing), rng, sweep % THINNING == 0
        )
        watch(sweep, state)
        log_sizes += (acceptance - TARGET_ACCEPTANCE) / (sweep + 5.0) ** 0.6
    return Chain(state, np.exp(log_sizes[0]) * shape, float(np.exp(log_sizes[1])), sharing)


def choose_factors(sampler: Sampler, atoms: int, sweeps: int, rng: np.random.Generator, tick: Tick) -> int:
    """The paper's adaptation: after each window, drop the empty factors, or add one if none is empty."""
    state, counts = start(sampler, FIRST_ADAPTIVE_FACTORS, atoms, rng), []
    # A spare factor takes thousands of sweeps to fade, so factors start out fading as the prior expects.
    levels = np.mean([sampler.prior.draw(FIRST_ADAPTIVE_FACTORS, rng)[1] for _ in range(20)], axis=0)
    state = replace(state, log_loadings=state.log_loadings - state.levels + levels, levels=levels)
    for _ in range(max(sweeps // SWEEPS_PER_WINDOW, 1)):
        state = warm_up(sampler, state, SWEEPS_PER_WINDOW, rng, tick).state
        importance = state.scores().mean(0)
        factors = len(importance)
        used = np.argsort(-importance)[: np.sum(importance >= EMPTY_FACTOR / factors)]
        counts.append(len(used))
        state = with_factors(state, used)
        if len(used) == factors < MOST_ADAPTIVE_FACTORS:
            x, levels = sampler.prior.draw(factors + 1, rng)
            offset = state.levels[-1] - levels[-2]
            state = replace(
                state,
                log_loadings=np.column_stack([state.log_loadings, x[:, -1] + offset]),
                levels=np.append(state.levels, levels[-1] + offset),
                log_marks=np.vstack([state.log_marks, np.log(rng.gamma(sampler.phi, size=atoms))]),
            )
    return int(np.median(counts[-3:]))


def run(sampler: Sampler, chain: Chain, seed: tuple[int, ...], draws: range, tick: Tick) -> list[State]:
    """The states at these draws. Each has its own random stream, so stopping and resuming changes nothing."""
    states = [chain.state]
    for draw in draws:
        tick(THINNING)
        state, rng = states[-1], np.random.default_rng((*seed, draw))
        for sweep in range(THINNING):
            state, _ = sampler.sweep(state, chain.steps, rng, sweep == 0)
        states.append(state)
    return states[1:]
