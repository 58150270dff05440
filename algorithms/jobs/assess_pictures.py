"""What an assessment shows beside its numbers: a telling crop, and a map of the error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, divide
from ..core.feedback import Feedback
from ..core.source import Source
from ..core.stream import gather, stream, tile_size
from ..core.window import Window
from ..quality.subject import Input, Subject
from .crops import most_detailed, with_nan

_CROP_SIDE = 256
_CROPS_TRIED = 25
_MAP_SIDE = 512
_GAINS = (0.08, 0.15, 0.3, 0.45)


@dataclass(frozen=True)
class ErrorMap:
    """Root mean square errors over the bands, each band's as a share of its mean."""

    cells: Array  # At most `_MAP_SIDE` across, NaN as NoData
    overall: float


def telling_window(subject: Subject, feedback: Feedback, threads: int | None) -> Window:
    windows = subject.bounds.lattice(_CROP_SIDE, _CROPS_TRIED)
    first_bands = gather(
        lambda window: with_nan(subject.fused.read(window))[:1].copy(), windows, feedback, threads
    )
    return windows[most_detailed(first_bands)]


def fitting_gain(subject: Subject, window: Window) -> float:
    """The MTF gain with which the fused image, reduced, comes closest to the MS in `window`."""
    ms = with_nan(subject[Input.MS].read(window))
    return min(
        _GAINS,
        key=lambda gain: np.nansum(np.abs(with_nan(subject.low_fused(gain).read(window)) - ms)),
    )


def error_map(
    fused: Source, truth: Source, feedback: Feedback, threads: int | None
) -> ErrorMap | None:
    """None if the two have no valid pixel in common, or `truth` is zero."""
    bounds = Window.of(fused.shape)
    step = math.ceil(max(bounds.shape) / _MAP_SIDE)
    tiles = bounds.tiles(max(tile_size(fused.shape[0]) // step, 1) * step)
    levels = _levels(truth, bounds.lattice(_CROP_SIDE, _CROPS_TRIED), feedback, threads)
    if not levels.any():
        return None
    totals = np.zeros((2, *(math.ceil(size / step) for size in bounds.shape)))

    def sums(tile: Window) -> Array:
        errors = with_nan(fused.read(tile)) - with_nan(truth.read(tile))
        squares = np.square(errors[levels > 0] / levels[levels > 0, None, None]).mean(axis=0)
        valid = np.isfinite(squares)
        planes = np.stack([np.where(valid, squares, 0), valid])
        for axis in (1, 2):
            planes = np.add.reduceat(planes, np.arange(0, planes.shape[axis], step), axis)
        return planes

    def place(tile: Window, part: Array) -> None:
        totals[:, tile.top // step :, tile.left // step :][:, : part.shape[1], : part.shape[2]] = (
            part
        )

    stream(sums, tiles, place, feedback, threads)
    squares, counts = totals
    if not counts.any():
        return None
    cells = np.sqrt(divide(squares, counts, np.nan))
    return ErrorMap(cells, math.sqrt(squares.sum() / counts.sum()))


def _levels(
    image: Source, windows: Sequence[Window], feedback: Feedback, threads: int | None
) -> Array:
    """The mean size of each band's values in these windows."""

    def sums(window: Window) -> Array:
        sizes = np.abs(with_nan(image.read(window)))
        return np.array([np.nansum(sizes, (1, 2), np.float64), np.isfinite(sizes).sum((1, 2))])

    totals, counts = np.sum(gather(sums, windows, feedback.part(0, 0), threads), axis=0)
    return divide(totals, counts).astype(np.float32)
