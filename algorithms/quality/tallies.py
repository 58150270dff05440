"""What tiles report. Tallies add up, in float64, so no result depends on where tiles begin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, Union

import numpy as np

from ..core.arrays import Array, divide
from ..core.source import Source
from .patch import Patch, shared

Planes = Union[Array, Sequence[Array]]

FLAT = 1e-12  # A variance below this share of the squared mean is float32 rounding.


def pooled(first: Any, second: Any) -> Any:
    """The sum of two tallies, or of two tuples of tallies."""
    return tuple(map(pooled, first, second)) if isinstance(first, tuple) else first + second


@dataclass(frozen=True)
class Average:
    """The mean of `count` numbers, or of as many arrays."""

    total: Any = 0.0
    count: int = 0

    @classmethod
    def of(cls, plane: Array, valid: Array | None) -> Average:
        if valid is None and plane.ndim == 2:
            return cls(_total(plane), plane.size)
        values = plane if valid is None else plane[valid]
        return cls(values.sum(dtype=np.float64), values.size)

    @classmethod
    def of_rows(cls, rows: Array, valid: Array) -> Average:
        return cls(rows[valid].sum(axis=0, dtype=np.float64), int(valid.sum()))

    def __add__(self, other: Average) -> Average:
        return Average(self.total + other.total, self.count + other.count)

    @property
    def mean(self) -> Any:
        return self.total / self.count


@dataclass(frozen=True)
class Extremes:
    """The least and the greatest value of each band."""

    low: Array
    high: Array

    @classmethod
    def of(cls, values: Array, valid: Array | None) -> Extremes:
        kept = values if valid is None else values[:, valid][:, None]
        low, high = kept.min((1, 2), initial=np.inf), kept.max((1, 2), initial=-np.inf)
        return cls(low.astype(np.float64), high.astype(np.float64))

    def __add__(self, other: Extremes) -> Extremes:
        return Extremes(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    @property
    def empty(self) -> bool:
        return bool(self.low[0] > self.high[0])


@dataclass(frozen=True)
class Paired:
    """For each band, sums over F and over the image R that it is held against.

    Float64 has digits enough to take the variances of float32 data from plain sums, and a full
    `Moments` of both images would cost several times as much.
    """

    count: int
    sums: Array  # (6, bands): of F, R, F², R², (F - R)² and F R

    @classmethod
    def of(cls, fused: Planes, other: Planes, valid: Array | None) -> Paired:
        """From finite images. `other` has as many bands as `fused`, or one."""
        count = fused[0].size if valid is None else int(valid.sum())
        sums = _sums(fused, other, valid, count, np.float32)
        if not np.isfinite(sums).all():
            sums = _sums(fused, other, valid, count, np.float64)
        return cls(count, sums)

    @classmethod
    def of_detail(cls, fused: Planes, other: Planes, valid: Array | None) -> Paired:
        """Quicker, for the correlation of images that vary about zero and so need no centring."""
        if valid is None:
            f, r = (np.array([(_total(x), _total(x, x)) for x in y]).T for y in (fused, other))
            products = np.array([_total(*pair) for pair in zip(fused, cycle(other))])
            errors = f[1] + r[1] - 2 * products
            sums = np.array(np.broadcast_arrays(f[0], r[0], f[1], r[1], errors, products))
            if np.isfinite(sums).all():
                return cls(fused[0].size, sums)
        return cls.of(fused, other, valid)

    def __add__(self, other: Paired) -> Paired:
        return Paired(self.count + other.count, self.sums + other.sums)

    @property
    def means(self) -> Array:
        """(3, bands): of F, R and R - F."""
        fused, other = self.sums[:2] / self.count
        return np.array([fused, other, other - fused])

    @property
    def mean_squares(self) -> Array:
        """(3, bands): of F, R and R - F."""
        return self.sums[2:5] / self.count

    @property
    def variances(self) -> Array:
        """(3, bands): of F, R and R - F. What is constant but for rounding has exactly none."""
        variances = self.mean_squares - self.means**2
        return np.where(variances <= FLAT * self.means**2, 0.0, variances)

    @property
    def rmse(self) -> Array:
        return np.sqrt(self.mean_squares[2])

    @property
    def level(self) -> Array:
        """The mean of R, to divide by: NaN where it is zero but for rounding."""
        mean = self.means[1]
        return np.where(mean**2 > FLAT * self.variances[1], mean, np.nan)

    @property
    def correlation(self) -> Array:
        """NaN where either image is constant."""
        covariance = self.sums[5] / self.count - self.means[0] * self.means[1]
        spread = np.sqrt(self.variances[0] * self.variances[1])
        return divide(covariance, spread, np.nan).clip(-1, 1)


def _sums(fused: Planes, other: Planes, valid: Array | None, count: int, dtype: type) -> Array:
    """Rows are summed about a typical value, where float32 loses nothing that matters."""

    def centre(plane: Array) -> tuple[float, float, float]:
        """In place. Returns the level, and the sums of the values and squares as they were."""
        level = float(typical(plane, valid))
        plane -= level
        if valid is not None:
            plane *= valid
        rest = _total(plane)
        total = rest + count * level
        return level, total, _total(plane, plane) + (total + rest) * level

    sums = np.zeros((6, len(fused)))
    for band in range(len(fused) if count else 0):
        if band < len(other):
            reference: Array = other[band].astype(dtype)
            r = reference.copy()
            r_level, r_total, r_squares = centre(r)
        f: Array = fused[band].astype(dtype)
        errors = centre(f - reference)[2]
        f_level, f_total, f_squares = centre(f)
        products = _total(f, r) + f_level * r_total + r_level * (f_total - count * f_level)
        sums[:, band] = f_total, r_total, f_squares, r_squares, errors, products
    return sums


def _total(plane: Array, factors: Array | None = None) -> float:
    """The sum of a plane, or of its products with another. Row by row, BLAS keeps to one thread."""
    factors = np.ones((1, plane.shape[1]), plane.dtype) if factors is None else factors
    return (plane[:, None] @ factors[..., None]).sum(dtype=np.float64)


def typical(plane: Array, valid: Array | None = None) -> float:
    """One of the plane's values near their median, so that subtracting it keeps integers exact."""
    samples = plane[::32, ::32].ravel() if valid is None else plane[valid][::1024]
    return np.sort(samples)[len(samples) // 2]


@shared
def paired(patch: Patch, fused: Source, other: Source) -> Paired:
    return Paired.of(*patch.pair(fused, other))


@shared
def reference_extremes(patch: Patch, fused: Source, reference: Source) -> Extremes:
    """Where both images hold data."""
    _, values, valid = patch.pair(fused, reference)
    return Extremes.of(values, valid)
