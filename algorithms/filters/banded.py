"""Filtering along one axis as small matrix products.

A filter is a banded matrix. Cut into dense blocks and handed to BLAS, it runs several times as
fast as `scipy.ndimage`, and resamples as readily as it smooths. All that holds the GIL is worked
out once for each shape of image, and a pass is then one or two calls.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..core.arrays import Array, clipped
from ..core.lazy import lazy
from ..core.stream import checkpoint
from ..core.window import Window
from ..core.workspace import blank

# Outputs per block, best first. Small blocks waste few products on zeros, and keep each product
# below the size at which BLAS adds threads of its own. Along columns they must fill a vector.
_DOWN_ROWS = (4, 8, 6, 5, 7, 12, 10, 9, *range(11, 33))
_ALONG_COLS = (16, 32, 12, 15, 14, *range(17, 32))
_UNEVEN = 32  # Where no size repeats evenly, each block costs a call.
_LONG_FILTER = 11  # Taps, from which higher blocks save more copying than they add zeros
_MOST_PLANS = 32

_View = tuple[tuple[int, ...], np.dtype, int, tuple[int, ...]]  # Shape, type, offset, strides


class _Run(NamedTuple):
    """Blocks whose inputs and outputs start at even steps, so that one call does them all."""

    length: int
    input: int
    input_step: int
    output: int
    output_step: int
    blocks: Array  # (length, outputs, inputs), or one block for all


class _Plan(NamedTuple):
    """A pass over images of one shape and layout."""

    shape: tuple[int, ...]  # Of the result
    products: list[tuple[Array, _View, _View]]  # Blocks, their inputs, and their outputs


class BandedMatrix:
    """Output i is the sum over t of `weights[i, t] * input[starts[i] + t]`, edges repeated.

    A single row of `weights` serves all outputs.
    """

    def __init__(self, starts: Array, weights: Array, size: int, dtype: np.dtype) -> None:
        self._starts, self._weights, self._size, self._dtype = starts, weights, size, dtype
        self._plans: dict[tuple[object, ...], _Plan] = {}

    def down_rows(
        self, image: Array, out: Array | None = None, part: Window | None = None
    ) -> Array:
        """Apply to the middle axis of (bands, rows, cols), or of a `part`. `out` is contiguous."""
        return self._pass(image, 1, out, part)

    def along_cols(
        self, image: Array, out: Array | None = None, part: Window | None = None
    ) -> Array:
        """Apply to the last axis."""
        return self._pass(image, 2, out, part)

    def _pass(self, image: Array, axis: int, out: Array | None, part: Window | None) -> Array:
        checkpoint()
        key = axis, image.shape, image.strides, part
        plan = self._plans.get(key)
        if plan is None:
            if len(self._plans) >= _MOST_PLANS:
                self._plans.clear()
            plan = self._plans[key] = self._plan(image, axis, part or Window.of(image.shape))
        result = blank(plan.shape, image.dtype) if out is None else out
        if not result.size:
            return result
        given, made = image.data if image.flags.c_contiguous else _span(image), result.data
        for blocks, (shape, dtype, at, steps), (out_shape, _, out_at, out_steps) in plan.products:
            pieces: Array = np.ndarray(shape, dtype, given, at, steps)
            target: Array = np.ndarray(out_shape, dtype, made, out_at, out_steps)
            if axis == 1:
                np.matmul(blocks, pieces, target)
            else:
                np.matmul(pieces, blocks, target)
        return result

    def _plan(self, image: Array, axis: int, part: Window) -> _Plan:
        bands, (rows, cols) = len(image), part.shape
        size, count = image.itemsize, len(self._starts)
        corner = part.top * image.strides[1] + part.left * image.strides[2]
        shape = (bands, count, cols) if axis == 1 else (bands, rows, count)
        packed = (shape[1] * shape[2] * size, shape[2] * size, size)

        def view(run: _Run, strides: tuple[int, ...], offset: int, step: int, width: int) -> _View:
            piece = (width, cols) if axis == 1 else (rows, width)
            steps = (strides[0], step * strides[axis], *strides[1:])
            return (bands, run.length, *piece), image.dtype, offset, steps

        products = []
        for run in self._row_runs if axis == 1 else self._col_runs:
            source, target = corner + run.input * image.strides[axis], run.output * packed[axis]
            given = view(run, image.strides, source, run.input_step, run.blocks.shape[3 - axis])
            made = view(run, packed, target, run.output_step, run.blocks.shape[axis])
            products.append((run.blocks, given, made))
        return _Plan(shape, products)

    @property
    def _enlarges(self) -> bool:
        """Then many outputs share their inputs, and larger blocks waste little."""
        return len(self._starts) > 1.5 * (self._starts[-1] - self._starts[0] + 1)

    @lazy
    def _row_runs(self) -> list[_Run]:
        if self._enlarges:
            return self._runs((8, *_DOWN_ROWS))
        shrinks = 1.5 * len(self._starts) < self._starts[-1] - self._starts[0]
        long = self._weights.shape[1] >= _LONG_FILTER and not shrinks
        return self._runs((12, *_DOWN_ROWS) if long else _DOWN_ROWS)

    @lazy
    def _col_runs(self) -> list[_Run]:
        runs = self._runs((32, *_ALONG_COLS) if self._enlarges else _ALONG_COLS)
        return [run._replace(blocks=run.blocks.transpose(0, 2, 1).copy()) for run in runs]

    def _runs(self, heights: Sequence[int]) -> list[_Run]:
        """As few as can be: each is a call, and each call hands the GIL to another thread."""
        starts, count = self._starts, len(self._starts)
        inner = ((starts >= 0) & (starts <= self._size - self._weights.shape[1])).nonzero()[0]
        first, stop = (int(inner[0]), int(inner[-1]) + 1) if inner.size else (0, 0)
        height = next((h for h in heights if _evenly_apart(starts[first:stop:h].tolist())), 0)
        stop -= (stop - first) % height if height else stop - first

        def singly(low: int, high: int) -> list[_Run]:
            return [self._run([at], min(_UNEVEN, high - at)) for at in range(low, high, _UNEVEN)]

        even = self._run(range(first, stop, height), height) if stop > first else None
        if even is None or not self._is_inside(even):
            return singly(0, count)
        if first and stop < count and (edge := max(first, count - stop)) <= min(_UNEVEN, count / 2):
            ends = self._run([0, count - edge], edge, aligned=False)
            if self._is_inside(ends):
                return [ends, even]
        return [*singly(0, first), even, *singly(stop, count)]

    def _run(self, outputs: Sequence[int], height: int, aligned: bool = True) -> _Run:
        """Blocks of `height` from these `outputs`: `aligned` alike, or one at each end."""
        count, taps = len(outputs), self._weights.shape[1]
        places = np.add.outer(outputs, np.arange(height))
        starts = self._starts[places]
        weights = self._weights[places % len(self._weights)]
        step = int(starts[1, 0] - starts[0, 0]) if count > 1 else 0
        if aligned and count > 1 and _repeat(starts - starts[:, :1]) and _repeat(weights):
            starts, weights = starts[:1], weights[:1]
        inputs = clipped(starts[..., None] + np.arange(taps), 0, self._size - 1)
        if not aligned:
            step = int(inputs[-1].max() - inputs[0].min() - np.ptp(inputs, axis=(1, 2)).max())
        inputs -= step * np.arange(len(inputs))[:, None, None]
        low = int(inputs.min())
        width = int(inputs.max()) + 1 - low
        inputs += (np.arange(starts.size) * width - low).reshape(-1, height, 1)
        blocks = np.bincount(inputs.ravel(), weights.ravel(), starts.size * width)
        blocks = blocks.reshape(-1, height, width).astype(self._dtype)
        return _Run(count, low, step, outputs[0], outputs[min(1, count - 1)] - outputs[0], blocks)

    def _is_inside(self, run: _Run) -> bool:
        last = run.input + (run.length - 1) * run.input_step
        return 0 <= run.input <= last <= self._size - run.blocks.shape[2]


def _evenly_apart(places: list[int]) -> bool:
    return len({after - before for before, after in zip(places, places[1:])}) <= 1


def _repeat(blocks: Array) -> bool:
    return bool((blocks == blocks[0]).all())


def _span(image: Array) -> memoryview:
    """The memory from the first value of a cropped image to its last."""
    last = sum((size - 1) * step for size, step in zip(image.shape, image.strides))
    return as_strided(image, (last // image.itemsize + 1,), (image.itemsize,)).data


def apply(
    image: Array,
    rows: BandedMatrix | None,
    cols: BandedMatrix | None,
    grows: bool,
    out: Array | None = None,
    part: Window | None = None,
) -> Array:
    """Filter both axes of a finite float image. None leaves an axis alone.

    `out` is contiguous (planes, rows, cols). A `part` is filtered as if it had been cropped, which
    would hold the GIL longer. Each of the two needs both matrices.
    """
    stack = image if image.ndim == 3 else image.reshape(-1, *image.shape[-2:])
    if stack.strides[-1] != stack.itemsize or min(stack.strides) < 0:
        stack = np.ascontiguousarray(stack)
    # The pass along columns is the slower one, so it gets the smaller image.
    if cols is not None and grows:
        stack, part = cols.along_cols(stack, None, part), None
    if rows is not None:
        stack = rows.down_rows(stack, out if grows else None, part)
    if cols is not None and not grows:
        stack = cols.along_cols(stack, out)
    return stack if image.ndim == 3 else stack.reshape(image.shape[:-2] + stack.shape[-2:])
