"""The multiplication model (Shah, section II A): F_k = sqrt(a b P M_k)."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.bibliography import cite
from ...core.settings import Number
from ..method import Family, Method
from ..sample import Sample
from ..steps import require_positive, scene_moments
from ..tile import Tile


class Multiplicative(Method):
    id = "multiplicative"
    title = "Multiplicative"
    family = Family.RATIO
    summary = (
        "Takes the geometric mean of PAN and each band: F = sqrt(a b P M).\n\n"
        "The root pulls all bands towards PAN, so colours fade and values leave the MS's units: "
        "use it for display, not for measurement. It needs positive values, and a stray negative "
        "one gives 0."
    )
    citation = cite("shah")
    tags = ("MLT", "multiplication", "product")

    pan_weight = Number(
        "PAN weight (a)", 1.0, 1e-6, 1e6, "Multiplies PAN. The result grows with its square root."
    )
    ms_weight = Number(
        "MS weight (b)", 1.0, 1e-6, 1e6, "Multiplies the MS. The result grows with its square root."
    )

    def fit(self, sample: Sample) -> None:
        require_positive("The multiplicative method", scene_moments(sample), sample)

    def fuse(self, tile: Tile) -> Array:
        weighted = self.pan_weight * self.ms_weight * tile.pan
        for band in tile.ms:
            geometric_mean(band, weighted)
        return tile.ms


def geometric_mean(band: Array, sharp: Array) -> None:
    """sqrt(band x sharp), into `band`. Negative values of either become zero."""
    for plane in (band, sharp):
        if plane.min() < 0:
            plane[plane < 0] = 0
    band *= sharp
    np.sqrt(band, out=band)
