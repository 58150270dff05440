"""How much of PAN's detail each band gets, learned from the scene at the MS's resolution."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array, divide, mix, per_band
from ....core.moments import least_squares
from ....filters.smooth import gaussian, gaussian_reach
from ...calibration.probe import DETAIL_SIGMA, Patch, Probe, detail
from ...tile import observations

_LOCAL_SIGMA = 1.5
_ENOUGH_SPECTRA = 20_000
_DARK_PERCENTILE = 0.5
_DARK_BRIGHTNESS = 0.5  # In standard deviations: keeps the colour of the darkest pixels in bounds.
_RIDGE = 0.003
_LOCAL_DAMPING, _LOCAL_PRIOR = 1.5, 0.5

GAIN_REACH = gaussian_reach(DETAIL_SIGMA) + gaussian_reach(_LOCAL_SIGMA)


class GainModel:
    """A band's gain is a linear function of the pixel's colour, plus a local correction.

    So vegetation passes detail mostly to the near infrared, and a red roof to the red. A band that
    PAN does not see gets a small gain by itself.
    """

    def __init__(self, probe: Probe, mtf: float) -> None:
        step = probe.count // _ENOUGH_SPECTRA + 1
        parts = [observations([patch.ms], patch.used)[:, ::step] for patch in probe.patches]
        spectra = np.concatenate(parts, axis=1)
        spectra = spectra if probe.count else probe.patches[0].ms[:, 0]
        spread = spectra.std(axis=1, dtype=np.float64)
        varies = spread > 1e-6 * np.abs(spectra).max(axis=1)
        self._dark = per_band(np.percentile(spectra, _DARK_PERCENTILE, axis=1))
        self._scale = per_band(divide(varies, spread))
        typical = self._colour(spectra[:, None]).mean(axis=(1, 2), dtype=np.float64)

        def planes(patch: Patch) -> list[Array]:
            pan = detail(patch.reduced_pan(mtf))
            return [pan, (self._colour(patch.ms) - per_band(typical)) * pan, patch.ms_detail]

        moments = probe.moments(planes)
        terms, products = len(typical) + 1, moments.products
        ridge = _RIDGE + terms / max(probe.count, 1)
        fitted = least_squares(products[:terms, :terms], products[:terms, terms:], ridge)
        self._pan_variance = float(products[0, 0])
        level = max(float(np.abs(patch.pan).max()) for patch in probe.patches)
        if self._pan_variance <= (1e-6 * level) ** 2:  # PAN is flat: that was rounding noise.
            fitted, self._pan_variance = np.zeros_like(fitted), np.inf
        self._slopes = fitted[1:].T
        self._intercepts = per_band(fitted[0] - self._slopes @ typical)
        self.typical = fitted[0]

    def __call__(self, coarse: Array, valid: Array | None) -> tuple[Array, Array]:
        """From reduced PAN stacked on the coarse MS: the gains, and their drift.

        The drift is the local covariance of gain and detail. Where bright specks have other gains
        than dark ones, injecting their detail moves the band's mean by that much.
        """
        gains = mix(self._slopes, self._colour(coarse[1:]))
        gains += self._intercepts
        terms = np.empty((2, *coarse.shape), np.float32)
        regression, injected = terms
        np.subtract(coarse, gaussian(coarse, DETAIL_SIGMA), out=regression)
        injected[0] = regression[0] if valid is None else regression[0] * valid
        np.multiply(gains, injected[0], out=injected[1:])
        regression[1:] -= injected[1:]
        regression *= injected[0]
        regression, injected = gaussian(terms, _LOCAL_SIGMA)
        drift = injected[1:] - gains * injected[0]
        # A regression of what is left, in a small window, shrunk where there is little to go on.
        gains += regression[1:] / (
            _LOCAL_DAMPING * regression[0] + _LOCAL_PRIOR * self._pan_variance
        )
        return gains, drift

    def _colour(self, ms: Array) -> Array:
        """Each band above its haze as a share of the brightness, and the inverse brightness."""
        colour = np.empty((len(ms) + 1, *ms.shape[1:]), np.float32)
        bands = np.subtract(ms, self._dark, out=colour[:-1])
        bands *= self._scale
        colour[-1] = 1 / (np.abs(bands).mean(axis=0) + _DARK_BRIGHTNESS)
        bands *= colour[-1]
        return colour
