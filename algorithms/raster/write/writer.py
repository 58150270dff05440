"""Writing a raster tile by tile."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.arrays import Array, per_band
from ...core.window import Window
from ..calls import checked, succeeded
from ..image import Band, Units
from ..place.grid import Grid
from ..read.dataset import bands_of, gdal_type
from .encoding import Encoding
from .formats import FileOptions, is_on, listed
from .spectrum import band_tags, imagery_tags
from .staging import writing

_RGB = [gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand]
_CREATION_REMEDY = "Check the folder, the Creation options (CREATION_OPTIONS) and the size."


@dataclass(frozen=True)
class Layout:
    """All of an output but its pixels."""

    grid: Grid
    bands: Sequence[Band]
    encoding: Encoding
    tile_size: int
    options: FileOptions = field(default_factory=FileOptions)
    units: Units | None = None  # Of the values that will be given, if not as they are stored

    @property
    def has_alpha(self) -> bool:
        return bool(self.bands[-1].colour == gdal.GCI_AlphaBand)

    def stored(self, values: Array) -> Array:
        """`values`, turned in place from `units` to the scale that the bands' tags describe."""
        if self.units is not None:
            values -= per_band(np.array(self.units.offsets))
            values /= per_band(np.array(self.units.gains))
        return values


class Encoded(NamedTuple):
    """Pixels as `Layout.encoding` stores them."""

    pixels: Array
    has_nodata: bool


class Writer:
    """A file under way. Its tiles come one at a time, row by row."""

    def __init__(
        self,
        path: Path,
        name: str,
        layout: Layout,
        options: Mapping[str, str],
        driver: str = "GTiff",
    ) -> None:
        self.tags: dict[str, str] = {}
        self._name, self._layout, self.has_nodata = name, layout, False
        rows, cols = layout.grid.shape
        settings = _geotiff_options(layout, options) if driver == "GTiff" else options
        with checked(f"Cannot create {name}", _CREATION_REMEDY) as warnings:
            self.dataset = gdal.GetDriverByName(driver).Create(
                str(path),
                cols,
                rows,
                len(layout.bands),
                gdal_type(layout.encoding.dtype),
                listed(settings),
            )
            layout.grid.stamp(self.dataset)
            self._bands = bands_of(self.dataset)
            for target, band in zip(self._bands, layout.bands):
                describe(target, band)
            if layout.encoding.always_tagged:
                self._tag_nodata()
            self._block_cols, self._block_rows = self.dataset.GetRasterBand(1).GetBlockSize()
        self.warnings = warnings

    def write(self, window: Window, tile: Encoded) -> None:
        self.has_nodata |= tile.has_nodata
        rows, cols = window.shape
        height, width = self._layout.grid.shape
        ends_row = window.right == width
        whole_cols = self._layout.tile_size % self._block_cols == 0 or ends_row
        whole_rows = window.bottom % self._block_rows == 0 or window.bottom == height
        with writing(self._name):
            data = np.ascontiguousarray(tile.pixels).data.cast("B")
            succeeded(self.dataset.WriteRaster(window.left, window.top, cols, rows, data))
            if whole_cols and whole_rows:
                for band in self._bands:
                    band.FlushCache()

    def finish(self) -> None:
        with writing(self._name):
            for key, text in self.tags.items():
                self.dataset.SetMetadataItem(key, text)
            if self.has_nodata and not self._layout.encoding.always_tagged:
                self._tag_nodata()
            self.dataset.FlushCache()

    def close(self) -> None:
        with writing(self._name):
            self._bands, dataset, self.dataset = [], self.dataset, None
            if hasattr(dataset, "Close"):  # From GDAL 3.8. A traceback would keep it open.
                dataset.Close()
            del dataset

    def _tag_nodata(self) -> None:
        if self._layout.encoding.nodata is not None:
            for band in self._bands:
                band.SetNoDataValue(float(self._layout.encoding.nodata))


def _geotiff_options(layout: Layout, options: Mapping[str, str]) -> dict[str, str]:
    # Whole blocks per tile: each is then written once, and can leave GDAL's cache at once.
    block = str(next(side for side in (256, 128, 64) if layout.tile_size % side == 0))
    rgb = [band.colour for band in layout.bands[:3]] == _RGB
    ycbcr = options.get("PHOTOMETRIC") == "YCBCR"
    settings = {
        "TILED": "YES",
        "INTERLEAVE": "PIXEL" if ycbcr or options.get("COMPRESS") == "WEBP" else "BAND",
        "BIGTIFF": "IF_SAFER",
        # GDAL queues one block per compressing thread, and a short queue leaves cores idle.
        "NUM_THREADS": str(max(8, os.cpu_count() or 1)),
        # Left to itself, GDAL calls the fourth of four Byte bands alpha.
        "PHOTOMETRIC": "RGB" if rgb else "MINISBLACK",
        **options,
    }
    if not layout.encoding.always_tagged:
        # Else GDAL skips blocks of zeros, and a NoData tag that comes later applies to them.
        settings["@WRITE_EMPTY_TILES_SYNCHRONOUSLY"] = "YES"
    if is_on(settings["TILED"]):
        settings = {"BLOCKXSIZE": block, "BLOCKYSIZE": block, **settings}
    return settings


def describe(target: gdal.Band, band: Band) -> None:
    if band.name:
        target.SetDescription(band.name)
    if band.colour not in (gdal.GCI_Undefined, gdal.GCI_GrayIndex):
        target.SetColorInterpretation(band.colour)
    if (band.scale, band.offset) != (1, 0):
        target.SetScale(band.scale)
        target.SetOffset(band.offset)
    if band.unit:
        target.SetUnitType(band.unit)
    if tags := band_tags(band):
        target.SetMetadata(tags)
    if imagery := imagery_tags(band):
        target.SetMetadata(imagery, "IMAGERY")
