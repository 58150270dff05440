"""Radar with optical imagery (Gungor, Shan, section 3): despeckle, match histograms, fuse."""

from __future__ import annotations

from enum import Enum
from typing import Optional

import numpy as np

from ...core.arrays import Array, centre, mix
from ...core.bibliography import cite
from ...core.moments import Moments
from ...core.settings import Choice, OddWindow
from ...filters import lee
from ...filters.histogram import HistogramMatch
from ...filters.kernels import Resampling
from ...filters.local import Local
from ..radar import RadarMethod, despeckle_parameter, radar_is_sharper, thinned_values
from ..sample import Sample
from ..steps import magnitude, modulate, require_positive
from ..tile import Tile
from .multiplicative import geometric_mean
from .pca import principal_axis, substitute
from .sigmamu import default_window, sigma_mu


class Rule(Enum):
    SIGMA_MU = "Sigma-mu"
    PCA = "PCA"
    BROVEY = "Brovey"
    MULTIPLICATIVE = "Multiplicative"


class SarFusion(RadarMethod):
    id = "sarfusion"
    title = "Radar (SAR) with optical"
    summary = (
        "Brings the structure of a sharper radar image into an optical one: despeckles it, matches "
        "its histogram, and fuses the two.\n\n"
        "Use it when the radar is clearly sharper than the optical image. Otherwise, as with "
        "Sentinel-1 and the 10 m bands of Sentinel-2, it blurs the optical detail, and the log "
        "warns of that. panfuse:sarblend is the recommended method for either case.\n\n"
        "Sigma-mu, the paper's method, keeps the optical colours, but the texture within its "
        "window becomes the radar's, and values beside strong scatterers can undershoot. PCA and "
        "Brovey take all brightness from the radar, and so change the colours. Multiplicative "
        "takes half of it: optical edges stay, and colours fade.\n\n"
        "The radar may hold power, amplitude or decibels. The result keeps the optical units. All "
        "but PCA need positive optical values."
    )
    citation = cite("gungor", "lee1981")
    tags = ("radar", "SAR", "Sentinel-1", "Sentinel-2", "backscatter", "speckle", "sigma-mu")
    resampling = Resampling.NEAREST
    own_planes = 44

    method = Choice(
        "Method", Rule.SIGMA_MU, "Sigma-mu keeps the colours best; the others show more radar."
    )
    window = OddWindow[Optional[int]](
        "Sigma-mu window",
        None,
        "The side, in radar pixels, of sigma-mu's window. A larger one takes more from the radar. "
        "Left unset, it is the first odd number from 1.5 times the resolution ratio, and at "
        "least 5.",
    )
    despeckle = despeckle_parameter()
    scale = lee.scale_parameter()
    lee_window = lee.window_parameter()
    looks = lee.looks_parameter()

    def fit(self, sample: Sample) -> None:
        if self.despeckle:
            self.fit_speckle(sample)
        if not radar_is_sharper(sample):
            sample.feedback.warning(
                f"{sample.scene.pan_origin.name} is not sharper than "
                f"{sample.scene.ms_origin.name}. This method is meant for radar that is sharper, "
                "and will replace fine optical detail with the radar's. To keep that detail, use "
                "panfuse:sarblend."
            )
        values = thinned_values(sample, lambda tile: [self.radar(tile), tile.core_ms], self.reach)
        radar, bands = values[0].copy(), values[1:]
        # Only the order of the radar's values counts, so its ranks stand for it in any scale.
        values[0] = np.sort(radar).searchsorted(radar)
        moments = Moments.of(values)
        if self.method is Rule.PCA:
            self._weights, _ = principal_axis(moments)
        else:
            require_positive(f"Radar fusion by {self.method.value}", moments, sample)
            self._weights = np.full(len(bands), 1 / len(bands))
        if self.method in (Rule.PCA, Rule.BROVEY):
            bands = np.einsum("b,bn->n", self._weights, bands)[None]
        self._match = HistogramMatch.of(radar, bands)
        if self.method is Rule.SIGMA_MU:
            self._size = self.window or default_window(sample.scene.ratio)
            self.findings["window"] = self._size
            self.reach += self._size // 2

    def fuse(self, tile: Tile) -> Array:
        matched = self._match(self.radar(tile))
        if self.method is Rule.PCA:
            return substitute(tile.core_ms, self._weights, next(matched))
        if self.method is Rule.BROVEY:
            intensity = mix(self._weights, magnitude(tile.core_ms))
            return modulate(tile.core_ms, next(matched), intensity)
        if self.method is Rule.MULTIPLICATIVE:
            for band, radar in zip(tile.core_ms, matched):
                geometric_mean(band, radar)
            return tile.core_ms
        for band, radar in zip(tile.ms, matched):
            fused = sigma_mu(centre(band, radar.shape), Local.of(radar, self._size))
            tile.crop(band)[...] = fused
        return tile.ms
