"""Telling NoData from data by what marks it: values, masks and alpha bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from osgeo import gdal

from ...core.arrays import Array, both
from ...core.window import Window
from .dataset import band_type, read_band
from .layer import Layer

_HUGE = 1e37  # Float NoData such as -3.4e38, whose tag is often rounded or lost


class Missing(IntFlag):
    """In which bands a pixel is NoData. The values go on from those of `collar.Zero`."""

    SOME = 8
    ALL = 16


@dataclass(frozen=True)
class NodataRule:
    """What marks NoData in the chosen bands of one file."""

    ranges: tuple[tuple[tuple[float, float], ...], ...]  # For each chosen band
    alpha_bands: tuple[int, ...]
    shared_mask: bool
    masked_places: Mapping[int, int]  # Of bands with a mask of their own: position, and number
    empty_places: frozenset[int] = frozenset()  # Bands of NoData alone say nothing of the others.

    @classmethod
    def of(
        cls,
        dataset: gdal.Dataset,
        layer: Layer,
        numbers: Sequence[int],
        alpha_bands: Sequence[int],
        nodata: float | None,
    ) -> NodataRule:
        """`nodata`, if given, stands in for the file's nodata tags."""
        ranges = []
        masked, shared = {}, False
        for place, number in enumerate(numbers):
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
            shared |= flags & ~gdal.GMF_NODATA == gdal.GMF_PER_DATASET
            if flags == 0:
                masked[place] = number
        return cls(tuple(ranges), tuple(alpha_bands), shared, masked)

    @property
    def has_masks(self) -> bool:
        return bool(self.alpha_bands or self.shared_mask or self.masked_places)

    @property
    def marks_any(self) -> bool:
        return any(self.ranges) or self.has_masks

    def marks(self, value: float) -> bool:
        return all(any(low <= value <= high for low, high in band) for band in self.ranges)

    def shows_data(self, dataset: gdal.Dataset, place: int, window: Window, plane: Array) -> bool:
        """Whether the `plane` of the chosen band at `place` holds any data, by its own marks."""
        valid = self._by_own_marks(dataset, place, window, plane)
        return valid is None or bool(valid.any())

    def missing(self, dataset: gdal.Dataset, window: Window, values: Array) -> Array | None:
        """The `Missing` flags of the `values` read from `window`; None if all are data."""
        if not self.marks_any and values.dtype.kind != "f":
            return None
        every, some, each_lacks = None, np.zeros(window.shape, bool), True
        for place, plane in enumerate(values):
            if place in self.empty_places:
                continue
            valid = self._by_own_marks(dataset, place, window, plane)
            if valid is None:
                each_lacks = False
            else:
                every, some = both(every, valid), some | valid
        flags = np.zeros(window.shape, np.uint8)
        if every is not None:
            flags[~every] = Missing.SOME
            flags[~some & each_lacks] = Missing.SOME | Missing.ALL
        masks = [dataset.GetRasterBand(number) for number in self.alpha_bands]
        masks += [dataset.GetRasterBand(1).GetMaskBand()] if self.shared_mask else []
        for mask in masks:
            flags[~_unmasked(mask, window)] = Missing.SOME | Missing.ALL
        return flags if (masks or every is not None) and flags.any() else None

    def _by_own_marks(
        self, dataset: gdal.Dataset, place: int, window: Window, plane: Array
    ) -> Array | None:
        valid = self._by_value(plane, place)
        if place not in self.masked_places:
            return valid
        mask = dataset.GetRasterBand(self.masked_places[place]).GetMaskBand()
        return both(valid, _unmasked(mask, window))

    def _by_value(self, plane: Array, place: int) -> Array | None:
        if not self.ranges[place] and plane.dtype.kind != "f":
            return None
        least, most = float(plane.min()), float(plane.max())
        valid = None if -_HUGE < least <= most < _HUGE else np.abs(plane) < _HUGE
        for low, high in self.ranges[place]:
            if not (most < low or least > high):
                valid = both(valid, _outside(plane, low, high))
        return valid


def _unmasked(mask: gdal.Band, window: Window) -> Array:
    shown = read_band(mask, window) > 0
    mask.FlushCache()
    return shown


def _outside(plane: Array, low: float, high: float) -> Array:
    if low == high:
        whole = plane.dtype.kind != "f" and float(low).is_integer()
        return plane != (int(low) if whole else low)
    return (plane < low) | (plane > high)
