"""An image seen on a grid that is turned or projected against its own, warped as it is read."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from osgeo import gdal, gdal_array

from ...core.source import Block, Source, simplify
from ...core.window import Window
from ...filters.infill import read_padded
from ..calls import checked
from .grid import Grid, differ, lattice_points, pixels_within

_REACH = 3  # Of the cubic kernel, in source pixels


class WarpedSource:
    """Cubic for the values and nearest for the NoData. The two grids have pixels of like size."""

    def __init__(self, source: Source, grid: Grid, target: Grid, name: str) -> None:
        if not differ(grid.crs, target.crs):
            grid, target = replace(grid, crs=""), replace(target, crs="")
        self._source, self._name = source, name
        self._grid, self._target = replace(grid, rpc={}), replace(target, rpc={})
        self.shape = (source.shape[0], *target.shape)

    def read(self, window: Window) -> Block:
        under = pixels_within(self._target.pixels_on(self._grid, lattice_points(window)))
        needed = under.grow(_REACH + 1) & Window.of(self._source.shape).grow(_REACH)
        values = np.zeros((self.shape[0], *window.shape), np.float32)
        valid = np.zeros(window.shape, np.uint8)
        if needed.size:
            block = read_padded(self._source, needed, _REACH)
            inside = np.ones(needed.shape, bool) if block.valid is None else block.valid
            jobs = ((block.values, values, "cubic"), (inside.astype(np.uint8), valid, "near"))
            for given, wanted, kernel in jobs:
                with checked(f"Cannot reproject {self._name}", "Check its CRS."):
                    source = gdal_array.OpenArray(np.ascontiguousarray(given))
                    target = gdal_array.OpenArray(wanted)
                    self._grid.crop(needed).stamp(source)
                    self._target.crop(window).stamp(target)
                    # Exact, and at a fixed scale: GDAL's shortcuts depend on the window.
                    scale = ["XSCALE=1", "YSCALE=1"]
                    gdal.Warp(
                        target, source, resampleAlg=kernel, errorThreshold=0, warpOptions=scale
                    )
                    target.FlushCache()
        return Block(values, simplify(valid.astype(bool)))
