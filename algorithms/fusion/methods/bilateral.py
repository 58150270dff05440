"""Bilateral filter fusion: F_k = BF(M_k) + std(BF(M_k)) / std(P) x (P - BF(P))."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.arrays import Array, divide
from ...core.bibliography import cite
from ...core.moments import Moments
from ...core.settings import Number
from ...filters.bilateral import bilateral, bilateral_seconds
from ...filters.kernels import Nearest
from ...filters.smooth import gaussian_reach
from ..detail_injection import checked_reach, filtered_bands, spatial_parameter
from ..expected_time import announce_time
from ..method import Family, Method
from ..sample import Sample
from ..scene import Origin
from ..steps import Match, inject, scene_moments
from ..tile import Tile


class Bilateral(Method):
    id = "bilateral"
    title = "Bilateral filter"
    family = Family.EDGE_PRESERVING
    summary = (
        "Smooths each band with a bilateral filter, and adds the details that such a filter takes "
        "out of PAN.\n\n"
        "It keeps colours well and gives a rather soft image with weak halos. It does best on an "
        "MS that is crisp for its pixel size. The defaults are the paper's.\n\n"
        "The range sigmas are shares of an image's full scale: 2^bits - 1 for integers, so 2047 "
        "for 11-bit data in a 16-bit file, and the range of the values for floating-point data. "
        "The log gives both scales, and the expected time if the settings are slow."
    )
    citation = cite("renza")
    tags = ("bilateral", "BF", "edge-preserving")
    largest_tile = 1024

    spatial_sigma = spatial_parameter(0.5, "The size of the details that are taken from PAN.")
    ms_range_sigma = Number(
        "Range sigma of the MS (share of full scale)",
        0.1,
        0.001,
        10,
        "The contrast above which an edge of the MS is kept from being smoothed.",
    )
    pan_range_sigma = Number(
        "Range sigma of PAN (share of full scale)",
        0.4,
        0.001,
        10,
        "The contrast above which an edge of PAN is left out of the details. Higher is sharper.",
    )

    def fit(self, sample: Sample) -> None:
        scene = sample.scene
        # Interpolation overshoots, and would give saturated data one bit too many.
        untouched = replace(scene, kernel=Nearest(), pan=scene.stored_pan or scene.pan)
        stored = scene_moments(sample.on(untouched))
        self._pan_scale = _full_scale(scene.pan_origin, stored[:1])
        self._ms_scale = _full_scale(scene.ms_origin, stored[1:])
        sample.feedback.info(f"Full scale: PAN {self._pan_scale:.6g}, MS {self._ms_scale:.6g}.")
        self._sigma = self.spatial_sigma * scene.ratio
        self.reach = checked_reach(
            gaussian_reach(self._sigma), sample, Bilateral.spatial_sigma.field
        )
        self._announce_time(sample, stored)
        moments = sample.moments(lambda tile: [tile.pan, self._approximation(tile)], self.reach)
        self._gains = Match.to_bands(moments).gain
        self.findings["full_scale"] = {"pan": self._pan_scale, "ms": self._ms_scale}
        self.findings["gains"] = self._gains.tolist()

    def fuse(self, tile: Tile) -> Array:
        smooth = bilateral(tile.pan, self._sigma, self.pan_range_sigma * self._pan_scale)
        return inject(self._approximation(tile), tile.core_pan - smooth, self._gains)

    def _announce_time(self, sample: Sample, stored: Moments) -> None:
        contrasts = np.full(len(stored.mean), self.ms_range_sigma * self._ms_scale)
        contrasts[0] = self.pan_range_sigma * self._pan_scale
        spans = divide(stored.maximum - stored.minimum, contrasts).tolist()
        seconds = sum(bilateral_seconds(self._sigma, span) for span in spans)
        advice = f"To shorten it, lower {Bilateral.spatial_sigma.field}, or raise the range sigmas."
        announce_time(self, sample, seconds, advice, fitting=True)

    def _approximation(self, tile: Tile) -> Array:
        contrast = self.ms_range_sigma * self._ms_scale
        return filtered_bands(tile, self.reach, lambda band: bilateral(band, self._sigma, contrast))


def _full_scale(origin: Origin, moments: Moments) -> float:
    low, high = float(moments.minimum.min()), float(moments.maximum.max())
    if not origin.integer:
        return high - low
    bits = origin.bits or round(high - min(low, 0)).bit_length()
    return float(2**bits - 1)
