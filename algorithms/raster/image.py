"""An opened input: its pixels, its grid and what describes its bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ..core.source import Source
from ..core.views import PickedSource
from .place.grid import Grid

_NANOMETRES_IN = {
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1.0),
    **dict.fromkeys(("um", "\u03bcm", "micron", "micrometer", "micrometre"), 1e3),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e6),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e7),
    **dict.fromkeys(("m", "meter", "metre"), 1e9),
    "angstrom": 0.1,
}


@dataclass(frozen=True)
class Band:
    """What an output band inherits."""

    name: str = ""
    colour: int = gdal.GCI_Undefined
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    tags: Mapping[str, str] = field(default_factory=dict)
    number: int = 1  # In the file, or the stack of files, that it came from
    wavelength: float | None = None  # Of the band's centre, in `wavelength_units`
    fwhm: float | None = None  # Its width at half its height, in the same units
    wavelength_units: str = ""  # As the file spells them
    bbl: bool | None = None  # ENVI's bad band list: false for a bad band
    reflectance_scale: float | None = None  # ENVI's: the stored value of a reflectance of 1
    empty: bool = False  # It holds only NoData, and so does its output band.
    stored_in: tuple[str, int] | None = None  # The file, and the band's own number in it

    @property
    def label(self) -> str:
        return f"{self.number} ({self.name})" if self.name else str(self.number)

    @property
    def nanometres(self) -> float | None:
        return _nanometres(self.wavelength, self.wavelength_units)

    @property
    def fwhm_nanometres(self) -> float | None:
        centre, half = self.wavelength, (self.fwhm or 0) / 2
        if centre is None or not half:
            return None
        low, high = (_nanometres(centre + end, self.wavelength_units) for end in (-half, half))
        return None if low is None or high is None else round(abs(high - low), 6)


class Units(NamedTuple):
    """A value that is worked on is the stored one times its band's gain, plus its offset."""

    gains: Sequence[float]
    offsets: Sequence[float]


@dataclass(frozen=True)
class Image:
    name: str
    source: Source
    grid: Grid
    bands: tuple[Band, ...]
    dtype: np.dtype
    bits: int | None = None  # NBITS
    nodata: float | None = None  # The value that marks NoData, if one does
    marks_fill: bool = False  # Whether anything does: a value, a mask or an alpha band
    tags: Mapping[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    stored_bands: int = 1  # In the file, chosen or not, alpha left out
    units: Units | None = None  # Of `source`, if its values are not the stored ones
    footprint: Source | None = None  # Of a file as opened: valid where any band holds data

    @property
    def holds_integers(self) -> bool:
        return self.dtype.kind != "f" and self.units is None

    @property
    def may_have_fill(self) -> bool:
        return self.marks_fill or self.dtype.kind == "f"

    @property
    def data_places(self) -> list[int]:
        """The positions of the bands that are not empty."""
        return [place for place, band in enumerate(self.bands) if not band.empty]

    def pick(self, places: Sequence[int]) -> Image:
        """The bands at these positions, counted from 0."""
        if list(places) == list(range(len(self.bands))):
            return self
        units = self.units and Units(*([terms[at] for at in places] for terms in self.units))
        bands = tuple(self.bands[place] for place in places)
        return replace(self, source=PickedSource(self.source, places), bands=bands, units=units)


def _nanometres(value: float | None, units: str) -> float | None:
    if value is None or value <= 0:
        return None
    name = units.strip().casefold().rstrip("s")
    if name in ("", "unknown"):  # No optical band lies below 100 nanometres or above 100 microns.
        name = "um" if value < 100 else "nm"
    if name == "wavenumber":
        return 1e7 / value
    return round(value * _NANOMETRES_IN[name], 6) if name in _NANOMETRES_IN else None
