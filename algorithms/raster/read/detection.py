"""What a file's tags leave out or get wrong: empty bands, and an alpha band that is none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from osgeo import gdal

from ...core.arrays import Array
from ...core.window import Window
from .dataset import bands_of, read_band, read_bands
from .nodata import NodataRule

_HARD_ALPHA, _FEATHERED_ALPHA = 0.9, 0.25  # The share of what is visible that is fully opaque
_RAMP = 0.6  # Curvature over slope: imagery has more than 1.
_SEARCH_VALUES = 48 * 2**20


def real_alpha_bands(dataset: gdal.Dataset) -> list[int]:
    """The bands that are tagged as alpha and look it. GDAL tags many an NIR band by accident."""
    patches = Window(0, 0, dataset.RasterYSize, dataset.RasterXSize).lattice(64, 16)
    return [
        band.GetBand()
        for band in bands_of(dataset)
        if band.GetColorInterpretation() == gdal.GCI_AlphaBand
        and dataset.RasterCount > 1
        and _looks_like_alpha([read_band(band, patch).astype(np.float64) for patch in patches])
    ]


def empty_bands(
    dataset: gdal.Dataset, numbers: Sequence[int], rule: NodataRule, near: Window
) -> list[int]:
    """The positions of the bands that show only NoData, although others hold data.

    The search ends as soon as every band has shown data, which is usually at once. If it finds
    none at all, as in a sparse mosaic, it looks at the pixels `near`.
    """
    whole = Window(0, 0, dataset.RasterYSize, dataset.RasterXSize)
    for area in (whole, near & whole):
        unseen, budget, top = list(range(len(numbers))), _SEARCH_VALUES, 0
        for patch in area.search(128):
            if patch.top != top:
                dataset.FlushCache()
            top, budget = patch.top, budget - patch.size * len(unseen)
            planes = read_bands(dataset, [numbers[place] for place in unseen], patch)
            unseen = [
                place
                for place, plane in zip(unseen, planes)
                if not rule.shows_data(dataset, place, patch, plane)
            ]
            if not unseen or budget < 0:
                break
        if len(unseen) < len(numbers):
            return unseen
    return []


def _looks_like_alpha(patches: Sequence[Array]) -> bool:
    values = np.concatenate([patch.ravel() for patch in patches])
    shown = values[values != 0]
    opaque = np.mean(shown == values.max()) if shown.size else 1.0
    slope, curvature = (sum(np.abs(np.diff(patch, n)).sum() for patch in patches) for n in (1, 2))
    return bool(
        opaque >= _HARD_ALPHA or (opaque >= _FEATHERED_ALPHA and curvature <= _RAMP * slope)
    )
