"""A mixture of normal distributions, which is what every variational method here returns."""

from dataclasses import dataclass

import numpy as np

from inference.records import Array, Record
from inference.special import HALF_LOG_TWO_PI, softmax


@dataclass(frozen=True)
class Mixture(Record):
    """Weights (N,), means (N, D) and lower triangular covariance roots (N, D, D)."""

    weights: Array
    means: Array
    roots: Array

    @classmethod
    def spherical(cls, means: Array, variances: Array) -> "Mixture":
        roots = np.sqrt(variances)[:, None, None] * np.eye(means.shape[1])
        return cls(np.full(len(means), 1.0 / len(means)), means, roots)

    @property
    def collapsed(self) -> bool:
        """Whether a component that matters is narrower than its place can be written, so that draws mean nothing."""
        widths = np.einsum("ndd->nd", self.roots)
        return not (widths > 1e-12 * np.abs(self.means))[self.weights > 1e-3].all()

    def unwhitened(self, centre: Array, root: Array) -> "Mixture":
        """The mixture of centre + root @ u, for a lower triangular root (D, D)."""
        return Mixture(self.weights, centre + self.means @ root.T, root @ self.roots)

    def log_density(self, points: Array) -> Array:
        """At points (S, D): (S,)."""
        terms = np.log(self.weights + 1e-300) - np.log(np.einsum("ndd->nd", self.roots)).sum(1)
        distances = [
            (((points - mean) @ inverse.T) ** 2).sum(1)
            for mean, inverse in zip(self.means, np.linalg.inv(self.roots), strict=True)
        ]
        return softmax(terms[:, None] - 0.5 * np.array(distances))[1] - points.shape[1] * HALF_LOG_TWO_PI

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Independent draws, (count, D)."""
        component = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.standard_normal((count, self.means.shape[1]))
        for n, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            points[component == n] = mean + points[component == n] @ root.T
        return points
