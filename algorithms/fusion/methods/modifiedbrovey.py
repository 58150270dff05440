"""The modified Brovey transform (Shah, section II B): F_k = 2 P M_k / sum(M)."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, mix
from ...core.bibliography import cite
from ...core.settings import Number
from ..method import Family, Method
from ..sample import Sample
from ..steps import magnitude, modulate, require_positive, scene_moments
from ..tile import Tile


class ModifiedBrovey(Method):
    id = "modifiedbrovey"
    title = "Modified Brovey"
    family = Family.RATIO
    summary = (
        "Shares PAN out among any number of bands: F = 2 P M / sum(M).\n\n"
        "It keeps each pixel's hue but rescales the values: the bands of the result add up to "
        "twice PAN, so with more than two bands it is darker than PAN. Set the factor to the "
        "number of bands to get PAN's brightness, or use Brovey to keep the MS's units. It needs "
        "positive values."
    )
    citation = cite("shah")
    tags = ("MB", "chromaticity")

    factor = Number(
        "Factor", 2.0, 1e-6, 1e6, "The bands of the result add up to this many times PAN."
    )

    def fit(self, sample: Sample) -> None:
        require_positive("Modified Brovey", scene_moments(sample), sample)
        self._weights = np.full(sample.scene.band_count, 1 / self.factor)

    def fuse(self, tile: Tile) -> Array:
        return modulate(tile.ms, tile.pan, mix(self._weights, magnitude(tile.ms)))
