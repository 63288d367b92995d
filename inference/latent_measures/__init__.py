"""Normalised latent measure factors: the distributions that each group is a blend of. See docs/income.md."""

from inference.latent_measures.diagnostics import diagnose
from inference.latent_measures.factors import Factors, postprocess
from inference.latent_measures.model import Fit, fit, sample_more
from inference.latent_measures.settings import Postprocessing, Settings
from inference.latent_measures.simulation import simulate

__all__ = [
    "Factors",
    "Fit",
    "Postprocessing",
    "Settings",
    "diagnose",
    "fit",
    "postprocess",
    "sample_more",
    "simulate",
]
