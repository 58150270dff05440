"""Filtering along one axis as small matrix products.

A filter is a banded matrix. Cut into dense blocks and handed to BLAS, it runs several times as
fast as `scipy.ndimage`, and resamples as readily as it smooths.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..core.arrays import Array
from ..core.lazy import lazy
from ..core.stream import checkpoint

# Outputs per block, best first. Small blocks waste few products on zeros, and keep each product
# below the size at which BLAS adds threads of its own. Along columns they must fill a vector.
_DOWN_ROWS = (4, 8, 6, 5, 7, 12, 10, 9, *range(11, 33))
_ALONG_COLS = (16, 32, 12, 15, 14, *range(17, 32))
_UNEVEN = 32  # Where no size repeats evenly, each block costs a call.


class _Run(NamedTuple):
    """Blocks whose inputs start `stride` apart, so that one call does them all."""

    outputs: slice
    input: int
    stride: int
    span: int  # Of the inputs of all blocks
    blocks: Array  # (count, outputs, inputs)


class BandedMatrix:
    """Output i is the sum over t of `weights[i, t] * input[starts[i] + t]`, edges repeated."""

    def __init__(self, starts: Array, weights: Array, size: int, dtype: np.dtype) -> None:
        self._starts, self._weights, self._size, self._dtype = starts, weights, size, dtype

    def down_rows(self, image: Array) -> Array:
        """Apply to the middle axis of (bands, rows, cols)."""
        checkpoint()
        bands, _, cols = image.shape
        result = np.empty((bands, len(self._starts), cols), image.dtype)
        for run in self._row_runs:
            count, outputs, inputs = run.blocks.shape
            pieces = _pieces(image, run, 1, (bands, count, inputs, cols))
            target = result[:, run.outputs].reshape(bands, count, outputs, cols)
            np.matmul(run.blocks, pieces, out=target)
        return result

    def along_cols(self, image: Array) -> Array:
        """Apply to the last axis of (bands, rows, cols)."""
        checkpoint()
        bands, rows, _ = image.shape
        result = np.empty((bands, rows, len(self._starts)), image.dtype)
        for run in self._col_runs:
            count, inputs, outputs = run.blocks.shape
            pieces = _pieces(image, run, 2, (bands, count, rows, inputs))
            target = result[:, :, run.outputs].reshape(bands, rows, count, outputs)
            np.matmul(pieces, run.blocks, out=target.transpose(0, 2, 1, 3))
        return result

    @property
    def _enlarges(self) -> bool:
        """Then many outputs share their inputs, and larger blocks waste little."""
        return len(self._starts) > 1.5 * (self._starts[-1] - self._starts[0] + 1)

    @lazy
    def _row_runs(self) -> list[_Run]:
        return self._runs((8, *_DOWN_ROWS) if self._enlarges else _DOWN_ROWS)

    @lazy
    def _col_runs(self) -> list[_Run]:
        runs = self._runs((32, *_ALONG_COLS) if self._enlarges else _ALONG_COLS)
        return [run._replace(blocks=run.blocks.transpose(0, 2, 1).copy()) for run in runs]

    def _runs(self, heights: Sequence[int]) -> list[_Run]:
        """As few as can be: each is a call, and each call hands the GIL to another thread."""
        starts, taps = self._starts, self._weights.shape[1]
        inner = np.flatnonzero((starts >= 0) & (starts + taps <= self._size))
        first, stop = (int(inner[0]), int(inner[-1]) + 1) if inner.size else (0, 0)
        height = next((h for h in heights if len(set(np.diff(starts[first:stop:h]))) <= 1), 0)
        stop -= (stop - first) % height if height else stop - first

        def singly(low: int, high: int) -> list[_Run]:
            return [self._run(at, min(at + _UNEVEN, high), 1) for at in range(low, high, _UNEVEN)]

        even = self._run(first, stop, (stop - first) // height) if stop > first else None
        if even is None or not 0 <= even.input <= self._size - even.span:
            return singly(0, len(starts))
        return [*singly(0, first), even, *singly(stop, len(starts))]

    def _run(self, first: int, stop: int, count: int) -> _Run:
        weights = self._weights[first:stop]
        inputs = self._starts[first:stop, None] + np.arange(weights.shape[1])
        inputs = inputs.clip(0, self._size - 1).reshape(count, -1, weights.shape[1])
        stride = int(inputs[1, 0, 0] - inputs[0, 0, 0]) if count > 1 else 0
        inputs -= stride * np.arange(count)[:, None, None]
        low = int(inputs.min())
        width = int(inputs.max()) + 1 - low
        places = np.arange(stop - first)[:, None] * width + inputs.reshape(weights.shape) - low
        blocks = np.bincount(places.ravel(), weights.ravel(), (stop - first) * width)
        blocks = blocks.reshape(count, -1, width).astype(self._dtype)
        return _Run(slice(first, stop), low, stride, (count - 1) * stride + width, blocks)


def _pieces(image: Array, run: _Run, axis: int, shape: tuple[int, int, int, int]) -> Array:
    """The overlapping inputs of a run's blocks, as a view (bands, blocks, rows, cols)."""
    band_step, row_step, col_step = image.strides
    step = image.strides[axis]
    strides = (band_step, run.stride * step, row_step, col_step)
    if image.flags.c_contiguous:  # A tenth of the cost of `as_strided`, which holds the GIL
        return np.ndarray(shape, image.dtype, image.data, run.input * step, strides)
    start = image[:, run.input :] if axis == 1 else image[:, :, run.input :]
    return as_strided(start, shape, strides)


def apply(image: Array, rows: BandedMatrix | None, cols: BandedMatrix | None, grows: bool) -> Array:
    """Filter both axes of a finite float image. None leaves an axis alone."""
    stack = image.reshape(-1, *image.shape[-2:])
    if stack.strides[-1] != stack.itemsize or stack.strides[-2] < 0:
        stack = np.ascontiguousarray(stack)
    # The pass along columns is the slower one, so it gets the smaller image.
    if cols is not None and grows:
        stack = cols.along_cols(stack)
    if rows is not None:
        stack = rows.down_rows(stack)
    if cols is not None and not grows:
        stack = cols.along_cols(stack)
    return stack.reshape(*image.shape[:-2], *stack.shape[-2:])
