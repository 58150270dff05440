"""Moving an image by a smooth field of shifts, or each of its bands by a shift of its own.

A field is applied along the rows and then down them. Each pass oversamples its axis by Lanczos, as
a matrix product, and interpolates linearly between two of those samples: as sharp as Lanczos to
within a few percent, for two gathered values in place of thirty-six.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..core.arrays import Array
from ..core.placement import Axis, Placement
from ..core.source import Block, Source, simplify
from ..core.window import Window
from ..core.workspace import blank, copied
from .infill import read_padded
from .kernels import Lanczos
from .resample import resample, resample_axis

_FINER = 4
_STRIP = 2**17  # Pixels at a time: few calls, and an oversampled copy that is still small
_KERNEL = Lanczos()
_RADIUS = int(_KERNEL.radius)

# The shifts along one axis (0 rows, 1 columns) for the pixels of a window
Shifts = Callable[[int, Window], Array]


def displaced(read: Callable[[Window], Array], window: Window, shifts: Shifts) -> Array:
    """For each pixel of `window`, the value that lies its shifts further on.

    `read` gives (bands, rows, cols) of any window. The column shifts are asked for at the rows that
    the values come from: see `for_two_passes`.
    """
    down = shifts(0, window)
    above, below = _bounds(down)
    rows = Window(window.top + above, window.left, window.bottom + below, window.right)
    across = shifts(1, rows)
    before, after = _bounds(across)
    values = read(Window(rows.top, rows.left + before, rows.bottom, rows.right + after))
    values = _shifted(values, -1, across, -before)
    del across  # The result takes its memory.
    return _shifted(values, -2, down, -above)


def for_two_passes(field: Array, spacing: float) -> Array:
    """A field (2, rows, cols) of nodes `spacing` pixels apart, as `displaced` needs it."""
    down, across = field
    return np.stack([down, across - down * np.gradient(across, spacing, axis=0)])


def _bounds(shifts: Array) -> tuple[int, int]:
    """The margins that these shifts need. They are rounded, so that tiles share their matrices."""
    low, high = float(shifts.min()) - _RADIUS, float(shifts.max()) + _RADIUS + 1
    return math.floor(low / 4) * 4, math.ceil(high / 4) * 4


def _shifted(planes: Array, axis: int, shifts: Array, first: int) -> Array:
    """One pass. Along `axis`, output i is the input at `first` + i + its shift."""
    result = blank((len(planes), *shifts.shape))
    finer, spare = Axis(0.5 - 0.5 / _FINER, 1 / _FINER), planes.shape[1] - len(shifts)
    step = shifts.shape[1] if axis == -2 else 1
    height = math.ceil(len(shifts) / math.ceil(shifts.size / _STRIP))
    for top in range(0, len(shifts), height):
        share = np.multiply(shifts[top : top + height], _FINER, dtype=np.float32)
        strip = planes[:, top : top + len(share) + spare]
        count = strip.shape[axis] * _FINER
        whole = np.floor(share)
        share -= whole
        steps = whole.astype(np.int32)
        if step > 1:
            steps *= step
        steps += _unshifted(share.shape, axis, count, first)
        places = steps.astype(np.intp)
        for plane, target in zip(strip, result[:, top : top + height]):
            samples = resample_axis(plane, axis, finer, count, _KERNEL).ravel()
            near = samples.take(places, out=target, mode="wrap")
            far = samples[step:].take(places, out=whole, mode="wrap")
            far -= near
            far *= share
            near += far
    return result


@lru_cache(maxsize=16)
def _unshifted(shape: tuple[int, int], axis: int, count: int, first: int) -> Array:
    """Where each output of a strip lies among its flattened samples, `count` along `axis`."""
    rows, cols = np.indices(shape, np.int32, sparse=True)
    if axis == -2:
        return (rows + first) * _FINER * shape[1] + cols
    return rows * count + (cols + first) * _FINER


class DisplacedSource:
    """A source whose values come from `shifts` further on. Its NoData stays where it is."""

    def __init__(self, source: Source, shifts: Shifts) -> None:
        self._source, self._shifts, self.shape = source, shifts, source.shape

    def read(self, window: Window) -> Block:
        masks: list[Array | None] = []

        def values(needed: Window) -> Array:
            held = needed | window
            margin = max(abs(a - b) for a, b in zip(held, window))
            block = read_padded(self._source, held, math.ceil(margin / 16) * 16)
            masks.append(None if block.valid is None else block.valid[window.inside(held)])
            return block.values[(..., *needed.inside(held))]

        return Block(displaced(values, window, self._shifts), simplify(masks[0]))


class ShiftedBands:
    """A source whose band k comes from `shifts[k]` rows and columns further on."""

    def __init__(self, source: Source, shifts: Array) -> None:
        self._source, self.shape = source, source.shape
        self._reach = _RADIUS + math.ceil(np.abs(shifts).max())
        self._groups: dict[tuple[float, float], list[int]] = {}
        for band, (rows, cols) in enumerate(shifts.tolist()):
            if rows or cols:
                self._groups.setdefault((rows, cols), []).append(band)

    def read(self, window: Window) -> Block:
        held = window.grow(self._reach)
        values, valid = read_padded(self._source, held, self._reach)
        inner = window.inside(held)
        result = copied(values[(..., *inner)])
        for shift, bands in self._groups.items():
            target = Placement.scaled(1, *shift).between(window, held)
            result[bands] = resample(values[bands], target, window.shape, _KERNEL)
        return Block(result, None if valid is None else simplify(valid[inner]))
