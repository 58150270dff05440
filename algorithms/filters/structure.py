"""Telling ground that shows something from open water and the like, which show only noise."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array, both, divide
from ..core.source import Block, Source, simplify
from ..core.window import Window

RICH = 0.004  # Structure as a share of brightness. Land has 0.01 or more, open water far less.
SQUARE = 12  # Pixels: the least area whose structure can be told
_LAG = 4
_NOISE_GROWTH = 1.3  # How much more resampled noise differs over that lag than over one pixel


def structure(block: Block, side: int | None = None) -> Array:
    """How much more distant pixels differ than neighbours, as a share of their brightness.

    There is one value for each square of `side`, by default one for all. NoData has none.
    """
    side = side or max(block.values.shape[1:])
    rows, cols = block.values.shape[1:]
    plane = np.pad(block.values.mean(axis=0), ((0, -rows % side), (0, -cols % side)))
    valid = np.zeros(plane.shape, bool)
    valid[:rows, :cols] = True if block.valid is None else block.valid
    plane[~valid] = 0
    shape = (len(plane) // side, side, -1, side)
    plane, valid = plane.reshape(shape), valid.reshape(shape)

    def typical(values: Array, known: Array) -> Array:
        return divide(np.abs(values * known).sum(axis=(1, 3)), known.sum(axis=(1, 3)))

    def difference(lag: int) -> Array:
        down = typical(plane[:, lag:] - plane[:, :-lag], valid[:, lag:] & valid[:, :-lag])
        across = plane[..., lag:] - plane[..., :-lag], valid[..., lag:] & valid[..., :-lag]
        return (down + typical(*across)) / 2

    return divide(difference(_LAG) - _NOISE_GROWTH * difference(1), typical(plane, valid))


class StructuredSource:
    """A source that is NoData wherever a square of a fixed grid shows only noise."""

    def __init__(self, source: Source) -> None:
        self._source, self.shape = source, source.shape

    def read(self, window: Window) -> Block:
        squares = window.chunks(SQUARE, SQUARE, Window.of(self.shape))
        held = squares[0] | squares[-1]
        block, inside = self._source.read(held), window.inside(held)
        rich = (structure(block, SQUARE) > RICH).repeat(SQUARE, 0).repeat(SQUARE, 1)[inside]
        valid = both(rich, None if block.valid is None else block.valid[inside])
        return Block(block.values[(..., *inside)].copy(), simplify(valid))
