"""Topographic latent source analysis: brain images as covariate-weighted sums of round blobs.

    image_t = x_t' W G + noise,    G_kv = exp(-|r_v - centre_k|^2 / width_k)

The parameters are W (C, K), the centres' logits (K, M) and the log widths (K,), laid end to end.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, logit

from inference.errors import InputError
from inference.npv.target import Target
from inference.records import Array, Record
from inference.settings import Validated, setting
from inference.special import HALF_LOG_TWO_PI

STARTING_WIDTH = 0.01


@dataclass(frozen=True, kw_only=True)
class SourceSettings(Validated):
    sources: int = setting(
        20, "Number of sources", "More sources can draw a finer picture, in more time.",
        symbol="K", low=1, high=100, stops=(1, 2, 3, 5, 10, 20, 30, 50),
    )  # fmt: skip
    noise_precision: float = setting(
        1.0, "Trust in each voxel", "Higher expects less noise, so the fit follows the images more closely.",
        symbol="τ", low=1e-4, high=1e4, stops=(0.1, 0.3, 1, 3, 10), advanced=True,
    )  # fmt: skip
    weight_variance: float = setting(
        5.0, "Room for strong sources", "Higher lets sources respond more strongly.",
        symbol="σ²", low=1e-4, high=1e6, stops=(0.1, 1, 5, 25, 100), advanced=True,
    )  # fmt: skip
    width_rate: float = setting(
        1.0, "Preference for small sources", "Higher makes wide sources less likely.",
        symbol="ρ", low=1e-3, high=1e4, stops=(0.1, 1, 10, 100), advanced=True,
    )  # fmt: skip


class Sources(Target):
    # Its many optima make further sweeps a slow drift between equally good fits.
    most_sweeps = 4

    def __init__(self, images: Array, covariates: Array, positions: Array, settings: SourceSettings) -> None:
        """Images (T, V), covariates (T, C), and voxel positions (V, M) in the unit square or cube."""
        if images.shape != (len(covariates), len(positions)):
            raise InputError(f"Images of shape {images.shape} need as many rows of covariates and of positions.")
        self.positions, self.settings = positions, settings
        # These three are all the likelihood needs, so its cost does not grow with the trials.
        self.design, self.response, self.energy = covariates.T @ covariates, covariates.T @ images, np.sum(images**2)
        k, c = settings.sources, covariates.shape[1]
        self.dimension = k * (c + positions.shape[1] + 1)
        self._moments = np.column_stack([np.ones(len(positions)), positions, (positions**2).sum(1)])
        self._constant = images.size * (0.5 * np.log(settings.noise_precision) - HALF_LOG_TWO_PI)
        self._constant += k * (
            np.log(settings.width_rate) - c * (HALF_LOG_TWO_PI + 0.5 * np.log(settings.weight_variance))
        )

    def unpack(self, point: Array) -> tuple[Array, Array, Array]:
        """Weights (C, K), centre logits (K, M) and log widths (K,)."""
        k = self.settings.sources
        split = len(self.design) * k
        return point[:split].reshape(-1, k), point[split:-k].reshape(k, -1), point[-k:]

    def blobs(self, point: Array, positions: Array | None = None) -> tuple[Array, Array]:
        """The sources' images (K, V) and their exponents (K, V), at the fitted voxels or at `positions`."""
        _, logits, log_widths = self.unpack(point)
        centres, positions = expit(logits), self.positions if positions is None else positions
        squared = (centres**2).sum(1)[:, None] - 2.0 * centres @ positions.T + (positions**2).sum(1)
        exponents = squared * np.exp(-np.maximum(log_widths, -30.0))[:, None]
        images, near = np.zeros(exponents.shape), exponents < 36.0
        images[near] = np.exp(-exponents[near])
        return images, exponents

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        values, gradients = zip(*map(self._evaluate, points), strict=True)
        return np.array(values), np.array(gradients)

    def _evaluate(self, point: Array) -> tuple[float, Array]:
        (weights, logits, log_widths), settings = self.unpack(point), self.settings
        blobs, centres, widths = self.blobs(point)[0], expit(logits), np.exp(log_widths)
        maps = weights @ blobs
        residual = self.response - self.design @ maps
        value = self._constant - 0.5 * settings.noise_precision * (
            self.energy - np.vdot(maps, self.response + residual)
        )
        value += np.sum(log_expit(logits) + log_expit(-logits)) + np.sum(log_widths - settings.width_rate * widths)
        value -= 0.5 * np.sum(weights**2) / settings.weight_variance

        residual *= settings.noise_precision
        moments = ((weights.T @ residual) * blobs) @ self._moments / widths[:, None]
        mass, first, second = moments[:, 0], moments[:, 1:-1], moments[:, -1]
        parts = (
            residual @ blobs.T - weights / settings.weight_variance,
            2.0 * (first - mass[:, None] * centres) * centres * (1 - centres) + 1.0 - 2.0 * centres,
            second - 2.0 * (first * centres).sum(1) + mass * (centres**2).sum(1) + 1.0 - settings.width_rate * widths,
        )
        return float(value), np.concatenate([part.ravel() for part in parts])

    def hessian_diagonal(self, point: Array) -> Array:
        (weights, logits, log_widths), settings = self.unpack(point), self.settings
        (blobs, exponents), centres, tau = self.blobs(point), expit(logits), settings.noise_precision
        pull = tau * (weights.T @ (self.response - self.design @ weights @ blobs)) * blobs
        stiffness = tau * np.einsum("ck,cd,dk->k", weights, self.design, weights)[:, None] * blobs**2

        def curvature(first: Array, second: Array) -> Array:
            return (pull * (first**2 + second) - stiffness * first**2).sum(-1)

        slope, narrowness = (centres * (1 - centres)).T[:, :, None], np.exp(-log_widths)[:, None]
        first = 2.0 * (self.positions.T[:, None] - centres.T[:, :, None]) * slope * narrowness
        second = first * (1.0 - 2.0 * centres.T[:, :, None]) - 2.0 * slope**2 * narrowness
        parts = (
            -tau * np.outer(self.design.diagonal(), (blobs**2).sum(1)) - 1.0 / settings.weight_variance,
            (curvature(first, second) - 2.0 * slope[:, :, 0]).T,
            curvature(exponents, -exponents) - settings.width_rate * np.exp(log_widths),
        )
        return np.concatenate([part.ravel() for part in parts])

    def starts(self, count: int, rng: np.random.Generator) -> Array:
        """Small, faint sources on voxels, more often on those that respond."""
        k, odds = self.settings.sources, np.sqrt((self.response**2).sum(0)) + 1e-12
        voxels = rng.choice(len(odds), (count, k), p=odds / odds.sum())
        logits = logit(np.clip(self.positions[voxels], 0.02, 0.98)).reshape(count, -1)
        weights = 0.01 * rng.standard_normal((count, len(self.design) * k))
        return np.hstack([weights, logits, np.log(STARTING_WIDTH) + 0.1 * rng.standard_normal((count, k))])

    def maps(self, points: Array, positions: Array) -> Array:
        """Each covariate's image (C, V), averaged over points (S, D). Sources permute, so only images average."""
        return np.mean([self.unpack(point)[0] @ self.blobs(point, positions)[0] for point in points], axis=0)


@dataclass(frozen=True)
class Trials(Record):
    images: Array  # (T, V)
    covariates: Array  # (T, C)
    positions: Array  # (V, M)
    maps: Array  # (C, V): the truth


def simulate_trials(
    shape: tuple[int, ...] = (49, 27), trials: int = 84, sources: int = 8, conditions: int = 2, *, seed: int = 0
) -> Trials:
    """Draw trials on a grid of voxels, with unit noise. The default is the size of the paper's data."""
    rng = np.random.default_rng(seed)
    positions = np.indices(shape).reshape(len(shape), -1).T / (max(shape) - 1)
    centres = rng.uniform(0.1, 0.9, (sources, len(shape))) * positions.max(0)
    blobs = np.exp(-((positions - centres[:, None]) ** 2).sum(2) / rng.uniform(0.004, 0.02, (sources, 1)))
    maps = rng.normal(0.0, 1.5, (conditions, sources)) @ blobs
    covariates = np.eye(conditions)[rng.permutation(trials) % conditions]
    return Trials(covariates @ maps + rng.standard_normal((trials, len(positions))), covariates, positions, maps)
