"""SSIM in every sliding window. Without its two constants, that is Q.

With s = x + y and d = x - y, each factor of the published formula is 1 less a share:

    (2 mean x mean y + C1) / (mean x² + mean y² + C1) = 1 - 2 mean d² / (mean s² + mean d² + 2 C1)
    (2 cov(x, y) + C2) / (var x + var y + C2) = 1 - 2 var d / (var s + var d + 2 C2)
"""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array
from .sliding import Windows
from .tallies import FLAT, typical

# A variance is a small difference of large sums. Float32 is more than twice as fast, and serves
# where those sums exceed it by no more than this factor, on average over the windows.
_MOST_CANCELLATION = 200


def similarity(windows: Windows, band: int, c1: float, c2: float, exact: bool) -> Array:
    """One value per window. Unless `exact`, only their mean is right to six digits."""
    if not exact:
        found, cancellation = _similarity(windows, band, c1, c2, np.float32)
        if cancellation <= _MOST_CANCELLATION:
            return found
    return _similarity(windows, band, c1, c2, np.float64)[0]


def _similarity(
    windows: Windows, band: int, c1: float, c2: float, dtype: type
) -> tuple[Array, float]:
    """The values, and the mean cancellation. All terms below are `weight`² times the true ones."""
    s: Array = windows.first[band].astype(dtype)
    y: Array = windows.second[band].astype(dtype)
    weight, level, d = windows.weight, float(typical(y)), s - y
    s -= level
    y -= level
    s += y
    del y
    brightness, contrast = _sums_and_squares(windows, s)
    bias, error = _sums_and_squares(windows, d)
    del s, d
    bias *= bias
    error -= bias
    cancelled = brightness * brightness
    contrast -= cancelled
    contrast += error
    if c2:
        contrast += 2 * c2 * weight**2
    cancelled += bias
    cancelled /= contrast
    cancellation = 1 + windows.average(np.abs(cancelled, out=cancelled)).mean
    brightness += 2 * level * weight
    brightness *= brightness
    brightness += bias
    if c1:
        brightness += 2 * c1 * weight**2
    error /= contrast
    if not c2 and contrast.min() <= FLAT * brightness.max():
        error[contrast <= FLAT * brightness] = 0  # Both images are flat.
    bias /= brightness
    if not c1 and not brightness.min():
        bias[brightness == 0] = 0  # Both means are zero.
    error -= 0.5
    bias -= 0.5
    error *= bias
    error *= 4
    return error, cancellation


def _sums_and_squares(windows: Windows, plane: Array) -> tuple[Array, Array]:
    """Each window's sum, and `weight` times that of its squares. `plane` is used up."""
    sums = windows.sums(plane)
    plane *= plane
    squares = windows.sums(plane)
    squares *= windows.weight
    return sums, squares
