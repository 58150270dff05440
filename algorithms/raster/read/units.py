"""Scale and offset tags: from stored values to the ones that are worked on, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.feedback import Feedback
from ...core.stream import tile_size
from ...core.views import RescaledSource
from ...core.window import Window
from ..image import Image, Units


def in_physical_units(image: Image) -> Image:
    return _rescaled(image, 1.0, [band.offset for band in image.bands])


def on_one_scale(images: Sequence[Image], feedback: Feedback) -> list[Image]:
    """With zero at no light, and all bands in the steps of the first: what ratios and sums need.

    One scale for all bands changes nothing, so an untagged PAN of the same counts still fits.
    """
    unit = abs(images[0].bands[0].scale)
    doubtful = next((image for image in images if _mostly_negative(image)), None)
    if doubtful is not None:
        feedback.warning(
            f"By its offset tags most of a band of {doubtful.name} would be negative, so the "
            "values are fused without the offsets. Check the tags."
        )
    return [
        _rescaled(image, unit, [0.0 if doubtful else band.offset for band in image.bands])
        for image in images
    ]


def _rescaled(image: Image, unit: float, offsets: list[float]) -> Image:
    units = Units([band.scale / unit for band in image.bands], [item / unit for item in offsets])
    if set(zip(*units)) == {(1, 0)}:
        return image
    return replace(image, source=RescaledSource(image.source, *units), units=units)


def _mostly_negative(image: Image) -> bool:
    """It looks where a fit will, so that a costly file is decoded once for both."""
    if not any(band.offset < 0 and not band.empty for band in image.bands):
        return False
    image = in_physical_units(image.pick(image.data_places))
    negative, count = np.zeros(len(image.bands)), 0
    for patch in Window.of(image.source.shape).lattice(tile_size(len(negative), largest=256), 25):
        values, valid = image.source.read(patch)
        values = values.reshape(len(values), -1) if valid is None else values[:, valid]
        negative, count = negative + (values < 0).sum(axis=1), count + values.shape[1]
    return bool(negative.max() > 0.4 * count)
