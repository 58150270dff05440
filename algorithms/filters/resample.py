"""Separable resampling at any ratio and any sub-pixel offset."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..core.arrays import Array
from ..core.placement import Axis, Placement
from ..core.source import Block, Source, simplify
from ..core.window import Window
from . import banded
from .infill import read_padded
from .kernels import Kernel

_SINGLE = np.dtype(np.float32)


def resample(
    image: Array,
    target: Placement,
    shape: tuple[int, int],
    kernel: Kernel,
    out: Array | None = None,
) -> Array:
    """`image` on a grid of `shape` that lies on it as `target` says. Edges are repeated."""
    return resampler(target, Window.of(image.shape), shape, kernel, image.dtype)(image, out)


def resampler(
    target: Placement,
    part: Window,
    shape: tuple[int, int],
    kernel: Kernel,
    dtype: np.dtype = _SINGLE,
) -> Callable[..., Array]:
    """`resample` for the same `part` of several images. `target` lies on that part."""
    (top, down), (left, across), (height, width) = *target, part.shape
    # Rounded, so that tiles which differ only by rounding share one matrix.
    rows = _matrix(round(top * 1e9) / 1e9, down, shape[0], height, kernel, dtype)
    cols = _matrix(round(left * 1e9) / 1e9, across, shape[1], width, kernel, dtype)
    return lambda image, out=None: banded.apply(image, rows, cols, shape[0] > height, out, part)


def resample_axis(planes: Array, axis: int, target: Axis, count: int, kernel: Kernel) -> Array:
    """The same along one axis alone: -2 down the rows, -1 along them."""
    matrix = _matrix(target.origin, target.step, count, planes.shape[axis], kernel, planes.dtype)
    rows, cols = (matrix, None) if axis == -2 else (None, matrix)
    return banded.apply(planes, rows, cols, grows=False)


@lru_cache(maxsize=512)
def _matrix(
    origin: float, step: float, count: int, size: int, kernel: Kernel, dtype: np.dtype
) -> banded.BandedMatrix:
    positions = Axis(origin, step).centres(0, count) - 0.5
    stretch = kernel.stretch(step)
    radius = kernel.radius * stretch
    starts = np.floor(positions - radius).astype(np.intp)
    distance = starts[:, None] + np.arange(math.ceil(2 * radius) + 2) - positions[:, None]
    weights = kernel.weights(distance / stretch, stretch)
    used = np.flatnonzero(weights.any(axis=0))
    weights = weights[:, used[0] : used[-1] + 1] / weights.sum(axis=1, keepdims=True)
    return banded.BandedMatrix(starts + used[0], weights, size, dtype)


class ResampledSource:
    """A source seen on another grid. A pixel is NoData when the pixel under its centre is."""

    def __init__(
        self,
        source: Source,
        target: Placement,
        shape: tuple[int, int],
        kernel: Kernel,
        shift: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """`shift` takes the values from so many source rows and columns on; NoData stays put."""
        self._source, self._target, self._kernel = source, target, kernel
        self._shifted = target.move(*shift)
        self._reach = kernel.reach(target.longest_step) + math.ceil(max(map(abs, shift)))
        self.shape = (source.shape[0], *shape)

    def read(self, window: Window) -> Block:
        needed = self._target.span(window).grow(self._reach)
        reach = self._reach + math.ceil(self._target.longest_step)
        values, valid = read_padded(self._source, needed, reach)
        if valid is not None:
            valid = self._target.pick(valid, window, needed, Window.of(self._source.shape))
        target = self._shifted.between(window, needed)
        return Block(resample(values, target, window.shape, self._kernel), simplify(valid))
