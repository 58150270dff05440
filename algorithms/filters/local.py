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

from ..core.arrays import Array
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


def pieces(
    shape: tuple[int, ...], reach: int, side: int, per_reach: int = _SIDE_PER_REACH
) -> list[tuple[Part, Part]]:
    """Parts of a plane that stay in the processor's cache, for a filter that drops `reach` pixels.

    Each is its place in the plane, and in the result. Wide filters get larger parts.
    """
    side = max(side, per_reach * reach)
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
    height, (rows, cols) = height or size, plane.shape
    sums = _window_sums(plane.ravel(), cols, height, size)
    shape, strides = (rows - height + 1, cols - size + 1), (cols * sums.itemsize, sums.itemsize)
    means: Array = np.ndarray(shape, sums.dtype, sums.data, 0, strides).copy()
    means *= 1 / (size * height)
    return means


def local_gaussian(image: Array, sigma: float) -> Array:
    """`smooth.gaussian` for whole windows only. A wide margin then costs little."""
    rows, cols = (gaussian_matrix(sigma, size, image.dtype) for size in image.shape[-2:])
    return banded.apply(image, rows, cols, grows=False)


@dataclass(frozen=True)
class Local:
    """A plane's local mean and variance, with one value for each window's first pixel.

    They are flat arrays, on which arithmetic is several times as fast as on cropped ones, and so
    include windows that wrap round the end of a row. `plane_of` drops those from a result.
    All are float64: in float32, a deviation of 20 on a mean of 10,000 keeps barely one digit.
    """

    values: Array
    shape: tuple[int, ...]
    size: int
    mean: Array
    variance: Array

    @classmethod
    def of(cls, plane: Array, size: int) -> Local:
        values = plane.ravel().astype(np.float64, copy=False)
        mean = _flat_mean(values, plane.shape[1], size)
        square = mean * mean
        variance = _flat_mean(values * values, plane.shape[1], size)
        variance -= square
        square *= FLAT
        variance[variance <= square] = 0
        return cls(values, plane.shape, size, mean, variance)

    @property
    def centre(self) -> Array:
        """The pixel in the middle of each window."""
        return self.values[self.size // 2 * (self.shape[1] + 1) :][: len(self.mean)]

    def covariance(self, other: Local) -> Array:
        covariance = _flat_mean(self.values * other.values, self.shape[1], self.size)
        covariance -= self.mean * other.mean
        return covariance

    def plane_of(self, flat: Array) -> Array:
        """A view of the values for whole windows."""
        rows, cols = (length - self.size + 1 for length in self.shape)
        strides = (self.shape[1] * flat.itemsize, flat.itemsize)
        return np.ndarray((rows, cols), flat.dtype, flat.data, 0, strides)


def _flat_mean(flat: Array, cols: int, size: int) -> Array:
    sums = _window_sums(flat, cols, size, size)
    sums *= 1 / size**2
    return sums


def _window_sums(flat: Array, cols: int, height: int, width: int) -> Array:
    """For a flattened plane, the sum of the window that begins at each pixel, while one fits."""
    if max(width, height) <= _LARGEST_DIRECT:
        return _sums_along(_sums_along(flat, height, cols), width, 1)
    down = _sums_down(flat.reshape(-1, cols), height)
    sums = np.zeros_like(down)
    sums[:, : cols - width + 1] = _sums_down(down.T, width).T
    return sums.ravel()[: sums.size - width + 1]


@lru_cache(maxsize=64)
def gaussian_matrix(sigma: float, size: int, dtype: np.dtype) -> banded.BandedMatrix:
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
