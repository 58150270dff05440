"""Pictures for people to look at."""

from __future__ import annotations

import uuid
from collections.abc import Sequence

import numpy as np
from osgeo import gdal, gdal_array

from ...core.arrays import Array
from ..calls import checked
from ..image import Band

# Red, green and blue in the usual band orders of WorldView (8 bands) and Sentinel-2 (12 or 13)
_TRUE_COLOUR = {
    1: [0, 0, 0],
    2: [0, 1, 1],
    3: [0, 1, 2],
    8: [4, 2, 1],
    12: [3, 2, 1],
    13: [3, 2, 1],
}


def bands_to_show(bands: Sequence[Band]) -> list[int]:
    """The places of red, green and blue: as tagged, or else a guess from the band count."""
    colours = [band.colour for band in bands]
    wanted = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
    if all(colour in colours for colour in wanted):
        return [colours.index(colour) for colour in wanted]
    return _TRUE_COLOUR.get(len(bands), [2, 1, 0])


def png(pixels: Array) -> bytes:
    """Bytes (bands, rows, cols) as a PNG file."""
    path = f"/vsimem/panfuse-{uuid.uuid4().hex}.png"
    with checked("Cannot draw a picture", "Check that this GDAL has its PNG driver."):
        source = gdal_array.OpenArray(np.ascontiguousarray(pixels))
        gdal.GetDriverByName("PNG").CreateCopy(path, source)
        handle = gdal.VSIFOpenL(path, "rb")
        data = bytes(gdal.VSIFReadL(1, gdal.VSIStatL(path).size, handle))
        gdal.VSIFCloseL(handle)
        gdal.Unlink(path)
    return data
