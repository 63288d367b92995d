"""Normalised two-dimensional targets, on which an approximation's true error can be computed."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, ndtr

from inference.errors import InputError
from inference.npv.mixture import Mixture
from inference.npv.target import Target
from inference.records import Array
from inference.special import softmax

LOG_TWO_PI = float(np.log(2 * np.pi))


class Planar(Target):
    dimension = 2

    @property
    @abstractmethod
    def window(self) -> Array:
        """The ranges [[x0, x1], [y0, y1]] that hold nearly all the mass."""


@dataclass(frozen=True)
class Peak:
    """One hill: normal, or Student's t if `freedom` is set. `skew` leans it along its first axis."""

    x: float
    y: float
    weight: float = 1.0
    width: float = 0.6
    height: float = 0.6
    angle: float = 0.0  # degrees
    freedom: float | None = None
    skew: float = 0.0


@dataclass(frozen=True)
class Peaks(Planar):
    peaks: tuple[Peak, ...]

    def __post_init__(self) -> None:
        if not self.peaks:
            raise InputError("A landscape needs at least one peak.")
        for number, peak in enumerate(self.peaks, 1):
            if not (abs(peak.x) <= 100 and abs(peak.y) <= 100 and np.isfinite(peak.angle)):
                raise InputError(f"Peak {number} needs an angle, and a position between -100 and 100.")
            if not all(0.01 <= size <= 100 for size in (peak.weight, peak.width, peak.height)):
                raise InputError(f"Peak {number} needs a weight, width and height between 0.01 and 100.")

    @property
    def window(self) -> Array:
        centres = np.array([(peak.x, peak.y) for peak in self.peaks])
        leanings = [np.tanh(peak.skew) * peak.width * np.exp(1j * np.radians(peak.angle)) for peak in self.peaks]
        centres = centres + np.column_stack([np.real(leanings), np.imag(leanings)])
        reach = 3.3 * np.array([[max(peak.width, peak.height)] for peak in self.peaks])
        return np.column_stack([(centres - reach).min(0), (centres + reach).max(0)])

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        total = sum(peak.weight for peak in self.peaks)
        logs, slopes = [], []
        for peak in self.peaks:
            cos, sin = np.cos(np.radians(peak.angle)), np.sin(np.radians(peak.angle))
            whiten = np.array([[cos, sin], [-sin, cos]]) / [[peak.width], [peak.height]]
            z = (points - (peak.x, peak.y)) @ whiten.T
            squared = np.einsum("sd,sd->s", z, z)
            log, slope = -0.5 * squared, -z
            if peak.freedom is not None:
                log = -(peak.freedom / 2 + 1) * np.log1p(squared / peak.freedom)
                slope = slope * ((peak.freedom + 2) / (peak.freedom + squared))[:, None]
            if peak.skew:
                # Twice a symmetric density times a sigmoid still integrates to one.
                log += np.log(2.0) + log_expit(peak.skew * z[:, 0])
                slope[:, 0] += peak.skew * expit(-peak.skew * z[:, 0])
            logs.append(log + np.log(peak.weight / (total * peak.width * peak.height)) - LOG_TWO_PI)
            slopes.append(slope @ whiten)
        shares, values = softmax(np.array(logs))
        return values, np.einsum("ps,psd->sd", shares, np.array(slopes))


@dataclass(frozen=True)
class Banana(Planar):
    length: float = 1.5
    thickness: float = 0.5
    bend: float = 0.4

    @property
    def window(self) -> Array:
        return np.array([[-3.2 * self.length, 3.2 * self.length], [-3.0, 9 * self.bend * self.length**2]])

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        x, y = points.T
        off = (y - self.bend * (x**2 - self.length**2)) / self.thickness
        values = -0.5 * ((x / self.length) ** 2 + off**2) - np.log(self.length * self.thickness) - LOG_TWO_PI
        pull = off / self.thickness
        return values, np.column_stack([2 * self.bend * x * pull - x / self.length**2, -pull])


@dataclass(frozen=True)
class Ring(Planar):
    radius: float = 2.5
    thickness: float = 0.4

    @property
    def window(self) -> Array:
        return np.tile([-1.0, 1.0], (2, 1)) * (self.radius + 4 * self.thickness)

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        distance, ratio = np.hypot(*points.T) + 1e-12, self.radius / self.thickness
        area = self.thickness**2 * (ratio * np.sqrt(2 * np.pi) * ndtr(ratio) + np.exp(-0.5 * ratio**2))
        off = (distance - self.radius) / self.thickness
        return -0.5 * off**2 - np.log(area) - LOG_TWO_PI, -points * (off / (self.thickness * distance))[:, None]


@dataclass(frozen=True)
class Funnel(Planar):
    """The height sets the log variance of the width, as a hierarchical model's scale does."""

    height: float = 1.8

    @property
    def window(self) -> Array:
        return np.array([[-7.0, 7.0], [-3 * self.height, 3 * self.height]])

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        x, y = points.T
        pull = x * np.exp(-y)
        values = -0.5 * ((y / self.height) ** 2 + x * pull + y) - np.log(self.height) - LOG_TWO_PI
        return values, np.column_stack([-pull, 0.5 * (x * pull - 1.0) - y / self.height**2])


def divergence(target: Planar, mixture: Mixture, nodes: int = 40) -> float:
    """KL(mixture || target) by Gauss-Hermite quadrature around each component."""
    axis, weights = np.polynomial.hermite_e.hermegauss(nodes)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    weights = np.outer(weights, weights).ravel() / (2 * np.pi)
    grid, weights = grid[weights > 1e-12], weights[weights > 1e-12]
    points = (mixture.means[:, None] + grid @ mixture.roots.mT).reshape(-1, 2)
    gaps = (mixture.log_density(points) - target.log_density(points)).reshape(len(mixture.weights), -1)
    return max(float(mixture.weights @ gaps @ weights), 0.0)
