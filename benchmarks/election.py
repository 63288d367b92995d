"""Deconvolution and PLCA on California 2016, beside a multivariate normal and scikit-learn's KL-NMF."""

from collections.abc import Iterator

import numpy as np
from sklearn.decomposition import NMF

from benchmarks.measure import isolated, prepared, reference_request, table, timed
from inference import deconvolution, plca
from inference.cache import FitCache
from inference.records import Array
from inference.returns import Returns
from latent_atlas.analysis.base import Context
from latent_atlas.election.analysis import estimates, fit_model, overall_shares
from latent_atlas.election.verdict import hidden_error, hide_contests


def normal_predictions(returns: Returns) -> Array:
    """Conditional means under one vote-weighted multivariate normal, fitted to the visible shares by EM."""
    shares, weights = returns.shares, returns.voters / returns.voters.sum()
    mean, covariance = np.nanmean(shares, 0), np.diag(np.nanvar(shares, 0))
    for _ in range(20):
        filled, doubt = shares.copy(), np.zeros_like(covariance)
        for row in np.flatnonzero(np.isnan(shares).any(1)):
            gap = np.isnan(shares[row])
            known = covariance[np.ix_(~gap, ~gap)] + 1e-9 * np.eye((~gap).sum())
            slopes = np.linalg.solve(known, covariance[np.ix_(~gap, gap)])
            filled[row, gap] = mean[gap] + (shares[row, ~gap] - mean[~gap]) @ slopes
            doubt[np.ix_(gap, gap)] += weights[row] * (
                covariance[np.ix_(gap, gap)] - covariance[np.ix_(gap, ~gap)] @ slopes
            )
        mean = weights @ filled
        covariance = ((filled - mean).T * weights) @ (filled - mean) + doubt
    return filled


def nmf(votes: Array) -> float:
    model = NMF(10, beta_loss="kullback-leibler", solver="mu", max_iter=1000, tol=0, random_state=0).fit(votes)
    return float(model.reconstruction_err_**2 / 2)


def plca_trace(votes: Array, iterations: int = 500) -> Array:
    return -np.array(plca.fit(votes, plca.Settings(bases=10, iterations=iterations)).trace)


def deconvolve(returns: Returns, copies: int) -> bool:
    return deconvolution.fit(
        np.tile(returns.votes, (copies, 1)), returns.contests, deconvolution.Settings(cohorts=10)
    ).converged


def run() -> Iterator[str]:
    request = reference_request("election", {"table": "election/ca2016_precinct_counts.csv.gz"})
    state = prepared(request)
    everywhere, county = state.returns, state.attributes["county"]
    places = {name: np.flatnonzero(county == name) for name in ("San Francisco", "Sacramento")}
    places["Statewide sample"] = np.random.default_rng(0).permutation(len(county))[:2718]

    rows = []
    for name, which in places.items():
        returns, errors = Returns(everywhere.votes[which], everywhere.contests), []
        for seed in range(3):
            visible, weights = hide_contests(returns, seed)
            fits = (
                fit_model(request, visible, Context(FitCache(None)), model=model).value for model in ("ndm", "plca")
            )
            guesses = [
                *(estimates(fit, visible)[2] for fit in fits),
                normal_predictions(visible),
                overall_shares(visible),
            ]
            errors.append([100 * hidden_error(returns, weights, guess) for guess in guesses])
        mean = np.mean(errors, axis=0)
        rows.append([f"{name} ({len(which):,})", *mean, f"{mean[0] / mean[2]:.3f}"])
    yield (
        "Vote-weighted error in points on a hidden tenth of contests, at the default settings (K = 4); mean of three "
        "hidings."
    )
    yield table(["Precincts", "Deconvolution", "PLCA", "One normal", "Column means", "Deconvolution / normal"], rows)

    peer, full = isolated(nmf, everywhere.votes), isolated(plca_trace, everywhere.votes)
    iterations = next(
        n
        for n in range(int(np.argmax(full.value <= peer.value)) + 1, 500)
        if plca_trace(everywhere.votes, n)[-1] <= peer.value
    )
    matched = isolated(plca_trace, everywhere.votes, iterations)
    once, tenfold = isolated(deconvolve, everywhere, 1), isolated(deconvolve, everywhere, 10)
    results = {
        "scikit-learn KL-NMF, 1,000 iterations": (peer, peer.value),
        f"PLCA, stopped on matching it ({iterations} iterations)": (matched, matched.value[-1]),
        "PLCA, default stopping rule": (full, full.value[-1]),
        "Deconvolution": (once, ""),
        "Deconvolution, every row ten times": (tenfold, ""),
    }
    yield f"All {len(county):,} precincts at K = 10. Memory is the peak of a whole process."
    yield table(
        ["Fit", "Seconds", "Times faster than NMF", "MB", "KL divergence"],
        ([name, m.seconds, peer.seconds / m.seconds, m.megabytes, kl] for name, (m, kl) in results.items()),
    )

    city = deconvolution.fit(everywhere.votes[places["San Francisco"]], everywhere.contests)
    splits = [timed(deconvolution.split, city, k).seconds for k in range(4)]
    merges = [timed(deconvolution.merge, city, k, (k + 1) % 4).seconds for k in range(4)]
    yield (
        f"Ten times the rows costs {tenfold.seconds / once.seconds:.1f} times the time. On San Francisco the median "
        f"split takes {np.median(splits):.1f} s and the median merge {np.median(merges):.1f} s."
    )
