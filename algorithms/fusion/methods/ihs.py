"""Intensity-hue-saturation fusion (Shah, section II D).

Going to a colour space, replacing the intensity and coming back has a closed form in each of the
four spaces, so hue and saturation are never computed.
"""

from __future__ import annotations

from enum import Enum

import numpy as np

from ...core.arrays import Array, divide, mix
from ...core.bibliography import cite
from ...core.errors import PanFuseError
from ...core.settings import Choice
from ..method import Family, Method
from ..sample import Sample
from ..steps import (
    Match,
    inject,
    magnitude,
    match_parameter,
    modulate,
    require_positive,
    scene_moments,
)
from ..tile import Tile

# The first column of the inverse of the matrix with rows (1,1,1)/3, (-1,-1,2)/√6 and (1,-2,0)/√6
_SKEW_GAINS = np.array([4 / 3, 2 / 3, 1])


class Transform(Enum):
    LINEAR = "Linear (any number of bands)"
    SKEW = "Skew matrix (3 bands)"
    HEXCONE = "Hexcone, HSV (3 bands)"
    DOUBLE_HEXCONE = "Double hexcone, HSL (3 bands)"


class Ihs(Method):
    id = "ihs"
    title = "IHS (intensity, hue, saturation)"
    family = Family.SUBSTITUTION
    summary = (
        "Replaces the intensity of the bands with PAN.\n\n"
        "The result is as sharp as PAN, and suits display. Colours shift where PAN differs from "
        "the intensity, as over vegetation when the near infrared is left out.\n\n"
        "The linear transform gives F = M + P - I, with I the mean of the bands. The skew matrix "
        "adds P - I to three bands in the shares 4/3, 2/3 and 1. The hexcone takes the brightest "
        "band as intensity, and the double hexcone the middle between the brightest and the "
        "darkest. Both hexcones need positive values.\n\n"
        "PAN is first matched to the intensity in mean and deviation. That is a departure from the "
        "paper, and can be switched off."
    )
    citation = cite("shah")
    tags = ("HIS", "HSI", "HSV", "HSL", "GIHS", "fast IHS", "colour space")

    transform = Choice(
        "Transform",
        Transform.LINEAR,
        "The colour space. All but the linear one take exactly three bands: choose red, green and "
        "blue, in that order, under MS bands.",
    )
    match_pan = match_parameter()

    def fit(self, sample: Sample) -> None:
        scene = sample.scene
        if self.transform is not Transform.LINEAR and scene.band_count != 3:
            raise PanFuseError(
                f"This IHS transform needs three bands, not the {scene.band_count} of "
                f"{scene.ms_origin.name}. Choose three as MS bands (BANDS), or set "
                f"{Ihs.transform.field} to linear."
            )
        if self.transform in (Transform.HEXCONE, Transform.DOUBLE_HEXCONE):
            moments = sample.moments(lambda tile: [tile.pan, tile.ms, self._intensity(tile.ms)])
            require_positive("IHS in a hexcone", moments[:-1], sample)
            self._match = Match.to(moments, moments.mean[-1], moments.std[-1])
            self._white = float(moments.maximum[1:].max())
        else:
            self._match = Match.to_intensity(scene_moments(sample))
        self._match = self._match.only_if(self.match_pan)

    def fuse(self, tile: Tile) -> Array:
        new = self._match(tile.pan)
        if self.transform is Transform.HEXCONE:
            return modulate(tile.ms, new, self._intensity(magnitude(tile.ms)))
        old = self._intensity(tile.ms)
        if self.transform is Transform.DOUBLE_HEXCONE:
            return _with_lightness(tile.ms, old, new, self._white)
        new -= old
        return inject(tile.ms, new, _SKEW_GAINS if self.transform is Transform.SKEW else None)

    def _intensity(self, ms: Array) -> Array:
        if self.transform is Transform.HEXCONE:
            return ms.max(axis=0)
        if self.transform is Transform.DOUBLE_HEXCONE:
            return (ms.max(axis=0) + ms.min(axis=0)) / 2
        return mix(np.full(len(ms), 1 / len(ms)), ms)


def _with_lightness(ms: Array, old: Array, new: Array, white: float) -> Array:
    """At a fixed hue and saturation, chroma follows the width of the double cone. In place."""
    ms -= old
    old_width, new_width = _width(old, white), _width(new, white)
    # Below black or above white a pixel lies outside the cone: widen it to hold that pixel.
    widened = np.maximum(old_width, ms.max(axis=0))
    new_width += widened - old_width
    ms *= divide(new_width, widened)
    return inject(ms, new)


def _width(lightness: Array, white: float) -> Array:
    width = np.minimum(lightness, white - lightness)
    width[width < 0] = 0
    return width
