"""Opening a raster, and refusing those that are not imagery."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from osgeo import gdal, gdal_array

from ...core.arrays import Array
from ...core.errors import PanFuseError
from ...core.limits import MAX_STRIP
from ...core.window import Window
from ..calls import checked, succeeded
from .layer import Layer

_WEB_DRIVERS = ("WMS", "WMTS", "WCS", "OGCAPI", "EEDAI", "DAAS", "PLMOSAIC")


def open_dataset(layer: Layer) -> gdal.Dataset:
    """A new handle on the layer's file. It serves one thread at a time."""
    remedy = "Check the path, and that the file is a complete raster that GDAL can read."
    if "\0" in layer.source or layer.source != layer.source.encode(errors="replace").decode():
        raise PanFuseError(
            f"Cannot open {layer.source!a}: its name holds a character that GDAL cannot take. "
            "Rename the file or its folder."
        )
    with checked(f"Cannot open {layer.source}", remedy):
        flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
        dataset = gdal.OpenEx(layer.source, flags, open_options=list(layer.open_options))
        if dataset is None:
            raise RuntimeError("no driver recognises it")
    return dataset


def web_layer_error(name: str) -> PanFuseError:
    return PanFuseError(
        f"{name} is a web layer, which serves pictures rather than pixel values. "
        "Download the imagery, or save the layer as a GeoTIFF, and use that file."
    )


def check_imagery(dataset: gdal.Dataset, name: str) -> None:
    """Refuse what holds no measured values, or fewer than its header promises."""
    driver = dataset.GetDriver().ShortName
    if driver in _WEB_DRIVERS:
        raise web_layer_error(name)
    if dataset.RasterCount == 0:
        parts = ", ".join(part for part, _ in dataset.GetSubDatasets()[:4]) or "none"
        raise PanFuseError(
            f"{name} is a container without bands of its own. Use one of its subdatasets: {parts}."
        )
    if dataset.GetRasterBand(1).GetBlockSize()[0] > MAX_STRIP:
        raise PanFuseError(
            f"{name} is stored in rows of {dataset.RasterXSize:,} pixels, above the limit of "
            f"{MAX_STRIP:,}. Check its header, or store it in tiles."
        )
    for band in bands_of(dataset):
        if gdal.DataTypeIsComplex(band.DataType):
            raise PanFuseError(
                f"{name} holds complex numbers. Convert it to amplitude or intensity first."
            )
        if band.GetColorInterpretation() == gdal.GCI_PaletteIndex:
            raise PanFuseError(
                f"{name} is paletted: its values are colour numbers, not brightness. "
                "Convert it first with Raster > Conversion > PCT to RGB."
            )
    if driver == "ENVI":  # GDAL pads a short ENVI file with zeros.
        pixel_bytes = sum(band_type(band).itemsize for band in bands_of(dataset))
        compressed = dataset.GetMetadataItem("file_compression", "ENVI") == "1"
        size = gdal.VSIStatL(dataset.GetFileList()[0]).size
        if not compressed and size < pixel_bytes * dataset.RasterXSize * dataset.RasterYSize:
            raise PanFuseError(
                f"{name} is truncated: it is shorter than its header says. Copy it again."
            )


def bands_of(dataset: gdal.Dataset) -> list[gdal.Band]:
    """The bands. They are valid only while the dataset is alive."""
    return [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]


def read_band(band: gdal.Band, window: Window) -> Array:
    rows, cols = window.shape
    values = band.ReadAsArray(window.left, window.top, cols, rows)
    if values is None:
        raise RuntimeError("a block could not be read")
    return values


def read_bands(
    dataset: gdal.Dataset, numbers: Sequence[int], window: Window, out: Array | None = None
) -> Array:
    """In one call: from 128 bands on, GDAL would decode a block of them all anew for each."""
    (rows, cols), count = window.shape, len(numbers)
    values = np.empty((count, rows, cols), common_type(dataset, numbers)) if out is None else out
    as_stored = values.itemsize == 1  # Signed bytes have had two types.
    data = dataset.ReadRaster(
        window.left,
        window.top,
        cols,
        rows,
        buf_type=dataset.GetRasterBand(numbers[0]).DataType
        if as_stored
        else gdal_type(values.dtype),
        band_list=list(numbers),
        buf_obj=values.data.cast("B"),
    )
    succeeded(None if data is None else 0)
    return values


def common_type(dataset: gdal.Dataset, numbers: Sequence[int]) -> np.dtype:
    return np.result_type(*{band_type(dataset.GetRasterBand(number)) for number in numbers})


def band_type(band: gdal.Band) -> np.dtype:
    if band.DataType == gdal.GDT_Byte:
        signed = band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"
        return np.dtype(np.int8 if signed else np.uint8)
    return np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(band.DataType))


def gdal_type(dtype: np.dtype) -> int:
    return int(gdal_array.NumericTypeCodeToGDALTypeCode(dtype.type))
