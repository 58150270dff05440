"""Crops and error maps as pictures inside a page."""

from __future__ import annotations

import base64
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array, divide
from ..raster.write.picture import png

# From none to much: brightness rises steadily, so it reads in grey and without colour vision too.
ERROR_COLOURS = ((8, 8, 32), (84, 24, 120), (196, 60, 78), (248, 148, 32), (252, 250, 176))
_ROOM = 0.06  # Beyond both ends of a stretch, for the greater contrast of a sharpened image


class Stretch:
    """From the 1% to the 99% point of each band of one image, for all that are shown beside it."""

    def __init__(self, image: Array) -> None:
        values = image[:, np.isfinite(image).all(axis=0)]
        ends = np.percentile(values, [1, 99], axis=1) if values.size else np.zeros((2, len(image)))
        low, span = ends[0, :, None, None], (ends[1] - ends[0])[:, None, None]
        self._low, self._span = low - _ROOM * span, (1 + 2 * _ROOM) * span

    def __call__(self, image: Array) -> str:
        levels = divide(image - self._low, self._span, otherwise=0.5).clip(0, 1)
        return _address(255 * levels**0.85)


def error_scale(maps: Sequence[Array]) -> float:
    """The error that gets the brightest colour, on all of these maps."""
    return float(np.median([np.percentile(np.nan_to_num(errors), 99) for errors in maps])) or 0.01


def error_map(errors: Array, most: float) -> str:
    places = np.linspace(0, most, len(ERROR_COLOURS))
    channels = [np.interp(errors, places, levels) for levels in zip(*ERROR_COLOURS)]
    return _address(np.stack(channels))


def _address(pixels: Array) -> str:
    """A data address of one or three bands in 0..255. NaN is transparent."""
    valid = np.isfinite(pixels).all(axis=0)
    if not valid.all():
        pixels = np.concatenate([np.nan_to_num(pixels), 255 * valid[None]])
    data = png(np.rint(pixels).astype(np.uint8))
    return f"data:image/png;base64,{base64.b64encode(data).decode('ascii')}"
