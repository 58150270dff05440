"""The aliasing that a delivered MS has, and a textbook reduction lacks.

A real MS is sampled on the detector's grid and then resampled to the product's. With B the blurred
ground and K the resampling kernel, that adds K * (B (2 cos(2 pi a.x) + 2 cos(2 pi b.x))), where a
and b are the frequencies of the detector's grid.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.placement import Placement
from ..core.source import Block, Source
from ..core.window import Window
from ..filters.kernels import Cubic
from .views import FilteredSource, MtfBlur

_TURN = math.radians(12)  # Of the detector's grid, as for a satellite in a sun-synchronous orbit
_BROAD = 6  # The MTF to this power keeps only what is too coarse to alias.


def aliasing(
    fine: Source, coarse: Placement, shape: tuple[int, int], gains: Sequence[float]
) -> Source:
    """What to add to `fine` after it is reduced to the grid `coarse` with these MTF gains."""
    return FilteredSource(
        _Modulated(fine, coarse.ratio, gains), coarse, shape, [Cubic()] * len(gains)
    )


class AliasedSource:
    """A reduced MS, and `strength` times its aliasing. A real sensor has a strength near 1."""

    def __init__(self, ms: Source, aliases: Source, strength: float) -> None:
        self._ms, self._aliases, self._strength, self.shape = ms, aliases, strength, ms.shape

    def read(self, window: Window) -> Block:
        values, valid = self._ms.read(window)
        values += self._strength * self._aliases.read(window).values
        return Block(values, valid)


class _Modulated:
    def __init__(self, fine: Source, ratio: float, gains: Sequence[float]) -> None:
        self._ratio, self.shape = ratio, fine.shape
        self._blurred, self._broad = (
            FilteredSource(
                fine, Placement.scaled(1), fine.shape[1:], [MtfBlur(g**power, ratio) for g in gains]
            )
            for power in (1, _BROAD)
        )

    def read(self, window: Window) -> Block:
        values, valid = self._blurred.read(window)
        # Or K would let a little of the scene's mean brightness through, as stripes.
        values -= self._broad.read(window).values
        rows, cols = np.ogrid[window.top : window.bottom, window.left : window.right]
        along, across = (2 * math.pi / self._ratio * f(_TURN) for f in (math.cos, math.sin))
        values *= 2 * (np.cos(along * cols + across * rows) + np.cos(along * rows - across * cols))
        return Block(values, valid)
