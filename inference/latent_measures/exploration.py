"""Questions to ask before fitting: is there spatial pattern, and what does the prior imply?"""

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from inference.latent_measures.loadings import Layout, loading_prior
from inference.latent_measures.model import DEFAULT_FACTORS
from inference.latent_measures.settings import Settings
from inference.records import Array
from inference.special import softmax

SHUFFLES = 999
PRIOR_DRAWS, ANCHORS = 600, 40


def morans_i(values: Array, layout: Layout, seed: int = 0) -> tuple[float, float]:
    """Moran's I of values (G,) under row-standardised weights, and its one-sided permutation p-value."""
    adjacency = layout.adjacency()
    degree, centred = adjacency.sum(1), values - values.mean()
    shuffled = np.random.default_rng(seed).permuted(np.tile(centred, (SHUFFLES, 1)), axis=1)
    both = np.vstack([centred, shuffled]).T
    lagged = adjacency @ both / np.maximum(degree, 1)[:, None]
    statistics = len(values) / np.count_nonzero(degree) * (both * lagged).sum(0) / max(centred @ centred, 1e-300)
    return float(statistics[0]), float(np.mean(statistics >= statistics[0]))


def prior_correlations(layout: Layout, settings: Settings, seed: int = 0) -> list[tuple[str, float, float]]:
    """By how far apart two groups are: the prior correlation of their probability of a set, and of their scores.

    The set has half the base measure's mass, as in the paper, but the measures are the normalised ones.
    """
    rng, prior = np.random.default_rng(seed), loading_prior(layout, settings)
    factors, atoms, name = settings.factors or DEFAULT_FACTORS, settings.atoms, layout.prior_name(settings)
    x = prior.draws(factors, PRIOR_DRAWS, rng)
    masses = rng.gamma(settings.phi, size=(PRIOR_DRAWS, factors, atoms))
    masses *= rng.beta(settings.phi / atoms, settings.phi, (PRIOR_DRAWS, 1, atoms)) + 1e-100
    inside = (masses * (rng.random((PRIOR_DRAWS, 1, atoms)) < 0.5)).sum(2) / masses.sum(2)
    scores = softmax(x + np.log(masses.sum(2))[:, None], axis=2)[0]
    # What all groups share would swamp the map's part, so blends are compared through the loadings alone.
    loadings = softmax(x - x.mean((0, 1)), axis=2)[0][:, :, 0]

    anchors = rng.permutation(layout.groups)[:ANCHORS]
    if name == "neighbours":
        hops = shortest_path(layout.adjacency(), unweighted=True, indices=anchors)
        bands = {
            "Neighbours": hops == 1,
            "Two steps apart": hops == 2,
            "Three or four steps": (hops > 2) & (hops < 5),
            "Further": hops >= 5,
        }
    elif name == "distance" and layout.coordinates is not None:
        distance = cdist(layout.coordinates[anchors], layout.coordinates)
        near, middle = np.quantile(distance[distance > 0], [0.05, 0.5]) if distance.any() else (0.0, 0.0)
        bands = {
            "Nearest 5%": (distance > 0) & (distance <= near),
            "Nearer half": (distance > near) & (distance <= middle),
            "Further half": distance > middle,
        }
    else:
        bands = {"Any two": anchors[:, None] != np.arange(layout.groups)}
    correlations = [_correlations(values, anchors) for values in (np.einsum("dgh,dh->dg", scores, inside), loadings)]
    return [
        (label, float(correlations[0][band].mean()), float(correlations[1][band].mean()))
        for label, band in bands.items()
        if band.any()
    ]


def _correlations(values: Array, anchors: Array) -> Array:
    centred = values - values.mean(0)
    centred /= np.linalg.norm(centred, axis=0) + 1e-300
    return centred[:, anchors].T @ centred
