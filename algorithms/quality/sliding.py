"""Sums in a window that slides over every position where it holds no NoData."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array
from ..core.source import Source, simplify
from ..core.stream import checkpoint
from ..core.window import Window
from ..filters.smooth import separable
from .patch import Patch
from .tallies import Average


class Windows:
    """The windows of `size` whose centres lie in a patch's core, in two images.

    The centre of an even window is the pixel below and right of its middle. Results are flat
    arrays, on which arithmetic is several times as fast as on cropped ones: they include windows
    that wrap round the end of a row, until `plane` cuts those off.
    """

    def __init__(
        self,
        patch: Patch,
        first: Source,
        second: Source,
        size: int,
        taps: tuple[float, ...] | None = None,
    ) -> None:
        """`taps` sum to 1, and weigh a window's rows and likewise its columns."""
        self._size, self._taps = size, taps
        self.weight = size**2 if taps is None else 1  # The sum of a window of ones
        before, after = size // 2, (size - 1) // 2
        inner = Window(before, before, patch.bounds.bottom - after, patch.bounds.right - after)
        self.centres = at = patch.core & inner
        self.empty = not at.size
        self.valid: Array | None = None
        if at.size:
            covered = Window(at.top - before, at.left - before, at.bottom + after, at.right + after)
            self.first, self.second, valid = patch.pair(first, second, covered)
            if valid is not None:
                self.valid = simplify(~self.plane(self.sums(~valid)))
                self.empty = self.valid is not None and not self.valid.any()

    def sums(self, image: Array) -> Array:
        """The sum in each window. Of booleans, that is whether any is true."""
        checkpoint()
        size, cols = self._size, image.shape[1]
        if self._taps is not None and image.dtype != bool:
            border = size // 2 * (cols + 1)
            return separable(image, self._taps).ravel()[border:-border]
        return _run_sums(_run_sums(image.ravel(), size, cols), size, 1)

    def average(self, flat: Array) -> Average:
        return Average.of(self.plane(flat), self.valid)

    def plane(self, flat: Array) -> Array:
        """One value for each of `centres`."""
        strides = (self.first.shape[2] * flat.itemsize, flat.itemsize)
        return np.ndarray(self.centres.shape, flat.dtype, flat.data, 0, strides)


def _run_sums(values: Array, count: int, step: int) -> Array:
    """The sums of `count` values that lie `step` apart, in about log2(count) additions.

    Unlike a running sum, this carries no rounding from one window into the next.
    """
    if count == 1:
        return values
    half = count // 2 * step
    halves = _run_sums(values, count // 2, step)
    sums = np.add(halves[:-half], halves[half:], out=None if halves is values else halves[:-half])
    if count % 2:
        sums = sums[:-step]
        sums += values[2 * half :]
    return sums
