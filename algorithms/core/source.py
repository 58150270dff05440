"""Images that are read a window at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array, both
from .window import Window
from .workspace import blank


class Block(NamedTuple):
    """Float32 (bands, rows, cols), and where all bands hold data (None: everywhere).

    The arrays belong to the caller. Values under NoData mean nothing and may be NaN.
    """

    values: Array
    valid: Array | None

    def part(self, window: Window, held: Window) -> Block:
        """A view of `window`, of a block that covers `held`."""
        return Block(self.values[(..., *window.inside(held))], mask_part(self.valid, window, held))


# A tile that is finished on demand, each strip once: all its bands never lie in memory together.
Strips = Callable[[Window], Block]


class Source(Protocol):
    """A file, an array, or a view of either. Any thread may read it."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """Bands, rows, columns."""

    def read(self, window: Window) -> Block:
        """The pixels of `window`, which lies inside the image."""


class ArraySource:
    """An image in memory. Values that are not finite are NoData."""

    def __init__(self, values: Array, valid: Array | None = None) -> None:
        self._values = values.reshape(-1, *values.shape[-2:])
        self._valid = both(valid, np.isfinite(self._values).all(axis=0))
        self.shape = (len(self._values), values.shape[-2], values.shape[-1])

    def read(self, window: Window) -> Block:
        rows, cols = window.inside(Window.of(self.shape))
        valid = None if self._valid is None else self._valid[rows, cols].copy()
        return Block(self._values[:, rows, cols].astype(np.float32), simplify(valid))


def assemble(window: Window, bands: int, parts: Iterable[tuple[Window, Block]]) -> Block:
    """A window's block, copied together from blocks (of any type) that cover it."""
    values = blank((bands, *window.shape))
    valid: Array | None = None
    for chunk, block in parts:
        shared = chunk & window
        (rows, cols), (to_rows, to_cols) = shared.inside(chunk), shared.inside(window)
        values[:, to_rows, to_cols] = block.values[:, rows, cols]
        if block.valid is not None:
            valid = np.ones(window.shape, bool) if valid is None else valid
            valid[to_rows, to_cols] = block.valid[rows, cols]
    return Block(values, simplify(valid))


def mask_part(valid: Array | None, window: Window, held: Window) -> Array | None:
    return valid if valid is None or window == held else simplify(valid[window.inside(held)])


def simplify(valid: Array | None) -> Array | None:
    """None in place of a mask that excludes nothing, so that later steps can skip it."""
    return None if valid is None or valid.all() else valid
