"""Adjustable pan-sharpening: F_k = P (M_k + k2 (Q - I)) / (I + k1 (Q - I))."""

from __future__ import annotations

from typing import Optional

import numpy as np

from ...core.arrays import Array, mix
from ...core.bibliography import cite
from ...core.settings import Flag, Number, OddWindow
from ...filters.local import local_mean, odd_window
from ..method import Family, Method
from ..sample import Sample
from ..steps import Match, inject, magnitude, modulate, require_positive, scene_moments
from ..tile import Tile


class Aps(Method):
    id = "aps"
    title = "APS (adjustable IHS, Brovey and SFIM)"
    family = Family.SUBSTITUTION
    summary = (
        "Moves freely between IHS, Brovey and SFIM: F = P (M + k2 (Q - I)) / (I + k1 (Q - I)).\n\n"
        "I is the mean of the bands, and P is PAN matched to it. With Q = P, k1 = k2 = 1 gives "
        "IHS, 0 gives Brovey, and the default of 0.5 lies between them (IHS-BT). With Q the local "
        "mean of P, k1 = k2 = 1 gives BT-SFIM, and k1 = 1 with k2 = 0 gives SFIM, which keeps "
        "colours best.\n\n"
        "Use it to balance sharpness against colour by eye. It needs positive values."
    )
    citation = cite("tu2012")
    tags = ("adjustable pan-sharpening", "IHS-BT", "IHS-BT-SFIM", "BT-SFIM")

    k1 = Number("k1", 0.5, 0, 1, "The divisor goes from the intensity I, at 0, to Q, at 1.")
    k2 = Number("k2", 0.5, 0, 1, "The share of Q - I that is added to each band.")
    smooth = Flag(
        "Smooth PAN for Q", False, "Q is the local mean of PAN, as in SFIM, instead of PAN itself."
    )
    window = OddWindow[Optional[int]](
        "Window",
        None,
        "The side, in PAN pixels, of the window for that mean. Left unset, it is the first odd "
        "number from 1.5 times the resolution ratio.",
    )

    def fit(self, sample: Sample) -> None:
        moments, count = scene_moments(sample), sample.scene.band_count
        require_positive("APS", moments, sample)
        self._weights, self._match = np.full(count, 1 / count), Match.to_intensity(moments)
        if self.smooth:
            self._size = self.window or odd_window(1.5 * sample.scene.ratio)
            self.findings["window"], self.reach = self._size, self._size // 2

    def fuse(self, tile: Tile) -> Array:
        pan = self._match(tile.pan)
        pan[pan < 0] = 0  # Else the divisor would pass through zero in deep shadow.
        q = local_mean(pan, self._size) if self.smooth else pan
        ms = tile.core_ms
        divisor = mix((1 - self.k1) * self._weights, magnitude(ms))
        divisor += self.k1 * q
        shifted = inject(ms, self.k2 * (q - mix(self._weights, ms)))
        return modulate(shifted, tile.crop(pan), divisor)
