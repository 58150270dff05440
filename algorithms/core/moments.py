"""Means and covariances that are gathered tile by tile, and regressions on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array, divide

_FEW_UNKNOWNS = 24
_PRODUCT_SIZE = 2**18  # Multiplications in one matrix product, below which BLAS uses one thread.


@dataclass(frozen=True)
class Moments:
    """Float64 statistics of K variables. `a + b` pools two sets (Chan, Golub, LeVeque 1979)."""

    count: int
    mean: Array
    scatter: Array
    minimum: Array
    maximum: Array

    @classmethod
    def of(cls, values: Array) -> Moments:
        """From (K, n) observations."""
        variables, count = values.shape
        if count == 0:
            zeros = np.zeros(variables)
            return cls(0, zeros, np.zeros((variables, variables)), zeros, zeros)
        centred = values.astype(np.float64)
        mean = centred.mean(axis=1)
        centred -= mean[:, None]
        low, high = values.min(axis=1).astype(np.float64), values.max(axis=1).astype(np.float64)
        return cls(count, mean, gram(centred), low, high)

    def __add__(self, other: Moments) -> Moments:
        if not self.count or not other.count:
            return self if self.count else other
        count, apart = self.count + other.count, other.mean - self.mean
        between = np.outer(apart, apart) * (self.count * other.count / count)
        return Moments(
            count,
            self.mean + apart * (other.count / count),
            self.scatter + other.scatter + between,
            np.minimum(self.minimum, other.minimum),
            np.maximum(self.maximum, other.maximum),
        )

    def __getitem__(self, variables: slice | Sequence[int]) -> Moments:
        """The statistics of some of the variables."""
        keep = np.arange(len(self.mean))[variables]
        scatter = self.scatter[np.ix_(keep, keep)]
        return Moments(self.count, self.mean[keep], scatter, self.minimum[keep], self.maximum[keep])

    @property
    def covariance(self) -> Array:
        """Divided by n. A variable that is constant but for float32 rounding has exactly none."""
        covariance = self.scatter / max(self.count, 1)
        varies = np.diag(covariance) > (1e-6 * self.mean) ** 2
        return covariance * np.outer(varies, varies)

    @property
    def std(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def products(self) -> Array:
        """The mean of each product of two variables, for fits without a constant."""
        return self.covariance + np.outer(self.mean, self.mean)

    def regress(self) -> tuple[Array, float]:
        """The weights and the constant with which the other variables best give the first."""
        covariance = self.covariance
        weights = least_squares(covariance[1:, 1:], covariance[1:, 0])
        return weights, float(self.mean[0] - weights @ self.mean[1:])


def gram(values: Array) -> Array:
    """`values @ values.T` for (K, n) values, summed in float64."""
    variables, count = values.shape
    length = max(_PRODUCT_SIZE // variables**2, 256)
    whole = count // length * length
    pieces = values[:, :whole].reshape(variables, -1, length).transpose(1, 0, 2)
    rest = values[:, whole:]
    return (pieces @ pieces.transpose(0, 2, 1)).sum(axis=0, dtype=np.float64) + rest @ rest.T


def least_squares(normal: Array, target: Array, ridge: float | Array = 1e-9) -> Array:
    """Solve normal equations, whatever the units. Constant or repeated variables do no harm."""
    scale = np.sqrt(np.diag(normal))
    scale = np.where(scale > 0, scale, 1.0)
    balanced = normal / np.outer(scale, scale) + ridge * np.eye(len(scale))
    wanted = (target.T / scale).T
    if len(scale) > _FEW_UNKNOWNS:
        return (np.linalg.solve(balanced, wanted).T / scale).T
    # However small the system, `solve` wakes BLAS's threads, which then spin for 0.1 s.
    return (np.linalg.lstsq(balanced, wanted, rcond=None)[0].T / scale).T


def principal_axes(covariance: Array) -> tuple[Array, Array]:
    """The variances along the principal axes, largest first, and those axes as rows."""
    variances, axes = np.linalg.eigh(covariance)
    return variances[::-1].clip(0), axes.T[::-1]


def scaled_axes(covariance: Array, scales: Array) -> tuple[Array, Array]:
    """`principal_axes` of the variables times `scales`. The axes apply to the unscaled ones."""
    variances, axes = principal_axes(covariance * np.outer(scales, scales))
    return variances, axes * scales


def unit_scales(covariance: Array) -> Array:
    """The factors that give each variable a variance of 1; zero for one that has none."""
    return divide(1, np.sqrt(np.diag(covariance).clip(0)))


def nonnegative_least_squares(normal: Array, target: Array) -> Array:
    """The same with no weight below zero (Lawson, Hanson 1974).

    scipy has this too, but not every QGIS has scipy, and its import takes as long as a fit.
    """
    scale = np.sqrt(np.maximum(np.diag(normal), np.finfo(float).tiny))
    weights, free = np.zeros(len(target)), np.zeros(len(target), bool)
    tolerance = 1e-8 * np.abs(target / scale).max()
    for _ in range(3 * len(target)):
        slope = np.where(free, -np.inf, (target - normal @ weights) / scale)
        if slope.max() <= tolerance:
            break
        free[slope.argmax()] = True
        while free.any():
            trial = np.zeros_like(weights)
            trial[free] = least_squares(normal[np.ix_(free, free)], target[free], ridge=1e-12)
            blocking = np.flatnonzero(free & (trial < 0))
            if not blocking.size:
                weights = trial
                break
            steps = weights[blocking] / (weights[blocking] - trial[blocking])
            weights = weights + steps.min() * (trial - weights)
            weights[blocking[steps.argmin()]] = 0
            free &= weights > 0
    return weights
