"""Sources that show another source in part, in other units, or from memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .arrays import Array, both
from .source import Block, Source, assemble, simplify
from .window import Window
from .workspace import blank


class CroppedSource:
    """A window of a source, as an image of its own."""

    def __init__(self, source: Source, window: Window) -> None:
        self._source, self._window = source, window
        self.shape = (source.shape[0], *window.shape)

    def read(self, window: Window) -> Block:
        return self._source.read(window.move(self._window.top, self._window.left))


class PickedSource:
    """Some bands of a source, by their positions."""

    def __init__(self, source: Source, places: Sequence[int]) -> None:
        self._source, self._places = source, list(places)
        self.shape = (len(places), *source.shape[1:])

    def read(self, window: Window) -> Block:
        values, valid = self._source.read(window)
        return Block(values[self._places], valid)


class BlankSource:
    """Zeros, all valid: the stand-in for empty bands, which must not mask the others."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self.shape = shape

    def read(self, window: Window) -> Block:
        return Block(np.zeros((self.shape[0], *window.shape), np.float32), None)


class BoundedSource:
    """A source that is NoData outside a window."""

    def __init__(self, source: Source, bounds: Window) -> None:
        self._source, self._bounds, self.shape = source, bounds, source.shape

    def read(self, window: Window) -> Block:
        values, valid = self._source.read(window)
        inside = np.zeros(window.shape, bool)
        inside[(window & self._bounds).inside(window)] = True
        return Block(values, simplify(inside if valid is None else inside & valid))


class MaskedSource:
    """A source that is NoData also where `mask` of a window is false."""

    def __init__(self, source: Source, mask: Callable[[Window], Array | None]) -> None:
        self._source, self._mask, self.shape = source, mask, source.shape

    def read(self, window: Window) -> Block:
        values, valid = self._source.read(window)
        return Block(values, simplify(both(valid, self._mask(window))))


class RescaledSource:
    """Stored values times a scale, plus an offset, for each band."""

    def __init__(self, source: Source, scales: Sequence[float], offsets: Sequence[float]) -> None:
        self._source, self._terms, self.shape = source, list(zip(scales, offsets)), source.shape

    def read(self, window: Window) -> Block:
        block = self._source.read(window)
        for plane, (scale, offset) in zip(block.values, self._terms):
            plane[...] = plane.astype(np.float64) * scale + offset  # Rounded only once
        return block


class StackedSource:
    """The bands of several sources on one grid, one after another."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self.shape = (sum(source.shape[0] for source in sources), *sources[0].shape[1:])

    def read(self, window: Window) -> Block:
        values, valid, first = blank((self.shape[0], *window.shape)), None, 0
        for source in self._sources:
            block = source.read(window)
            values[first : first + len(block.values)] = block.values
            valid, first = both(valid, block.valid), first + len(block.values)
        return Block(values, valid)


class CachedSource:
    """A source that is costly to compute, with every part that has been read kept in memory."""

    def __init__(self, source: Source) -> None:
        self._source, self.shape = source, source.shape
        self._side = 128 if source.shape[0] <= 8 else 32
        self._blocks: dict[Window, Block] = {}

    def read(self, window: Window) -> Block:
        chunks = window.chunks(self._side, self._side, Window.of(self.shape))
        for chunk in chunks:
            if chunk not in self._blocks:
                self._blocks[chunk] = self._source.read(chunk)
        return assemble(window, self.shape[0], ((chunk, self._blocks[chunk]) for chunk in chunks))
