"""Means, variances and covariances in a sliding square window.

Only whole windows count, so results lack `size // 2` pixels on each side. Each sum holds nothing
but its own window's values. A running total would not: one bright target would leave its rounding
error in every later window, and the result would depend on where the tile begins.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..core.arrays import Array, trim
from ..core.limits import MAX_WINDOW
from ..core.stream import checkpoint
from . import banded
from .smooth import gaussian_taps

Part = tuple[slice, slice]

FLAT = 1e-12  # A variance below this share of the squared mean is float32 rounding.
_SIDE_PER_REACH = 32  # Margins then add an eighth to the work.
_LARGEST_DIRECT = 31  # Up to here, `_sums_along` is the quicker way.


def odd_window(pixels: float) -> int:
    """The smallest allowed window that spans so many pixels."""
    return min(max(math.ceil(pixels - 1e-3) | 1, 3), MAX_WINDOW)


def pieces(shape: tuple[int, ...], reach: int, side: int) -> list[tuple[Part, Part]]:
    """Parts of a plane that stay in the processor's cache, for a filter that drops `reach` pixels.

    Each is its place in the plane, and in the result. Wide filters get larger parts.
    """
    side = max(side, _SIDE_PER_REACH * reach)
    spans = []
    for length in (size - 2 * reach for size in shape):
        count = max(round(length / side), 1)
        spans.append([(i * length // count, (i + 1) * length // count) for i in range(count)])
    return [
        (np.s_[top : bottom + 2 * reach, left : right + 2 * reach], np.s_[top:bottom, left:right])
        for (top, bottom), (left, right) in itertools.product(*spans)
    ]


def local_mean(plane: Array, size: int, height: int | None = None) -> Array:
    """The mean of each window, in the plane's float type. Its cost does not grow with `size`.

    With a `height`, windows are `size` wide and that high.
    """
    height = height or size
    share, (rows, cols) = 1 / (size * height), plane.shape
    if max(size, height) > _LARGEST_DIRECT:
        return np.multiply(_sums_down(_sums_down(plane, height).T, size).T, share, order="C")
    # Sums that wrap round the end of a row fall in the columns that are dropped.
    sums = _sums_along(_sums_along(plane.ravel(), height, cols), size, 1)
    shape, strides = (rows - height + 1, cols - size + 1), (cols * sums.itemsize, sums.itemsize)
    return np.ndarray(shape, sums.dtype, sums.data, 0, strides) * share


def local_gaussian(image: Array, sigma: float) -> Array:
    """`smooth.gaussian` for whole windows only. A wide margin then costs little."""
    rows, cols = (_gaussian_matrix(sigma, size, image.dtype) for size in image.shape[-2:])
    return banded.apply(image, rows, cols, grows=False)


@dataclass(frozen=True)
class Local:
    """A plane with its local mean and variance.

    All are float64: in float32, a deviation of 20 on a mean of 10,000 keeps barely one digit.
    """

    plane: Array
    size: int
    mean: Array
    variance: Array

    @classmethod
    def of(cls, plane: Array, size: int) -> Local:
        plane = plane.astype(np.float64, copy=False)
        mean = local_mean(plane, size)
        square = mean * mean
        variance = local_mean(plane * plane, size)
        variance -= square
        square *= FLAT
        variance[variance <= square] = 0
        return cls(plane, size, mean, variance)

    @property
    def centre(self) -> Array:
        """The pixel in the middle of each window."""
        return trim(self.plane, self.size // 2)

    def covariance(self, other: Local) -> Array:
        covariance = local_mean(self.plane * other.plane, self.size)
        covariance -= self.mean * other.mean
        return covariance

    def rescaled(self, gain: float, offset: float) -> Local:
        """The statistics of `gain * plane + offset`, without filtering again."""
        plane, mean = gain * self.plane + offset, gain * self.mean + offset
        return Local(plane, self.size, mean, gain**2 * self.variance)


@lru_cache(maxsize=64)
def _gaussian_matrix(sigma: float, size: int, dtype: np.dtype) -> banded.BandedMatrix:
    taps = gaussian_taps(sigma)
    starts = np.arange(size - len(taps) + 1)
    return banded.BandedMatrix(starts, np.array([taps]), size, dtype)


def _sums_along(flat: Array, count: int, step: int) -> Array:
    """The sums of an odd `count` of values that lie `step` apart, from sums of 1, 2, 4, ..."""
    length = len(flat) - (count - 1) * step
    total, done, runs, run = flat[:length], 1, flat, 1
    while done < count:
        runs = runs[: -run * step] + runs[run * step :]
        run *= 2
        if count & run:
            total = np.add(total, runs[done * step :][:length], out=total if done > 1 else None)
            done += run
    return total


def _sums_down(plane: Array, size: int) -> Array:
    """The sums of `size` consecutive rows, in three additions each (van Herk 1992).

    With the rows cut into blocks of `size`, a window is the tail of one and the head of the next.
    """
    checkpoint()
    rows, cols = plane.shape
    count = rows - size + 1
    heads = np.empty((rows, cols), plane.dtype)
    heads[...] = plane
    tails = heads[: rows // size * size].copy()
    for row in range(size - 2, -1, -1):
        tails[row::size] += tails[row + 1 :: size]
    for row in range(1, size - 1):
        later = heads[row::size]
        later += heads[row - 1 :: size][: len(later)]
    heads[size - 1 :: size] = 0  # A window that ends with a block is that block's whole tail.
    tails[:count] += heads[size - 1 :]
    return tails[:count]
