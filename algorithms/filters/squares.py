"""A plane cut into small squares with margins, so that like squares can be filtered together.

A batch of squares is (rows, squares, cols). Down the rows it is then one wide image, and along them
one tall image, so that small squares cost no more calls than a large one.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..core.arrays import Array
from .local import gaussian_matrix

_LEAST_SIDE, _SIDE_PER_REACH = 64, 10
_BATCH_PIXELS = 80_000  # A few planes of this size stay in the processor's cache.


class Squares:
    """Their cores cover a plane of `shape` but for a border of `reach`. The last ones overlap."""

    def __init__(self, shape: tuple[int, ...], reach: int) -> None:
        side = max(_LEAST_SIDE, math.ceil(_SIDE_PER_REACH * reach / 16) * 16)
        lengths = [size - 2 * reach for size in shape]
        self._core = rows, cols = tuple(side if n > 1.5 * side else n for n in lengths)
        self._whole = (rows + 2 * reach, cols + 2 * reach)
        self._starts = [
            np.minimum(np.arange(0, length, core), length - core)
            for length, core in zip(lengths, self._core)
        ]

    def extremes(self, plane: Array) -> tuple[Array, Array]:
        """The least and the greatest value of each square, its margin included."""
        (rows, cols), (tops, lefts) = self._whole, self._starts
        ends = np.stack([lefts, lefts + cols], axis=1).ravel()[:-1]  # The last ends with the plane.
        low, high = (
            pick.reduceat([pick.reduce(plane[top : top + rows]) for top in tops], ends, axis=1)
            for pick in (np.minimum, np.maximum)
        )
        return low[:, ::2].ravel(), high[:, ::2].ravel()

    def batches(self, order: Array) -> list[Array]:
        """The squares' numbers in this order, a few at a time."""
        count = math.ceil(len(order) * math.prod(self._whole) / _BATCH_PIXELS)
        return np.array_split(order, min(count, len(order)))

    def cut(self, plane: Array, numbers: Array) -> Array:
        return _runs(plane, self._whole[1])[self._places(numbers, self._whole[0])]

    def paste(self, cores: Array, numbers: Array, result: Array) -> None:
        """Put a batch without its margins into a plane without its border."""
        _runs(result, self._core[1])[self._places(numbers, self._core[0])] = cores

    def _places(self, numbers: Array, height: int) -> tuple[Array, Array]:
        """Where each row of these squares begins."""
        (tops, lefts), (rows, cols) = self._starts, np.divmod(numbers, len(self._starts[1]))
        return np.arange(height)[:, None] + tops[rows], lefts[cols]


def _runs(plane: Array, length: int) -> Array:
    """A view of the `length` values that begin at each pixel."""
    rows, cols = plane.shape
    return as_strided(plane, (rows, cols - length + 1, length), (*plane.strides, plane.strides[1]))


def cores(batch: Array, reach: int) -> Array:
    return batch[reach : len(batch) - reach, :, reach : batch.shape[2] - reach]


def blurred_cores(batch: Array, sigma: float) -> Array:
    """`local.local_gaussian` of each square."""
    rows, count, cols = batch.shape
    wide = gaussian_matrix(sigma, rows, batch.dtype).down_rows(batch.reshape(1, rows, -1))
    tall = gaussian_matrix(sigma, cols, batch.dtype).along_cols(wide.reshape(1, -1, cols))
    return tall.reshape(wide.shape[1], count, -1)
