"""How much more blurred the MS is than PAN, measured on their fine common detail.

The detail of reduced PAN is regressed on that of the bands, which gives the intensity that the MS
shows of it. That intensity is regressed in turn on reduced PAN and on its derivative by blur; the
coefficients are a Gauss-Newton step. Regressing in this direction keeps noise in the MS from
passing for blur.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.moments import least_squares
from ...filters.smooth import gaussian
from .probe import USUAL_GAIN, Patch, Probe, detail, explained

_GAINS = (0.06, 0.7)
# Sigmas that bound the detail. Any finer, aliasing that only one image has would pass for blur.
_FINEST, _COARSEST = 0.5, 1.2
_POOR_FIT = 0.2
_CELLS_PER_UNKNOWN = 8
_MOST_STEPS = 8
_NUDGE = 0.05  # For the derivative, in the logarithm of the gain


@dataclass(frozen=True)
class Blur:
    gain: float  # The MTF gain at Nyquist that turns PAN into what the MS shows
    fit: float  # The share of reduced PAN's detail that the MS then explains

    @property
    def reliable(self) -> bool:
        return self.fit >= _POOR_FIT


def measure_blur(probe: Probe) -> Blur:
    if probe.count < _CELLS_PER_UNKNOWN * (len(probe.components) + 1):
        return Blur(USUAL_GAIN, 0.0)
    gain, bands = USUAL_GAIN, list(range(2, len(probe.components) + 2))
    for _ in range(_MOST_STEPS):
        moments = probe.moments(partial(_linearised, gain))
        covariance, fitted = moments.covariance, moments[[0, *bands]]
        terms = least_squares(covariance[:2, :2], covariance[:2, bands] @ fitted.regress()[0])
        step = np.clip(terms[1] / terms[0], -0.7, 0.5) if terms[0] > 1e-3 else 0
        before, gain = gain, float(np.clip(gain * math.exp(step), *_GAINS))
        if abs(gain - before) < 0.01:
            break
    return Blur(round(gain, 3), explained(fitted))


def _linearised(gain: float, patch: Patch) -> list[Array]:
    """The details of reduced PAN, of its derivative by blur, and of the MS."""
    pan, nudged = (patch.reduced(patch.pan, gain * math.exp(step)) for step in (0, _NUDGE))
    planes = np.concatenate([[pan, (nudged - pan) / _NUDGE], patch.summary])
    return [detail(gaussian(planes, _FINEST), _COARSEST)]
