"""Looking past the nearest optimum: restarts, then splits, merges and deletions."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import entr

from inference.mixdir import normal
from inference.mixdir.variational import Mixture, State, size_evidence
from inference.progress import Progress
from inference.records import Array
from inference.special import softmax

# With a small beta, a rare answer pins its owner to whichever class first holds it. Early sweeps undo that.
LOOSENESS = 0.5
TRIAL_TOLERANCE = 0.03
WORTHWHILE = 0.5
MOST_STARTING_CLASSES = 10


def relaxed(mixture: Mixture, state: State, sweeps: int = 6, to_beat: float = -np.inf) -> State:
    """Loosen a proposal and climb, giving up once its pace shows that it cannot reach `to_beat`."""
    for _ in range(sweeps):
        state = mixture.sweep(state.counts, state.sizes, LOOSENESS)
    for _ in range(12):
        state, trace, converged = mixture.climb(state, 8, TRIAL_TOLERANCE)
        if converged or state.elbo + 6.0 * (state.elbo - trace[len(trace) // 2]) < to_beat:
            break
    return state


def restart(mixture: Mixture, rng: np.random.Generator) -> State:
    classes = min(mixture.settings.classes, MOST_STARTING_CLASSES)
    return relaxed(mixture, mixture.state(rng.dirichlet(np.ones(classes), mixture.design.people).T), 12)


def divided(mixture: Mixture, state: State, which: int, rng: np.random.Generator) -> State:
    """Share one class between two along the main pattern of disagreement within it. The new class is last."""
    design, share = mixture.design, state.memberships[which]
    counts, numeric = np.split(state.counts[:, [which]], [design.levels])
    counts = counts + 1e-9
    typical, (means, variances) = design.shares(counts), normal.likeliest(numeric)
    position = rng.standard_normal(design.people)
    # Power iteration on the class's answer covariance; stopping early keeps some variety between tries.
    for _ in range(rng.integers(2, 7)):
        position -= np.average(position, weights=share * design.weights + 1e-300)
        pattern, moments = np.split(design.counts((share * position)[None]), [design.levels])
        pattern = pattern / np.sqrt(counts + 1.0)
        pattern -= np.repeat(design.per_question(pattern * typical), design.options, axis=0)
        given, sums, _ = np.split(moments, 3)
        slopes = (sums - means * given) / variances / np.sqrt(2 * numeric[: len(means)] + 1.0)
        position = design.totals(np.vstack([pattern, -slopes * means, slopes, 0 * slopes]))[0]
        position /= np.sqrt(np.average(position**2, weights=share + 1e-300)) + 1e-150
    halves = share * softmax(np.stack([position, -position]) * 1.5)[0]
    for _ in range(4):
        odds = mixture.log_odds(design.counts(halves), halves @ design.weights, LOOSENESS)
        halves = share * softmax(odds)[0]
    larger, smaller = halves[np.argsort(-halves.sum(1), kind="stable")]
    memberships = np.vstack([state.memberships, smaller])
    memberships[which] = larger
    return mixture.state(memberships)


def merged(mixture: Mixture, state: State, first: int, second: int) -> State:
    first, second = sorted((first, second))
    memberships = np.delete(state.memberships, second, axis=0)
    memberships[first] += state.memberships[second]
    return mixture.state(memberships)


def without(mixture: Mixture, state: State, which: int | Array) -> State:
    """Hand a class's people to whichever other class suits each of them."""
    return mixture.sweep(np.delete(state.counts, which, axis=1), np.delete(state.sizes, which))


def _merge_ranking(mixture: Mixture, state: State) -> list[tuple[int, int]]:
    """Pairs by their exact gain, best first; pairs far behind on counts alone are not worth a row pass."""
    i, j = np.triu_indices(len(state.sizes), 1)
    alone = mixture.answer_evidence(state.counts)
    gains = mixture.answer_evidence(state.counts[:, i] + state.counts[:, j]) - alone[i] - alone[j]
    ranked = []
    for pair in np.argsort(-gains)[:6]:
        both = state.memberships[[i[pair], j[pair]]]
        sizes = np.append(np.delete(state.sizes, [i[pair], j[pair]]), state.sizes[[i[pair], j[pair]]].sum())
        entropy = (entr(both.sum(0)) - entr(both).sum(0)) @ mixture.design.weights
        ranked.append((gains[pair] + size_evidence(sizes, mixture.settings) + entropy, i[pair], j[pair]))
    return [(int(first), int(second)) for _, first, second in sorted(ranked, reverse=True)]


def _exchanged(mixture: Mixture, state: State, which: int, rng: np.random.Generator) -> State:
    """Split a class and, if that is one too many, give up the class or the boundary that matters least."""
    grown = divided(mixture, state, which, rng)
    newest = len(grown.sizes) - 1
    if newest < mixture.settings.classes:
        return grown
    for _ in range(3):
        grown = mixture.sweep(grown.counts, grown.sizes, LOOSENESS)
    if len(grown.sizes) <= newest:
        return grown
    pairs = [pair for pair in _merge_ranking(mixture, grown) if pair != (which, newest)][:2]
    suspects = {k for pair in pairs for k in pair} - {which, newest} or {which}
    options = [merged(mixture, grown, *pair) for pair in pairs[:1]]
    options += [without(mixture, grown, k) for k in sorted(suspects)]
    options.sort(key=lambda option: -option.elbo)
    return options[min(rng.geometric(0.6), len(options)) - 1]


def _proposals(mixture: Mixture, state: State, rng: np.random.Generator) -> Iterator[Callable[[], State]]:
    classes = len(state.sizes)
    if classes > 1:
        yield lambda: merged(mixture, state, *_merge_ranking(mixture, state)[0])
        yield lambda: without(mixture, state, int(state.sizes.argmin()))
    while mixture.settings.classes > 1:
        for which in np.argsort(-rng.random(classes) * np.sqrt(state.sizes)):
            yield lambda which=which: _exchanged(mixture, state, int(which), rng)  # type: ignore[misc]


def improve(mixture: Mixture, state: State, patience: int, rng: np.random.Generator, progress: Progress) -> State:
    """Keep any move that raises the bound, until `patience` rounds over the classes bring nothing."""
    tried = 0
    while True:
        before = state
        for failures, propose in enumerate(_proposals(mixture, before, rng)):
            if failures >= 2 + patience * len(state.sizes):
                break
            progress(tried / (tried + 20), "Splitting and merging")
            tried += 1
            trial = relaxed(mixture, propose(), to_beat=state.elbo)
            state = max(state, trial, key=lambda candidate: candidate.elbo)
            if state.elbo > before.elbo + WORTHWHILE:
                break
        if state.elbo <= before.elbo + WORTHWHILE:
            return state
