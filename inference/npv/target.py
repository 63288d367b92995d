"""What is approximated: a smooth log density on unconstrained parameters, evaluated in batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from inference.errors import InputError
from inference.records import Array


class Target(ABC):
    dimension: int
    unknown_shape = False  # if so, its highest peak may be a neck that holds no mass
    most_sweeps = 40  # of the published algorithm, whose objective need not settle

    @abstractmethod
    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """The log density (S,) and its gradient (S, D) at points (S, D)."""

    def log_density(self, points: Array) -> Array:
        return self.evaluate(points)[0]

    def at(self, point: Array) -> tuple[float, Array]:
        """The log density and gradient at one point (D,)."""
        values, gradients = self.evaluate(point[None])
        return float(values[0]), gradients[0]

    def hessian_along(self, point: Array, axes: Array) -> Array:
        """axes' H axes (A, A) at a point (D,), for axes (D, A) about one standard deviation long."""
        nudges = 1e-4 * axes.T
        slopes = self.evaluate(point + np.vstack([nudges, -nudges]))[1] @ axes
        hessian = (slopes[: len(nudges)] - slopes[len(nudges) :]) / 2e-4
        return (hessian + hessian.T) / 2

    def hessian_diagonal(self, point: Array) -> Array:
        return self.hessian_along(point, np.eye(self.dimension)).diagonal()

    def starts(self, count: int, rng: np.random.Generator) -> Array:
        """Where local methods begin, (count, D)."""
        return rng.standard_normal((count, self.dimension))

    def search_starts(self, spread: float, rng: np.random.Generator) -> Array:
        """Where the search for modes begins: opposite pairs, from near the origin out to `spread`."""
        half = rng.standard_normal((24, self.dimension)) * np.geomspace(spread / 10, spread, 24)[:, None]
        return np.vstack([np.zeros(self.dimension), half, -half])

    def constrained(self, points: Array) -> Array:
        """Points (..., D) in the parameters that the user knows."""
        return points


class Whitened(Target):
    """`inner` seen in coordinates u, where a point is centre + root @ u."""

    def __init__(self, inner: Target, centre: Array, root: Array) -> None:
        self.inner, self.centre, self.root, self.dimension = inner, centre, root, inner.dimension

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        values, gradients = self.inner.evaluate(self.centre + points @ self.root.T)
        return values, gradients @ self.root

    def hessian_along(self, point: Array, axes: Array) -> Array:
        return self.inner.hessian_along(self.centre + self.root @ point, self.root @ axes)


class ModelTarget(Target):
    """A probabilistic program's density, on its library's unconstrained scale and with its own start at the origin."""

    unknown_shape = True
    dims: dict[str, tuple[str | None, ...]]  # the names of each variable's last axes
    coords: dict[str, Any]  # the labels along an axis

    @abstractmethod
    def named(self, points: Array) -> dict[str, Array]:
        """Each variable (S, ...) at points (S, D)."""

    @staticmethod
    def check_unknowns(continuous: dict[str, bool]) -> None:
        if not continuous:
            raise InputError("The model has no unknowns.")
        if discrete := [name for name, smooth in continuous.items() if not smooth]:
            raise InputError(f"NPV needs continuous unknowns. Sum these out: {', '.join(discrete)}.")


Function = Callable[[Array], Any]


