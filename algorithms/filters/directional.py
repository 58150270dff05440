"""A non-subsampled directional filter bank of finite filters, whose planes sum to the image.

Ideal wedges share out the frequency plane, so their impulse responses sum to a unit impulse.
Tapering them all with one window that is 1 at its centre makes them finite and keeps that sum.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from ..core.arrays import Array, trim
from ..core.stream import checkpoint
from .local import pieces

_PIECE_SIDE = 256  # Larger transforms leave the cache.


class DirectionalBank:
    """Plane l holds the waves that run at l x 180 / `count` degrees from the x axis, clockwise.

    The filters reach `reach` pixels, and planes are smaller than the image by that on every
    side. The longer the filters, the longer the waves whose directions they can tell apart.
    """

    def __init__(self, reach: int, count: int = 16) -> None:
        self.reach = reach
        offsets = np.arange(-reach, reach + 1)
        distance = np.hypot(offsets[:, None], offsets) / (reach + 1)
        taper = np.where(distance < 1, np.cos(np.pi / 2 * distance), 0)
        near = np.ix_(offsets, offsets)
        ideal = (np.fft.ifft2(wedge).real[near] for wedge in _wedges(4 * reach + 1, count))
        self.filters = np.array([taps * taper for taps in ideal])
        self._response = lru_cache(maxsize=count + 4)(self._summed_response)

    def planes(self, image: Array) -> Iterator[Array]:
        """The planes of an image, one at a time."""
        shape = _padded(image.shape)
        spectrum = np.fft.rfft2(image, shape)
        for direction in range(len(self.filters)):
            yield self._restore(spectrum * self._response((direction,), shape), image)

    def part(self, image: Array, directions: Sequence[int]) -> Array:
        """The sum of some of the planes, for the cost of one."""
        result = np.empty_like(trim(image, self.reach))
        for given, place in pieces(image.shape, self.reach, _PIECE_SIDE, per_reach=16):
            shape = _padded(image[given].shape)
            spectrum = np.fft.rfft2(image[given], shape)
            spectrum *= self._response(tuple(directions), shape)
            result[place] = self._restore(spectrum, image[given])
        return result

    def _summed_response(self, directions: tuple[int, ...], shape: tuple[int, int]) -> Array:
        taps = np.zeros(shape)
        near = np.arange(-self.reach, self.reach + 1)
        taps[np.ix_(near, near)] = self.filters[list(directions)].sum(axis=0)
        return np.fft.rfft2(taps)

    def _restore(self, spectrum: Array, image: Array) -> Array:
        checkpoint()
        (rows, cols), reach = image.shape, self.reach
        lines = np.fft.ifft(spectrum, axis=0)[reach : rows - reach]
        plane = np.fft.irfft(lines, _padded(image.shape)[1])
        return plane[:, reach : cols - reach].astype(image.dtype)


def _wedges(size: int, count: int) -> Array:
    """Each direction's share of each of `size` x `size` frequencies. The shares sum to 1."""
    cycles = np.fft.ifftshift(np.arange(size) - size // 2)
    angle, radius = np.arctan2(cycles[:, None], cycles), np.hypot(cycles[:, None], cycles)
    width = np.pi / count
    wedges = np.empty((count, size, size))
    for direction, wedge in enumerate(wedges):
        off_axis = np.abs((angle - direction * width + np.pi / 2) % np.pi - np.pi / 2)
        # Samples on a border are shared: near the origin, whole ones would favour some wedges.
        np.clip(0.5 + (width / 2 - off_axis) * radius, 0, 1, out=wedge)
    wedges /= wedges.sum(axis=0)
    return wedges


def _padded(shape: tuple[int, ...]) -> tuple[int, int]:
    """The next lengths without a prime factor above 5. Others take up to twice as long."""
    rows, cols = (
        next(n for n in itertools.count(size) if n % 4 == 0 and 30**20 % n == 0) for size in shape
    )
    return rows, cols
