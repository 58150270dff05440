"""One piece of a scene, as a method sees it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Array, both, centre
from ..core.lazy import lazy
from ..core.placement import Placement
from ..core.source import Block, simplify
from ..core.window import Window
from ..filters.infill import read_padded, read_unfilled
from ..filters.kernels import Kernel
from ..filters.resample import resample, resampler
from .scene import Scene


class Tile:
    """The pixels of `core` and of a `margin` round it, read when first used.

    Arrays are float32 and finite: NoData, and the outside of the image, hold a nearby valid value.
    Each tile serves one call of a method, which may therefore overwrite them.
    """

    def __init__(self, scene: Scene, core: Window, margin: int = 0) -> None:
        self.scene, self.core, self.margin = scene, core, margin
        self.window = core.grow(margin)

    @property
    def pan(self) -> Array:
        """P: (rows, cols) on `window`."""
        return self._pan.values[0]

    @property
    def sharp(self) -> Array:
        """All sharp bands, for a method that takes several: (bands, rows, cols) on `window`."""
        return self._pan.values

    @property
    def sharp_valid(self) -> Array | None:
        """Where on `window` the sharp image holds data; None if everywhere."""
        return self._pan.valid

    @lazy
    def ms(self) -> Array:
        """M: the MS enlarged to (bands, rows, cols) on `window`."""
        return self._enlarged_ms(self.window)

    @property
    def core_pan(self) -> Array:
        return self.crop(self.pan)

    @lazy
    def core_ms(self) -> Array:
        """M without the margin, for methods that filter only P."""
        return self._enlarged_ms(self.core)

    def crop(self, image: Array) -> Array:
        """The core of an image that has an even margin of any width."""
        return centre(image, self.core.shape)

    @lazy
    def valid(self) -> Array | None:
        """Where on `core` both images hold data; None if everywhere."""
        ms = self._unfilled_ms.valid
        if ms is not None:
            bounds = Window.of(self.scene.ms.shape)
            ms = self.scene.placement.inverse().pick(ms, self.core, self._ms_cells, bounds)
            if not ms.any():  # Then PAN need not be read.
                return ms
        pan = self._pan.valid
        return simplify(both(None if pan is None else self.crop(pan), ms))

    @property
    def empty(self) -> bool:
        return self.valid is not None and not self.valid.any()

    @property
    def coarse(self) -> Array:
        """The MS at its true resolution: (bands, rows, cols) on `cells`."""
        return self._coarse.values

    @property
    def coarse_ms_valid(self) -> Array | None:
        """Where on `cells` the MS holds data; None if everywhere."""
        return self._coarse.valid

    @lazy
    def meets_ms_nodata(self) -> bool:
        """Whether the MS has NoData here, as opposed to only ending."""
        valid, inside = self._unfilled_ms.valid, self._ms_cells & Window.of(self.scene.ms.shape)
        return valid is not None and np.count_nonzero(valid) < inside.size

    @lazy
    def cells(self) -> Window:
        """The coarse pixels that are needed to enlarge anything to `window`."""
        if self.scene.true_grid is None:
            return self._ms_cells
        return self._cells_needed(self.scene.coarse_placement)

    @lazy
    def coarse_valid(self) -> Array | None:
        """Where on `cells` both images hold data; None if everywhere."""
        pan = self._pan.valid
        if pan is not None:
            pan = self.scene.coarse_placement.pick(pan, self.cells, self.window, self.window)
        return both(pan, self._coarse.valid)

    @lazy
    def own_cells(self) -> Array:
        """A mask on `cells`: the valid ones whose centres lie in `core`, so in no other tile."""
        placement, cells, core = self.scene.coarse_placement, self.cells, self.core
        rows = placement.rows.pixels_under(cells.top, cells.bottom)[:, None]
        cols = placement.cols.pixels_under(cells.left, cells.right)
        own = (rows >= core.top) & (rows < core.bottom) & (cols >= core.left) & (cols < core.right)
        return own if self.coarse_valid is None else own & self.coarse_valid

    def reduce(self, image: Array, kernel: Kernel) -> Array:
        """From `window` to `cells`. It needs a margin of `reduce_reach`."""
        target = self.scene.coarse_placement.between(self.cells, self.window)
        return resample(image, target, self.cells.shape, kernel)

    def enlarge(self, coarse: Array, margin: int = 0) -> Array:
        """From `cells` to `core` and a `margin` round it, as the MS is enlarged."""
        return self.enlarger(self.core.grow(margin))(coarse)

    def enlarger(self, part: Window) -> Callable[..., Array]:
        """The same for any `part` of `window`, as a function of planes and an optional `out`."""
        kernel = self.scene.kernel
        held = self._on_cells.span(part).grow(math.ceil(kernel.radius)) & self.cells
        among_cells = held.move(-self.cells.top, -self.cells.left)
        return resampler(self._on_cells.between(part, held), among_cells, part.shape, kernel)

    def cells_under(self, places: Array, part: Window) -> Array:
        """For places in flattened bands on `part`, the nearest in the same bands on `cells`."""
        cells, grid = self.cells, self._on_cells
        bands, rows, cols = np.unravel_index(places, (self.scene.band_count, *part.shape))
        rows = grid.rows.pixels_under(part.top, part.bottom)[rows] - cells.top
        cols = grid.cols.pixels_under(part.left, part.right)[cols] - cells.left
        return (bands * cells.shape[0] + rows) * cells.shape[1] + cols

    def lowpass(self, kernel: Kernel) -> Array:
        """P_low on `core`: P reduced and enlarged again. It needs a margin of `lowpass_reach`."""
        return self.enlarge(self.reduce(self.pan, kernel))

    @lazy
    def _on_cells(self) -> Placement:
        return self.scene.coarse_placement.inverse()

    @lazy
    def _pan(self) -> Block:
        return read_padded(self.scene.pan, self.window, self.margin, self._meets_known_nodata)

    @property
    def _meets_known_nodata(self) -> bool:
        """PAN mostly ends where the MS does. That hint is not worth reading the MS for."""
        return "_unfilled_ms" in vars(self) and self.meets_ms_nodata

    @lazy
    def _unfilled_ms(self) -> Block:
        return read_unfilled(self.scene.ms, self._ms_cells)

    @lazy
    def _ms(self) -> Block:
        if not self.meets_ms_nodata and (self._ms_cells & Window.of(self.scene.ms.shape)).size:
            return self._unfilled_ms
        reach = self._cell_reach(self.scene.placement)
        return read_padded(self.scene.ms, self._ms_cells, reach, expect_nodata=True)

    @lazy
    def _coarse(self) -> Block:
        if self.scene.true_grid is None:
            return self._ms
        reach = self._cell_reach(self.scene.coarse_placement)
        return read_padded(self.scene.coarse, self.cells, reach)

    @lazy
    def _ms_cells(self) -> Window:
        # Values come from where alignment moved the MS to, the mask from where it was.
        placement = self.scene.placement
        moved = self._cells_needed(placement.move(*self.scene.ms_shift))
        return moved | placement.inverse().span(self.core).grow(1)

    def _cells_needed(self, placement: Placement) -> Window:
        return placement.inverse().span(self.window).grow(math.ceil(self.scene.kernel.radius))

    def _cell_reach(self, placement: Placement) -> int:
        pixels = self.margin + max(map(abs, self.scene.ms_shift))
        return math.ceil(pixels * placement.inverse().longest_step + self.scene.kernel.radius) + 1

    def _enlarged_ms(self, window: Window) -> Array:
        placement = self.scene.placement.move(*self.scene.ms_shift)
        target = placement.inverse().between(window, self._ms_cells)
        return resample(self._ms.values, target, window.shape, self.scene.kernel)


def reduce_reach(scene: Scene, kernel: Kernel, cells: float = 0) -> int:
    """The margin in which `Tile.reduce` is right for the core's cells and `cells` more."""
    return math.ceil((kernel.radius + cells) * scene.coarse_placement.longest_step) + 1


def lowpass_reach(scene: Scene, kernel: Kernel, cells: float = 0) -> int:
    """The margin for reducing, filtering over `cells` coarse pixels, and enlarging again."""
    return reduce_reach(scene, kernel, cells + scene.kernel.radius)


def observations(planes: list[Array], valid: Array | None) -> Array:
    """(K, n): the valid pixels of single planes and stacks of planes, all of one shape."""
    stack = np.concatenate([plane.reshape(-1, *plane.shape[-2:]) for plane in planes])
    flat = stack.reshape(len(stack), -1)
    return flat if valid is None else flat.compress(valid.ravel(), axis=1)
