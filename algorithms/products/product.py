"""What every product comes down to: bands with files, names, wavelengths and scaling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ..core.source import Block, Source
from ..core.window import Window
from ..raster.image import Image

ZERO_IS_NODATA = {1: [(0.0, 0.0)]}  # In all these products, whether their files say so or not
_THERMAL_FROM = 8000  # Nanometres
_COLOURS = {"Red": gdal.GCI_RedBand, "Green": gdal.GCI_GreenBand, "Blue": gdal.GCI_BlueBand}


class Channel(NamedTuple):
    """A band of a sensor, as its operator describes it."""

    code: str  # B4
    title: str  # Red
    centre: float  # In nanometres
    width: float
    metres: float  # The pixel size at which it is measured, whatever it is delivered at

    @property
    def name(self) -> str:
        return f"{self.title} ({self.code})"


class Scaling(NamedTuple):
    """From stored values to reflectance, or to the temperature of a thermal band."""

    scale: float
    offset: float
    unit: str = ""
    planck: tuple[float, float] | None = None  # K1 and K2, if scale and offset give radiance


@dataclass(frozen=True)
class ProductBand:
    path: str
    channel: Channel
    scaling: Scaling | None = None


@dataclass(frozen=True)
class Product:
    """`bands` are the ones to write. A band can be among them and among the `sharp` ones."""

    name: str
    sharp: Sequence[ProductBand]
    bands: Sequence[ProductBand]
    has_pan: bool = False  # Whether the one sharp band is panchromatic

    @property
    def is_thermal(self) -> bool:
        return all(band.channel.centre > _THERMAL_FROM for band in self.bands)

    def described(self, image: Image, physical: bool) -> Image:
        """One of its files, as opened, with all that the product knows about it.

        If `physical`, the scaling is applied to the values; otherwise it becomes their tags.
        """
        known = next(band for band in (*self.bands, *self.sharp) if band.path == image.name)
        channel, scaling = known.channel, known.scaling
        # A composite that lacks one of the three is shown as it stands, which a tag would upset.
        colours = _COLOURS if set(_COLOURS) <= {band.channel.title for band in self.bands} else {}
        band = replace(
            image.bands[0],
            name=channel.name,
            colour=colours.get(channel.title, gdal.GCI_Undefined),
            wavelength=channel.centre,
            fwhm=channel.width,
            wavelength_units="Nanometers",
        )
        if scaling is None:
            return replace(image, bands=(band,))
        if not physical:
            band = replace(band, scale=scaling.scale, offset=scaling.offset, unit=scaling.unit)
            return replace(image, bands=(band,))
        return replace(
            image,
            source=_PhysicalSource(image.source, scaling),
            bands=(replace(band, scale=1.0, offset=0.0, unit=scaling.unit),),
            dtype=np.dtype(np.float32),
            bits=None,
            nodata=None,  # Zero is a reflectance like any other, so NaN marks NoData.
        )


class _PhysicalSource:
    def __init__(self, source: Source, scaling: Scaling) -> None:
        self._source, self._scaling, self.shape = source, scaling, source.shape

    def read(self, window: Window) -> Block:
        stored, valid = self._source.read(window)
        values = stored.astype(np.float64) * self._scaling.scale + self._scaling.offset
        if self._scaling.planck is not None:
            k1, k2 = self._scaling.planck
            # Landsat 7's lowest count is a radiance of zero, which has no temperature.
            values = k2 / np.log1p(k1 / np.maximum(values, self._scaling.scale))
        return Block(values.astype(np.float32), valid)
