"""Statistics in a window that slides over every position where it holds no NoData.

A variance is a small difference of large means, so these work in float64, one band at a time.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..core.arrays import Array
from ..core.source import Source, simplify
from ..core.stream import checkpoint
from ..core.window import Window
from ..filters.smooth import separable
from .patch import Patch


class Windows:
    """The windows of `size` whose centres lie in a patch's core, in two images.

    The centre of an even window is the pixel below and right of its middle. Results are flat
    arrays, on which arithmetic is several times as fast as on cropped ones: they include windows
    that wrap round the end of a row, until `plane` cuts those off.
    """

    def __init__(self, patch: Patch, first: Source, second: Source, size: int) -> None:
        self._size = size
        before, after = size // 2, (size - 1) // 2
        inner = Window(before, before, patch.bounds.bottom - after, patch.bounds.right - after)
        self.centres = at = patch.core & inner
        self.empty = not at.size
        self.valid: Array | None = None
        if at.size:
            covered = Window(at.top - before, at.left - before, at.bottom + after, at.right + after)
            self.first, self.second, valid = patch.pair(first, second, covered)
            if valid is not None:
                self.valid = simplify(~self.plane(self._sums(~valid)))
                self.empty = self.valid is not None and not self.valid.any()

    def means(self, image: Array, taps: tuple[float, ...] | None = None) -> Array:
        """The mean in each window. `taps` weigh its rows, and likewise its columns."""
        checkpoint()
        if taps is not None:
            border = self._size // 2 * (image.shape[1] + 1)
            return separable(image, taps).ravel()[border:-border]
        sums = self._sums(image)
        sums *= self._size**-2
        return sums

    def plane(self, flat: Array) -> Array:
        """One value for each of `centres`."""
        strides = (self.first.shape[2] * flat.itemsize, flat.itemsize)
        return as_strided(flat, self.centres.shape, strides)

    def similarity_terms(
        self, taps: tuple[float, ...] | None = None
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """For each band: mean x mean y, mean x² + mean y², cov(x, y) and var x + var y."""
        for first, second in zip(self.first, self.second):
            x, y = first.astype(np.float64), second.astype(np.float64)
            squares, mean_y = self.means(x, taps), self.means(y, taps)
            product = squares * mean_y
            squares *= squares
            squares += np.square(mean_y, out=mean_y)
            covariance = self.means(x * y, taps)
            covariance -= product
            x *= x
            x += np.square(y, out=y)
            variances = self.means(x, taps)
            variances -= squares
            yield product, squares, covariance, variances

    def _sums(self, image: Array) -> Array:
        """Of booleans, that is whether any is true."""
        return _run_sums(_run_sums(image.ravel(), self._size, image.shape[1]), self._size, 1)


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
