"""Writing GDAL's virtual rasters: their XML, and how they name the files that they read."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath

import numpy as np
from osgeo import gdal

from ...core.arrays import Array
from ...core.placement import Placement
from ...core.window import Window
from ..calls import checked
from ..read.dataset import bands_of, gdal_type, read_band
from .staging import file_on_disk
from .writer import Layout, describe

_SMALLEST_OVERVIEW = 256


def element(name: str, *content: str, **attributes: object) -> str:
    """`content` is XML already. Text that is not ours goes through `file_name`."""
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{listed}>{''.join(content)}</{name}>"


def number(name: str, value: float) -> str:
    return element(name, repr(float(value)))


def anchored(source: str, files: Sequence[str]) -> str:
    """A subdataset or a member of an archive, named so that the working folder does not matter."""
    file = file_on_disk(files[0]) if files else None
    if file is None or file.is_absolute() or os.path.exists(source):
        return source
    pattern = rf"(?<=[:/{{\"]){re.escape(file.as_posix())}"
    return re.sub(pattern, lambda _: file.resolve().as_posix(), source, count=1)


def file_name(source: str, folder: Path) -> str:
    """Relative to `folder` if the file is in it or in its parent, so both can move together."""
    relative = False
    if os.path.exists(source):
        source = os.path.realpath(source)
        with suppress(ValueError):  # On another drive
            path = PurePath(os.path.relpath(source, folder))
            if path.parts.count("..") <= 1:
                source, relative = path.as_posix(), True
    return element("SourceFilename", html.escape(source), relativeToVRT=int(relative))


def own_file_name(path: Path) -> str:
    """For a file that lies beside the one that names it."""
    return element("SourceFilename", html.escape(path.name), relativeToVRT=1)


def rectangles(placement: Placement, shape: tuple[int, int]) -> str:
    """Fills a raster of `shape` from a source on which it lies as `placement` says."""
    (height, width), rows, cols = shape, placement.rows, placement.cols
    size = {"xSize": width * cols.step, "ySize": height * rows.step}
    return element("SrcRect", xOff=cols.origin, yOff=rows.origin, **size) + element(
        "DstRect", xOff=0, yOff=0, xSize=width, ySize=height
    )


def working_dataset(
    shape: tuple[int, int], transform: Sequence[float], bands: Sequence[str], nodata: float
) -> str:
    """Float32 bands, each given by its sources. Virtual overviews make zooming out quick."""
    tag = number("NoDataValue", nodata)
    parts = [element("GeoTransform", ", ".join(map(repr, transform)))]
    parts += [
        element("VRTRasterBand", tag, sources, dataType="Float32", band=place)
        for place, sources in enumerate(bands, start=1)
    ]
    factors = [2**power for power in range(1, (max(shape) // _SMALLEST_OVERVIEW).bit_length())]
    factors = [factor for factor in factors if factor <= min(shape)]
    if factors:
        parts.append(element("OverviewList", " ".join(map(str, factors)), resampling="nearest"))
    return dataset(shape, parts)


def dataset(shape: tuple[int, int], parts: Sequence[str], **attributes: object) -> str:
    lines = "".join(f"\n  {part}" for part in parts) + "\n"
    return element("VRTDataset", lines, rasterXSize=shape[1], rasterYSize=shape[0], **attributes)


def described(layout: Layout, tags: Mapping[str, str]) -> tuple[str, list[str]]:
    """What describes an output, in GDAL's own XML: for the whole, and for each band."""
    rows, cols = layout.grid.shape
    kind = gdal_type(layout.encoding.dtype)
    blank = gdal.GetDriverByName("VRT").Create("", cols, rows, len(layout.bands), kind)
    layout.grid.stamp(blank)
    blank.SetMetadata(dict(tags))
    for target, band in zip(bands_of(blank), layout.bands):
        describe(target, band)
        if layout.encoding.nodata is not None:
            target.SetNoDataValue(float(layout.encoding.nodata))
    text = blank.GetMetadata("xml:VRT")[0]
    bands = re.findall(r"<VRTRasterBand[^>]*?(?:/>|>(.*?)</VRTRasterBand>)", text, re.DOTALL)
    return text[text.index(">") + 1 : text.index("<VRTRasterBand")].strip(), bands


def read_back(path: Path, window: Window, name: os.PathLike[str] | str) -> Array:
    """(bands, rows, cols) as any GDAL program gets them, with NaN for NoData."""
    with checked(f"GDAL cannot draw the preview {name}", "Write a .tif instead."):
        opened = gdal.OpenEx(str(path), gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
        planes = [(read_band(band, window), band.GetNoDataValue()) for band in bands_of(opened)]
    return np.array([np.where(values == nodata, np.nan, values) for values, nodata in planes])
