"""Pictures for people to look at."""

from __future__ import annotations

import uuid

import numpy as np
from osgeo import gdal, gdal_array

from ...core.arrays import Array
from ..calls import checked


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
