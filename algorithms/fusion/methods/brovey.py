"""The Brovey transform: F_k = M_k P / sum(w M).

With fitted weights PAN is modelled as P = sum(w M) + c, and

    F_k = (M_k - b_k) (P - c + e) / (sum(w M) + e) + b_k.

The lift e keeps the divisor away from zero, and is 0 unless the scene has nearly black ground.
The black level b_k is 0 unless the band has negative values, which more light would make darker.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, mix, per_band
from ...core.moments import Moments, nonnegative_least_squares
from ...core.settings import Numbers
from ...filters.kernels import Area
from ..method import Family, Method
from ..reduced import reduced_moments
from ..sample import Sample
from ..steps import band_weights, magnitude, modulate, pan_weights, require_positive
from ..tile import Tile

_LEAST_EXPLAINED = 0.5  # Of PAN's variance. Below it, an offset cannot be told from the weights.


class Brovey(Method):
    id = "brovey"
    title = "Brovey (fast)"
    family = Family.RATIO
    summary = (
        "Scales every band by PAN over a weighted sum of the bands: F = M x P / sum(w M).\n\n"
        "It is the fastest method and keeps the hue of each pixel. Band values drift where PAN "
        "sees light that the bands do not. With equal weights that sum to 1 it is what "
        "gdal_pansharpen computes. Stray negative values count by their magnitude in the divisor."
        " Fitted weights also allow for an offset of PAN, as when the MS is surface reflectance "
        "and PAN is in counts."
    )
    citation = "Gillespie, Kahle, Walker 1987"
    tags = ("gdal_pansharpen", "weighted brovey", "chromaticity")

    weights = Numbers(
        "Band weights",
        None,
        "One weight per band, such as 0.25,0.25,0.25,0.25, used as given. Left empty, the "
        "non-negative weights and the offset that best reproduce PAN are fitted, which also keeps "
        "the MS's scale.",
    )

    band_weights: Array  # w, as given or fitted. `fit` also sets `offset`, `lift` and `black`.

    def fit(self, sample: Sample) -> None:
        moments = reduced_moments(sample, Area())
        require_positive("Brovey", moments, sample)
        self._signed = not sample.scene.ms_origin.integer or moments.minimum[1:].min() < 0
        self.offset, self.lift, self.black = 0.0, 0.0, np.zeros(sample.scene.band_count)
        if self.weights is None:
            self._fit_weights(moments)
            listed = ", ".join(f"{weight:.4g}" for weight in self.band_weights)
            sample.feedback.info(f"Fitted band weights: {listed}; PAN's offset: {self.offset:.4g}.")
            self.findings.update(offset=self.offset, lift=self.lift, black=self.black.tolist())
        else:
            self.band_weights = band_weights(self.weights, sample)
        self.findings["weights"] = self.band_weights.tolist()

    def fuse(self, tile: Tile) -> Array:
        if self.weights is not None:
            bands = magnitude(tile.ms) if self._signed else tile.ms
            return modulate(tile.ms, tile.pan, mix(self.band_weights, bands))
        pan, intensity = tile.pan, mix(self.band_weights, tile.ms)
        pan += self.lift - self.offset
        if self.lift:
            intensity += self.lift
        if intensity.min() < self._floor:  # Darker than anything in the sample: lift it further.
            lacking = np.maximum(self._floor - intensity, 0)
            pan += lacking
            intensity += lacking
        bands, ratio = tile.ms, np.divide(pan, intensity, out=intensity)
        if self.black.any():
            bands -= per_band(self.black)
        bands *= ratio
        if self.black.any():
            bands += per_band(self.black)
        return bands

    def _fit_weights(self, moments: Moments) -> None:
        covariance, spread = moments.covariance, float(moments.std[0])
        weights = nonnegative_least_squares(covariance[1:, 1:], covariance[1:, 0])
        if weights @ covariance[1:, 0] > _LEAST_EXPLAINED * spread**2:
            self.offset = float(moments.mean[0] - weights @ moments.mean[1:])
        else:
            weights = pan_weights(moments)
        bands = moments[1:]  # Strays more than three deviations below a mean do not count.
        self.black = np.maximum(bands.minimum, bands.mean - 3 * bands.std).clip(max=0)
        darkest = float(max(weights @ bands.minimum, weights @ bands.mean - 3 * spread))
        self.band_weights, self.lift = weights, max(spread - darkest, 0.0)
        self._floor = spread / 2 or abs(float(moments.mean[0])) / 2 or 1.0  # PAN may be constant.
