"""Brovey with haze correction: F_k = (M_k - L_k) x matched P / I + L_k, I = sum(w (M - L))."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, divide, mix, per_band
from ...core.bibliography import cite
from ...core.errors import PanFuseError
from ...core.moments import nonnegative_least_squares
from ...core.settings import Numbers
from ..method import Family
from ..reduced import MtfMethod, reduced_moments
from ..sample import Sample
from ..steps import Match, band_values, intensity_gains, require_positive
from ..tile import Tile

_DARKEST = 0.25  # Of the mean intensity
_MOST_SCALE = 2.0  # Of P / I


class BroveyHaze(MtfMethod):
    id = "broveyhaze"
    title = "Brovey with haze correction (BT-H)"
    family = Family.RATIO
    summary = (
        "Takes the haze out of each band, scales what is left by PAN over a fitted intensity, and "
        "adds the haze back.\n\n"
        "Light that the air scatters carries no detail of the ground, so leaving it unscaled keeps "
        "colours better than plain Brovey, above all in vegetation and shadow. Use it for a quick, "
        "crisp result with few dark halos, on images without atmospheric correction.\n\n"
        "The haze is each band's darkest value unless it is given. No pixel is darkened below the "
        "haze. It needs positive values."
    )
    citation = cite("lolli2017")
    tags = ("BT-H", "BTH", "brovey", "haze", "path radiance", "contrast")

    haze = Numbers(
        "Haze",
        None,
        "The path radiance in the units of the MS: one number, or one per band. Left empty, each "
        "band's darkest value.",
    )

    def fit(self, sample: Sample) -> None:
        moments = reduced_moments(sample, self.mean_blur(sample.scene))
        require_positive("BT-H", moments, sample)
        haze = moments.minimum[1:]
        if self.haze is not None:
            haze = band_values(BroveyHaze.haze.field, self.haze, sample)
            if (haze > moments.mean[1:]).any():
                raise PanFuseError(
                    f"{BroveyHaze.haze.field} is above the mean of a band of "
                    f"{sample.scene.ms_origin.name}. Give values near each band's darkest, or "
                    "leave it empty."
                )
        covariance = moments.covariance
        self._weights = nonnegative_least_squares(covariance[1:, 1:], covariance[1:, 0])
        hazy = Match.to_intensity(moments, self._weights)
        self._match = Match(hazy.gain, hazy.offset - self._weights @ haze)
        self._darkest = _DARKEST * float(self._weights @ (moments.mean[1:] - haze))
        self._haze, self._gains = per_band(haze), intensity_gains(moments, self._weights)
        self.findings.update(weights=self._weights.tolist(), haze=haze.tolist())

    def fuse(self, tile: Tile) -> Array:
        ms = tile.ms
        ms -= self._haze
        intensity = mix(self._weights, ms)
        detail = self._match(tile.pan)
        detail -= intensity
        intensity[intensity < self._darkest] = self._darkest
        scale = 1 + divide(detail, intensity)  # P / I
        scale[scale < 0] = 0
        glare = np.nonzero(scale > _MOST_SCALE)
        excess = (scale[glare] - _MOST_SCALE) * intensity[glare]
        scale[glare] = _MOST_SCALE
        for band, gain in zip(ms, self._gains.tolist()):
            # What is darker than the haze holds no light from the ground to scale.
            np.multiply(band, scale, out=band, where=band > 0)
            band[glare] += gain * excess
        ms += self._haze
        return ms
