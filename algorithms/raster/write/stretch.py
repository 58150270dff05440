"""Results as 8-bit pictures: when one is made, of which bands, and between which values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.arrays import Array, per_band
from ...core.errors import PanFuseError
from ...core.feedback import Feedback
from ...core.source import Block
from ...core.stream import gather
from ...core.window import Window
from ..colours import bands_to_show
from ..image import Band
from .encoding import Encoding
from .formats import Stretch
from .writer import Layout

# These hold one grey band or three colours. A second or fourth band would be taken for alpha.
_PICTURE_DRIVERS = ("PNG", "JPEG", "GPKG", "WEBP", "BMP", "MBTiles", "PDF")
_RGB = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
_BYTE = np.dtype(np.uint8)
_PERCENTILES = (2, 98)
_PATCH_SIDE = 64
_PATCHES = 256
_MOST_VALUES = 4 * 2**20  # Pixels times bands


@dataclass(frozen=True)
class Limits:
    """For each band, the stored values that become 0 and 255."""

    low: Array
    high: Array

    def apply(self, values: Array) -> Array:
        values -= per_band(self.low)
        values *= per_band(255 / (self.high - self.low))
        return values.clip(0, 255, out=values)


@dataclass(frozen=True)
class EightBit:
    """How a result becomes the 8-bit file that `layout` describes."""

    layout: Layout
    places: list[int]  # Of its bands among the result's, from 0
    stretched: bool | None  # None: only if the values turn out not to fit
    warning: str = ""

    def limits(
        self,
        compute: Callable[[Window], Block],
        window: Window,
        feedback: Feedback,
        threads: int | None,
    ) -> Limits | None:
        """From a lattice over `window`, whose pixels `compute` gives. None: keep the values."""
        if self.stretched is False:
            return None
        values = _sample(compute, self.places, window, feedback, threads)
        low, high = np.percentile(values, _PERCENTILES, axis=1)
        if self.stretched is None and low.min() > -25 and 2 < high.max() < 280:
            return None
        # A band that is nearly all one value gets its whole range, and a constant one mid-grey.
        flat = high <= low
        low[flat], high[flat] = values.min(axis=1)[flat], values.max(axis=1)[flat]
        margin = np.where(high > low, 0, np.maximum(np.abs(low), 1))
        return Limits(low - margin, high + margin)


def eight_bit(layout: Layout, target: Path) -> EightBit | None:
    """The picture that STRETCH and the format call for; None if the result is stored as it is."""
    driver, wanted = layout.options.driver_for(target), layout.options.stretch
    count, encoding = len(layout.bands), layout.encoding
    if driver not in _PICTURE_DRIVERS:
        if wanted is not Stretch.ALWAYS:
            return None
        nodata = None if encoding.nodata is None else 0
        bands = [_unscaled(band) for band in layout.bands]
        stored = replace(
            layout, bands=bands, encoding=Encoding(_BYTE, nodata, encoding.always_tagged)
        )
        return EightBit(stored, list(range(count)), True)

    holds = _holds(driver, count, encoding.dtype)
    if wanted is Stretch.NEVER and not holds:
        alpha = ", and would take the last band for transparency (alpha)" if count in (2, 4) else ""
        raise PanFuseError(
            f"{target} cannot hold {count} bands of {encoding.dtype.name}: {driver} is a format "
            f"for grey or colour pictures{alpha}. Write a GeoTIFF to keep the values, or leave "
            "Stretch to 8 bits (STRETCH) at its default to get a picture."
        )
    stretched: bool | None = wanted is Stretch.ALWAYS or not (holds or encoding.dtype == _BYTE)
    if (
        not stretched
        and encoding.dtype == _BYTE
        and encoding.narrowed
        and wanted is not Stretch.NEVER
    ):
        stretched = None
    # PNG makes a NoData value transparent itself, and so does a GeoPackage of wider numbers.
    needs_alpha = encoding.nodata is not None and encoding.dtype == _BYTE and driver != "PNG"
    if holds and stretched is False and not needs_alpha:
        return None
    return _picture(layout, driver, stretched, keep_order=holds and stretched is False)


def _picture(layout: Layout, driver: str, stretched: bool | None, keep_order: bool) -> EightBit:
    count = len(layout.bands)
    grey = count == 1 and driver != "WEBP"
    places = list(range(count)) if grey or keep_order else bands_to_show(layout.bands)
    bands = [layout.bands[place] for place in places]
    bands = bands if stretched is False else [_unscaled(band) for band in bands]
    colours = [gdal.GCI_GrayIndex] if grey else _RGB
    bands = [replace(band, colour=colour) for band, colour in zip(bands, colours)]
    warning = ""
    if count not in (1, 3):
        red, green, blue = (f"{band.number} {band.name}".strip() for band in bands)
        warning = (
            f"{driver} holds three colours, not {count} bands: any further band would be taken "
            f"for transparency (alpha). The picture shows band {red} as red, {green} as green and "
            f"{blue} as blue. Choose three with Bands (BANDS), or write a GeoTIFF to keep them all."
        )
    if layout.encoding.nodata is not None and driver not in ("BMP", "PDF"):
        bands.append(Band(colour=gdal.GCI_AlphaBand))
    return EightBit(
        replace(layout, bands=bands, encoding=Encoding(_BYTE)), places, stretched, warning
    )


def _holds(driver: str, count: int, dtype: np.dtype) -> bool:
    if count != 3 and (count != 1 or driver == "WEBP"):
        return False
    wider = {"PNG": ("uint16",), "GPKG": ("int16", "uint16", "float32") if count == 1 else ()}
    return dtype == _BYTE or dtype.name in wider.get(driver, ())


def _unscaled(band: Band) -> Band:
    tags = {key: text for key, text in band.tags.items() if "scale" not in key.lower()}
    return replace(band, scale=1.0, offset=0.0, unit="", reflectance_scale=None, tags=tags)


def _sample(
    compute: Callable[[Window], Block],
    places: list[int],
    window: Window,
    feedback: Feedback,
    threads: int | None,
) -> Array:
    """(bands, n) valid pixels. Where most is NoData, the lattice gets denser."""
    wanted = min(_PATCHES * _PATCH_SIDE**2, window.size)
    step = (wanted * len(places) // _MOST_VALUES) | 1  # Odd, or it would keep to a few columns

    def pixels(patch: Window) -> Array:
        values, valid = compute(patch)
        values = values[places].reshape(len(places), -1)
        usable = np.isfinite(values).all(axis=0)
        return values[:, usable if valid is None else usable & valid.ravel()][:, ::step].copy()

    count = _PATCHES
    while True:
        patches = window.lattice(_PATCH_SIDE, count)
        values = np.concatenate(gather(pixels, patches, feedback, threads), axis=1)
        if values.shape[1] * step >= wanted / 8 or sum(p.size for p in patches) == window.size:
            return values.astype(np.float64) if values.size else np.zeros((len(places), 1))
        count *= 4
