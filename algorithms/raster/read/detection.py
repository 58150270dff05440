"""What a file's tags leave out or get wrong: a collar of zeros, and an alpha band that is none."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
from osgeo import gdal

from ...core.arrays import Array
from ...core.window import Window
from .dataset import bands_of, read_band

_HARD_ALPHA, _FEATHERED_ALPHA = 0.9, 0.25  # The share of what is visible that is fully opaque
_RAMP = 0.6  # Curvature over slope: imagery has more than 1.
_COLLAR_SHARE, _NOTABLE_SHARE = 0.02, 0.1  # Of the border
_COLLAR_STEP = 0.1  # Of the typical value


class Border(Enum):
    PLAIN = auto()
    COLLAR = auto()  # Zeros that end in a step
    FADING = auto()  # Much black that fades in: a clipped shadow, or a collar after lossy coding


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


def border_of(dataset: gdal.Dataset, numbers: Sequence[int]) -> Border:
    bands = [dataset.GetRasterBand(number) for number in numbers[:: len(numbers) // 4 + 1]]

    def brightness(window: Window) -> Array:
        return np.max(
            [np.abs(read_band(band, window).astype(np.float64)) for band in bands], axis=0
        )

    height, width = dataset.RasterYSize, dataset.RasterXSize
    stripes = _stripes(dataset)
    edges = [Window(0, 0, 1, width), Window(height - 1, 0, height, width)]
    sides = [Window(s.top, left, s.bottom, left + 1) for s in stripes for left in (0, width - 1)]
    order = sorted(edges + sides, key=lambda window: window.top)  # PNG and JPEG only read forward.
    zeros = {window: float(np.mean(brightness(window) == 0)) for window in order}
    along, down = (np.mean([zeros[window] for window in group]) for group in (edges, sides))
    share = (along * width + down * height) / (width + height)
    if share < _COLLAR_SHARE:
        return Border.PLAIN

    rims, typical = [], []
    for stripe in stripes:
        rows = brightness(stripe)
        dataset.FlushCache()
        zero, beside = rows == 0, np.zeros(rows.shape, bool)
        beside[:, 1:] |= zero[:, :-1]
        beside[:, :-1] |= zero[:, 1:]
        beside[1:] |= zero[:-1]
        beside[:-1] |= zero[1:]
        rims.append(rows[beside & (rows > 0)])
        typical.append(rows[rows > 0][::8])
    rim = np.concatenate(rims)
    if not rim.size or np.median(rim) > _COLLAR_STEP * np.median(np.concatenate(typical)):
        return Border.COLLAR
    return Border.FADING if share > _NOTABLE_SHARE else Border.PLAIN


def blank_bands(dataset: gdal.Dataset, numbers: Sequence[int]) -> list[bool]:
    """Which bands are zero even where others hold data. Their zeros are no sign of a collar."""
    blank = np.ones(len(numbers), bool)
    stripes = _stripes(dataset)
    for stripe in sorted(stripes, key=lambda s: abs(2 * s.top - dataset.RasterYSize)):
        for place in np.flatnonzero(blank):
            blank[place] = not read_band(dataset.GetRasterBand(numbers[place]), stripe).any()
        dataset.FlushCache()
    return (blank & ~blank.all()).tolist()


def _stripes(dataset: gdal.Dataset) -> list[Window]:
    """Whole rows, and few of them: in a striped file a column costs as much as the image."""
    spots = Window(0, 0, dataset.RasterYSize, 1).lattice(8, 16)
    return [Window(spot.top, 0, spot.bottom, dataset.RasterXSize) for spot in spots]


def _looks_like_alpha(patches: Sequence[Array]) -> bool:
    values = np.concatenate([patch.ravel() for patch in patches])
    shown = values[values != 0]
    opaque = np.mean(shown == values.max()) if shown.size else 1.0
    slope, curvature = (sum(np.abs(np.diff(patch, n)).sum() for patch in patches) for n in (1, 2))
    return bool(
        opaque >= _HARD_ALPHA or (opaque >= _FEATHERED_ALPHA and curvature <= _RAMP * slope)
    )
