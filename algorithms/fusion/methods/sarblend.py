"""Radar as light and shade on an optical image: F_k = M_k exp(g z), one factor for all bands."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, centre, divide, per_band, trim
from ...core.bibliography import cite
from ...core.moments import Moments
from ...core.settings import Number
from ...filters import lee
from ...filters.smooth import box, gaussian, gaussian_reach
from ..radar import RadarMethod, brightness, despeckle_parameter, radar_is_sharper, thinned_values
from ..sample import Sample
from ..steps import require_positive
from ..tile import Tile

_SOFTENING = 1.0  # In optical pixels: the blur that keeps a coarser radar off the optical detail
_LEAST_DECIBELS = 2.0  # Backscatter that varies less is even ground, and is not stretched.
_DEPTH = 30.0  # Decibels below the median at which backscatter counts as none
_MOST_DEVIATIONS = 2.5  # z levels off here, so that no scatterer outshines the scene.
_SHARE = 0.5  # g, as a share of the deviation of the optical log brightness
_LEAST_GAIN, _MOST_GAIN = 0.04, 0.2
_DETAIL_SHARE = 0.3  # The most fine detail that a coarser radar adds, over the optical image's
_WHITE = 99  # The percentile of each band that a display stretch shows as white
_LEAST_HEADROOM = 0.12  # In log brightness: even what is white shows a scatterer.
_HEADROOM_WINDOW = 5


class SarBlend(RadarMethod):
    id = "sarblend"
    title = "Blend radar (SAR) into optical (recommended)"
    summary = (
        "Shows radar backscatter as light and shade on an optical image, and keeps that image's "
        "colours and detail.\n\n"
        "Open water, floods and other smooth surfaces turn darker. Buildings and rough ground "
        "turn brighter. Where the radar is sharper than the optical image, its detail comes in "
        "too. The radar may hold power, amplitude or decibels.\n\n"
        "All bands of a pixel are multiplied by one factor, so band ratios such as NDVI stay as "
        "they are. The scene keeps its mean brightness, and no value is negative. Use the result "
        "for viewing and interpretation: its brightness is not a reflectance."
    )
    citation = "PanFuse's own method, with the speckle filter of " + cite("lee1981")
    tags = ("radar", "SAR", "Sentinel-1", "Sentinel-2", "backscatter", "flood", "blend")
    own_planes = 18

    strength = Number(
        "Strength",
        1.0,
        0,
        5,
        "How strongly the radar shows. 0 gives the optical image, and 2 doubles the effect.",
    )
    despeckle = despeckle_parameter()
    scale = lee.scale_parameter()
    lee_window = lee.window_parameter()
    looks = lee.looks_parameter()

    def fit(self, sample: Sample) -> None:
        self.fit_speckle(sample)
        stored = thinned_values(sample, lambda tile: [self.speckle.decibels(tile.pan)], 0)
        self._floor = float(np.median(stored)) - _DEPTH
        sharper = radar_is_sharper(sample)
        self._blur = 0.0 if sharper else _SOFTENING * sample.scene.ratio
        self.reach = max(self.reach + gaussian_reach(self._blur), _HEADROOM_WINDOW // 2)
        gain = min(_SHARE * self._fit_levels(sample), _MOST_GAIN)
        if not sharper:
            gain = min(gain, self._gain_that_keeps_detail(sample))
        self._gain = max(gain, _LEAST_GAIN) * self.strength
        self._fit_mean(sample)
        self.findings.update(radar_is_sharper=sharper, gain=self._gain, decibels=self._middle)
        sample.feedback.info(
            "The radar is sharper than the optical image, so its detail is added."
            if sharper
            else "The radar is not sharper than the optical image, which supplies the fine detail."
        )

    def fuse(self, tile: Tile) -> Array:
        factor = self._factor(tile)
        factor *= self._restoring
        fused = np.maximum(tile.crop(tile.ms), 0)
        fused *= factor
        return fused

    def _decibels(self, tile: Tile) -> Array:
        decibels = self.speckle.decibels(self.radar(tile), self._floor)
        return gaussian(decibels, self._blur) if self._blur else decibels

    def _score(self, tile: Tile) -> Array:
        """z: the backscatter in standard deviations from the scene's typical ground."""
        deviations = (self._decibels(tile) - self._middle) / self._deviation
        return _levelled(deviations, _MOST_DEVIATIONS)

    def _factor(self, tile: Tile) -> Array:
        """exp(g z) on the core. It levels off as a band nears white, or towns would burn out."""
        exponent = self._gain * tile.crop(self._score(tile))
        near = centre(tile.ms, tile.core.grow(_HEADROOM_WINDOW // 2).shape)
        whiteness = (near * self._per_white).max(axis=0).clip(1e-3, 1)
        headroom = _LEAST_HEADROOM - np.log(tile.crop(box(whiteness, _HEADROOM_WINDOW)))
        headroom *= max(self.strength, 1.0)
        return np.exp(np.where(exponent > 0, _levelled(exponent, headroom), exponent))

    def _fit_levels(self, sample: Sample) -> float:
        """Measure both images. Returns the deviation of the optical log brightness."""
        values = thinned_values(
            sample, lambda tile: [tile.crop(self._decibels(tile)), tile.core_ms], self.reach
        )
        low, high = np.percentile(values, [100 - _WHITE, _WHITE], axis=1, keepdims=True)
        values = values.clip(low, high)
        decibels, bands = values[0], values[1:]
        self._middle = float(np.median(decibels))
        self._deviation = max(float(decibels.std()), _LEAST_DECIBELS)
        values[0] = 0  # Decibels may be negative.
        require_positive("Blending radar", Moments.of(values), sample)
        self._per_white = per_band(divide(np.ones(len(bands)), high[1:, 0]))
        light = brightness(bands)
        self._darkest, self._brightest = 0.05 * float(light.mean()) or 1.0, float(light.max())
        return float(np.log(light + self._darkest).std())

    def _gain_that_keeps_detail(self, sample: Sample) -> float:
        def details(tile: Tile) -> list[Array]:
            light = np.minimum(brightness(tile.ms), self._brightest) + self._darkest
            images = self._score(tile), np.log(light)
            return [tile.crop(trim(image - box(image, 3), 1)) for image in images]

        radar, optical = thinned_values(sample, details, self.reach + 1).std(axis=1)
        return _DETAIL_SHARE * float(divide(optical, radar, otherwise=np.inf))

    def _fit_mean(self, sample: Sample) -> None:
        factor, light = thinned_values(
            sample, lambda tile: [self._factor(tile), brightness(tile.core_ms)], self.reach
        ).astype(np.float64)
        light = np.minimum(light, self._brightest)
        self._restoring = float(divide(light.sum(), (light * factor).sum(), otherwise=1.0))


def _levelled(values: Array, limit: Array | float) -> Array:
    """The values, bent smoothly so that they stay within plus and minus `limit`."""
    return limit * np.tanh(values / limit)