class Functions(Target):
    """A density given as plain functions of one point. Bounded parameters are moved to the whole line."""

    unknown_shape = True

    def __init__(
        self, log_density: Function, gradient: Function, dimension: int, curvature: Function | None, bounds: Any
    ) -> None:
        if not isinstance(dimension, int | np.integer) or dimension < 1:
            raise InputError(f"dimension must be a whole number from 1, not {dimension!r}.")
        self._log_density, self._gradient, self._curvature = log_density, gradient, curvature
        self.dimension = int(dimension)
        limits = np.array([(None, None)] * dimension if bounds is None else bounds, dtype=float)
        if limits.shape != (dimension, 2) or (limits[:, 0] >= limits[:, 1]).any():
            raise InputError(f"bounds must be {dimension} pairs (low, high) with low < high; None is no bound.")
        self.has_low, self.has_high = np.isfinite(limits).T
        self.low, self.high = np.where(np.isfinite(limits), limits, 0.0).T

    def _transform(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """The user's parameters, their slopes, the log Jacobian's terms and those terms' slopes."""
        moved, slope = points.copy(), np.ones_like(points)
        log_slope, bend = np.zeros_like(points), np.zeros_like(points)
        one, both = self.has_low ^ self.has_high, self.has_low & self.has_high
        slope[..., one] = np.where(self.has_low, 1.0, -1.0)[one] * np.exp(points[..., one])
        moved[..., one] = (self.low + self.high)[one] + slope[..., one]
        log_slope[..., one], bend[..., one] = points[..., one], 1.0
        u, width = points[..., both], (self.high - self.low)[both]
        moved[..., both] = self.low[both] + width * expit(u)
        log_slope[..., both] = np.log(width) + log_expit(u) + log_expit(-u)
        slope[..., both], bend[..., both] = np.exp(log_slope[..., both]), 1.0 - 2.0 * expit(u)
        return moved, slope, log_slope, bend

    def constrained(self, points: Array) -> Array:
        return self._transform(points)[0]

    @staticmethod
    def _each(function: Function, points: Array, shape: tuple[int, ...], name: str) -> Array:
        results = np.full((len(points), *shape), np.nan)
        for row, point in enumerate(points):
            if not np.isfinite(point).all():
                continue
            try:
                result = np.asarray(function(point.copy()), dtype=float)
            except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError):  # Far out in a wide search.
                continue
            if result.size != results[row].size:
                raise InputError(f"{name} must return shape {shape}, but returned shape {result.shape}.")
            results[row] = result.reshape(shape)
        return results

    def log_density(self, points: Array) -> Array:
        moved, _, log_slope, _ = self._transform(points)
        return self._each(self._log_density, moved, (), "log_density") + log_slope.sum(1)

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        moved, slope, _, bend = self._transform(points)
        return self.log_density(points), self._each(self._gradient, moved, (self.dimension,), "gradient") * slope + bend

    def hessian_diagonal(self, point: Array) -> Array:
        if self._curvature is None:
            return super().hessian_diagonal(point)
        moved, slope, _, bend = self._transform(point[None])
        first = self._each(self._gradient, moved, point.shape, "gradient")
        second = self._each(self._curvature, moved, point.shape, "hessian_diagonal")
        return (second * slope**2 + first * slope * bend - 0.5 * (1 - bend**2) * (self.has_low & self.has_high))[0]

    def check(self, rng: np.random.Generator) -> None:
        """Refuse a density that is often not finite near the origin, or a gradient that is not its gradient."""
        # Overflow goes away closer to the origin. The edge of an undeclared range does not.
        for scale in (0.5, 0.1, 0.02):
            points = scale * rng.standard_normal((24, self.dimension))
            values, gradients = self.evaluate(points)
            usable = np.isfinite(values) & np.isfinite(gradients).all(1)
            if usable.mean() > 0.85:
                break
        else:
            name = "gradient" if np.isfinite(values[usable.argmin()]) else "log_density"
            where = np.array2string(self.constrained(points[usable.argmin()]), precision=3, threshold=8)
            raise InputError(f"{name} is not finite at {where}. If a parameter is limited, pass bounds.")
        highest = np.argsort(-np.where(usable, values, -np.inf))[:3]
        for point, value, gradient in zip(points[highest], values[highest], gradients[highest], strict=True):
            where = np.array2string(self.constrained(point), precision=3, threshold=8)
            # No one step suits every scale, so a coordinate passes if any of these agrees.
            wrong, estimates = np.ones(self.dimension, dtype=bool), []
            for step in (1e-5, 1e-3, 1e-7, 1e-9):
                nudges = step * np.eye(self.dimension)
                estimates.append((self.log_density(point + nudges) - self.log_density(point - nudges)) / (2 * step))
                rounding = 1e-14 * (1.0 + abs(value)) / max(step, 1e-5)
                wrong &= ~np.isclose(estimates[-1], gradient, rtol=2e-3, atol=1e-7 + rounding)
                if not wrong.any():
                    break
            else:
                d = int(wrong.argmax())
                raise InputError(
                    f"gradient does not match log_density: at {where}, entry {d} gives {gradient[d]:.5g}, "
                    f"but finite differences give {estimates[0][d]:.5g}."
                )
