"""Sources that show another source as a sensor would see it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import both
from ..core.placement import Placement
from ..core.source import Block, Source, simplify
from ..core.stream import tile_size
from ..core.window import Window
from ..filters.infill import read_padded
from ..filters.kernels import Kernel, Mtf
from ..filters.resample import resample


@dataclass(frozen=True)
class MtfBlur(Mtf):
    """The blur of a sensor whose pixels are `ratio` times as large, without its sampling."""

    ratio: float

    def stretch(self, step: float) -> float:
        return self.ratio


class MaskedSource:
    """A source that is also NoData wherever another one is."""

    def __init__(self, source: Source, mask: Source) -> None:
        self._source, self._mask, self.shape = source, mask, source.shape

    def read(self, window: Window) -> Block:
        values, valid = self._source.read(window)
        return Block(values, both(valid, self._mask.read(window).valid))


class FilteredSource:
    """A source on a grid as coarse as its own or coarser, each band through its own kernel.

    A pixel is NoData when the pixel under its centre is.
    """

    def __init__(
        self, source: Source, target: Placement, shape: tuple[int, int], kernels: Sequence[Kernel]
    ) -> None:
        self._source, self._target, self._kernels = source, target, kernels
        self._reach = max(kernel.reach(target.longest_step) for kernel in kernels)
        # A window is read in pieces: at ratio 32 it spans a thousand times as many source pixels.
        self._piece = max(int(tile_size(len(kernels)) / target.longest_step), 4)
        self.shape = (source.shape[0], *shape)

    def read(self, window: Window) -> Block:
        values = np.empty((self.shape[0], *window.shape), np.float32)
        valid = np.ones(window.shape, bool)
        reach = self._reach + math.ceil(self._target.longest_step)
        for piece in window.tiles(self._piece):
            needed = self._target.span(piece).grow(self._reach)
            block = read_padded(self._source, needed, reach)
            target, (rows, cols) = self._target.between(piece, needed), piece.inside(window)
            for band, kernel in enumerate(self._kernels):
                values[band, rows, cols] = resample(block.values[band], target, piece.shape, kernel)
            if block.valid is not None:
                bounds = Window.of(self._source.shape)
                valid[rows, cols] = self._target.pick(block.valid, piece, needed, bounds)
        return Block(values, simplify(valid))
