"""Telling fill from data by what marks it: values, masks and alpha bands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal

from ...core.arrays import Array, both
from ...core.source import simplify
from ...core.window import Window
from .dataset import band_type, read_band
from .layer import Layer

_HUGE = 1e37  # Float fill such as -3.4e38, whose tag is often rounded or lost


@dataclass(frozen=True)
class FillRule:
    """What marks fill in the chosen bands of one file."""

    ranges: tuple[tuple[tuple[float, float], ...], ...]  # For each chosen band
    alpha_bands: tuple[int, ...]
    masked_bands: tuple[int, ...]

    @classmethod
    def of(
        cls,
        dataset: gdal.Dataset,
        layer: Layer,
        numbers: Sequence[int],
        alpha_bands: Sequence[int],
        nodata: float | None,
    ) -> FillRule:
        """`nodata`, if given, stands in for the file's nodata tags."""
        ranges = []
        masked: list[int] = []
        for number in numbers:
            band = dataset.GetRasterBand(number)
            tag = None if number in layer.untagged_bands else band.GetNoDataValue()
            value = tag if nodata is None else nodata
            marked = list(layer.fill_ranges.get(number, ()))
            if value is not None and abs(value) < _HUGE:
                # Float32 pixels hold a rounded copy of a tag such as -9999.9.
                stored = float(np.float32(value)) if band_type(band) == np.float32 else value
                marked.append((stored, stored))
            ranges.append(tuple(marked))
            flags = band.GetMaskFlags()
            if flags == 0 or (flags & ~gdal.GMF_NODATA == gdal.GMF_PER_DATASET and not masked):
                masked.append(number)
        return cls(tuple(ranges), tuple(alpha_bands), tuple(masked))

    @property
    def marks_any(self) -> bool:
        return bool(any(self.ranges) or self.alpha_bands or self.masked_bands)

    def marks(self, value: float) -> bool:
        return all(any(low <= value <= high for low, high in band) for band in self.ranges)

    def with_zero(self, but_in: Sequence[bool]) -> FillRule:
        ranges = (
            band if spared else (*band, (0.0, 0.0)) for band, spared in zip(self.ranges, but_in)
        )
        return replace(self, ranges=tuple(ranges))

    def valid(self, dataset: gdal.Dataset, window: Window, values: Array) -> Array | None:
        """Where the `values` read from `window` are data in every band; None if everywhere."""
        valid = None
        for plane, ranges in zip(values, self.ranges):
            if not ranges and plane.dtype.kind != "f":
                continue
            least, most = float(plane.min()), float(plane.max())
            if not -_HUGE < least <= most < _HUGE:
                valid = both(valid, np.abs(plane) < _HUGE)
            for low, high in ranges:
                if not (most < low or least > high):
                    valid = both(valid, _outside(plane, low, high))
        masks = [dataset.GetRasterBand(number) for number in self.alpha_bands]
        masks += [dataset.GetRasterBand(number).GetMaskBand() for number in self.masked_bands]
        for mask in masks:
            valid = both(valid, read_band(mask, window) > 0)
            mask.FlushCache()
        return simplify(valid)


def _outside(plane: Array, low: float, high: float) -> Array:
    if low == high:
        whole = plane.dtype.kind != "f" and float(low).is_integer()
        return plane != (int(low) if whole else low)
    return (plane < low) | (plane > high)
