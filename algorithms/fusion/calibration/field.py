"""The field of shifts of a whole scene, tracked a block at a time as it is read.

The blocks lie on a fixed grid and are blended where they overlap. So the field has no seams, and
its value at a place depends neither on the tiles nor on the extent.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ...core.arrays import Array, mix
from ...core.source import Block, Source, assemble
from ...core.window import Window
from ...filters.infill import filled, read_padded
from ...filters.resample import ResampledSource
from ..scene import Scene
from .matching import SMOOTHED_PAN, smoothed
from .tracking import NODE, track

_MARGIN, _BLEND = 8, 4  # Nodes beyond a block that are tracked; and that are used
# MS pixels of NoData that continue the ground. A step in their place would look like an edge
# that needs no shift.
_FILLED = 8
_KEPT_BLOCKS = 256  # Some 25 MB, and several rows of blocks on any scene
_PIECE_VALUES = 2**20


@dataclass
class _Slot:
    lock: threading.Lock = field(default_factory=threading.Lock)
    shifts: Array | None = None


class ShiftField:
    """A `Source` of two bands on the nodes: PAN shows things so many MS rows and columns on."""

    def __init__(self, scene: Scene, guide: Array, intensity: Array) -> None:
        """`guide` mixes the sharp bands, and `intensity` the MS's, into images that look alike."""
        self._ms, placement = scene.coarse, scene.coarse_placement
        self._pan = ResampledSource(scene.pan, placement, self._ms.shape[1:], SMOOTHED_PAN)
        self._guide, self._intensity, self._ratio = guide, intensity, scene.ratio
        self._side = 96 if scene.ratio <= 6 else 48
        self._slot = lru_cache(_KEPT_BLOCKS)(lambda core: _Slot())
        self.shape = (2, -(-self._ms.shape[1] // NODE), -(-self._ms.shape[2] // NODE))

    def read(self, window: Window) -> Block:
        bounds = Window.of(self.shape)
        cores = (window.grow(_BLEND) & bounds).chunks(self._side, self._side, bounds)
        self._work_ahead(cores)
        sums = np.zeros((3, *window.shape), np.float32)
        for core in cores:
            held = core.grow(_BLEND) & bounds
            shared = held & window
            slot = self._slot(core)
            with slot.lock:
                shifts = self._filled(slot, core)
            sums[(..., *shared.inside(window))] += shifts[(..., *shared.inside(held))]
        return Block(sums[:2] / sums[2], None)

    def _work_ahead(self, cores: list[Window]) -> None:
        """Track these blocks. While other threads have some in hand, take the next to the right."""
        bounds, last = Window.of(self.shape), cores[-1]
        row = Window(last.top, last.right, last.bottom, bounds.right)
        ahead = row.chunks(self._side, self._side, bounds) if row.size else []
        for core in cores + ahead:
            if all(self._slot(needed).shifts is not None for needed in cores):
                return
            slot = self._slot(core)
            if slot.lock.acquire(blocking=False):
                try:
                    self._filled(slot, core)
                finally:
                    slot.lock.release()

    def _filled(self, slot: _Slot, core: Window) -> Array:
        if slot.shifts is None:
            slot.shifts = self._tracked(core)
        return slot.shifts

    def _tracked(self, core: Window) -> Array:
        """The block's shifts times its weights, and those weights."""
        nodes, held = core.grow(_MARGIN), core.grow(_BLEND) & Window.of(self.shape)
        nodes &= Window.of(self.shape).grow(1)
        cells = Window(
            *(NODE * edge for edge in (nodes.top, nodes.left, nodes.bottom, nodes.right))
        )
        ms, ms_valid = _mixed(self._ms, self._intensity, cells, 1)
        shifts = np.zeros((2, *held.shape), np.float32)
        if ms_valid.any():
            pan, pan_valid = _mixed(self._pan, self._guide, cells, self._ratio)
            valid = ms_valid & pan_valid
            pan, ms = filled(np.stack([pan, ms]), valid, _FILLED)
            found = track(pan, smoothed(ms), valid).field
            shifts = found[(..., *held.inside(nodes))]
        rows = _ramp(held.top, held.bottom, core.top, core.bottom)
        weights = rows[:, None] * _ramp(held.left, held.right, core.left, core.right)
        return np.concatenate([shifts * weights, weights[None]])


def _mixed(source: Source, weights: Array, cells: Window, ratio: float) -> tuple[Array, Array]:
    """A mix of the bands, read in pieces that stay small at any ratio and band count."""
    side = max(int((_PIECE_VALUES / source.shape[0]) ** 0.5 / ratio), 8)

    def piece(window: Window) -> tuple[Window, Block]:
        values, valid = read_padded(source, window, 0)
        return window, Block(mix(weights[None], values), valid)

    values, valid = assemble(cells, 1, map(piece, cells.tiles(side)))
    return values[0], np.ones(cells.shape, bool) if valid is None else valid


def _ramp(start: int, stop: int, low: int, high: int) -> Array:
    centres = np.arange(start, stop, dtype=np.float32) + 0.5
    return ((np.minimum(centres - low, high - centres) + _BLEND) / (2 * _BLEND)).clip(0, 1)
