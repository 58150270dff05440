"""Gram-Schmidt sharpening: F_k = M_k + cov(M_k, I) / var(I) x (matched P - I)."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ...core.arrays import Array, mix
from ...core.bibliography import cite
from ...core.moments import Moments
from ...core.settings import Choice, Numbers
from ..method import Family
from ..reduced import MtfMethod, reduced_moments
from ..sample import Sample
from ..steps import Match, band_weights, inject, intensity_gains
from ..tile import Tile


class Intensity(Enum):
    REGRESSION = "Regression of PAN on the bands (GSA)"
    MEAN = "Mean of the bands"


class GramSchmidt(MtfMethod):
    id = "gramschmidt"
    title = "Gram-Schmidt (GS, GSA)"
    family = Family.SUBSTITUTION
    summary = (
        "Simulates PAN from the bands, makes that the first Gram-Schmidt component, and puts the "
        "real PAN in its place.\n\n"
        "The transform and its inverse come to F = M + cov(M, I) / var(I) x (P - I), with I the "
        "simulated PAN and P matched to it. It is fast and sharp, and stays sharp where the two "
        "images are slightly misaligned. Use it for display, when PAN covers the range of the "
        "bands."
    )
    citation = cite("laben2000", "aiazzi2007")
    tags = ("Gram-Schmidt", "gram schmidt", "GS", "GSA", "adaptive", "component substitution")

    intensity = Choice(
        "Simulated PAN",
        Intensity.REGRESSION,
        "How PAN is simulated from the bands. Regression keeps colours best; the mean is the "
        "original method.",
    )
    weights = Numbers(
        "Band weights",
        None,
        "One weight per band, such as 0.1,0.35,0.45,0.1, to simulate PAN with. Given weights "
        "override the choice above. Only their proportions matter.",
    )

    def fit(self, sample: Sample) -> None:
        moments = reduced_moments(sample, self.mean_blur(sample.scene))
        self._weights = self._intensity_weights(moments, sample)
        self._match = Match.to_intensity(moments, self._weights)
        self._gains = intensity_gains(moments, self._weights)
        self.findings.update(weights=self._weights.tolist(), gains=self._gains.tolist())

    def fuse(self, tile: Tile) -> Array:
        detail = self._match(tile.pan)
        detail -= mix(self._weights, tile.ms)
        return inject(tile.ms, detail, self._gains)

    def _intensity_weights(self, moments: Moments, sample: Sample) -> Array:
        if self.weights is not None:
            return band_weights(self.weights, sample)
        if self.intensity is Intensity.MEAN:
            return np.full(sample.scene.band_count, 1 / sample.scene.band_count)
        return moments.regress()[0]  # Matching takes the place of the constant.
