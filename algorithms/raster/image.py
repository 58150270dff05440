"""An opened input: its pixels, its grid and what describes its bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ..core.source import Source
from .place.grid import Grid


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

    @classmethod
    def of(cls, band: gdal.Band) -> Band:
        colour = band.GetColorInterpretation()
        stale = ("STATISTICS_", "NETCDF_", "_FillValue", "missing_value", "valid_")
        return cls(
            band.GetDescription(),
            gdal.GCI_Undefined if colour == gdal.GCI_AlphaBand else colour,
            band.GetScale() or 1.0,
            band.GetOffset() or 0.0,
            band.GetUnitType(),
            {key: text for key, text in band.GetMetadata().items() if not key.startswith(stale)},
            band.GetBand(),
        )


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
    nodata: float | None = None  # The value that marks fill, if one does
    marks_fill: bool = False  # Whether anything does: a value, a mask or an alpha band
    tags: Mapping[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    stored_bands: int = 1  # In the file, chosen or not, alpha left out
    units: Units | None = None  # Of `source`, if its values are not the stored ones

    @property
    def holds_integers(self) -> bool:
        return self.dtype.kind != "f" and self.units is None

    @property
    def may_have_fill(self) -> bool:
        return self.marks_fill or self.dtype.kind == "f"
