"""How far each band lies from the others, measured against PAN.

A band follows PAN's detail with a gain that varies from place to place, and may even change its
sign. What that local gain leaves unexplained is regressed on PAN's two gradients.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, divide
from ...filters.smooth import gaussian
from .matching import finer, gradients, middle, smoothed, solve, squares

_WINDOW = 1.2  # Sigma, in MS pixels. Wider, a change of colour across an edge would mimic a shift.
_SQUARE = 12  # MS pixels: the errors of two such squares are independent.
_LEAST_MISFIT = 0.02
_NEGLIGIBLE = 0.04  # MS pixels. Colour and shadow mimic shifts of this size.
_UNMEASURED = 0.1  # A standard error, in MS pixels


def band_evidence(pan: Array, ms: Array, used: Array) -> Array:
    """The equations of each square, (5, bands, squares), from PAN's middle frequencies."""
    bands, pan = finer(middle(smoothed(ms))), finer(pan)
    down, across = gradients(pan)
    gains = divide(gaussian(bands * pan, _WINDOW), gaussian(pan * pan, _WINDOW))
    left = bands - gains * pan
    noise = gaussian(left * left + _LEAST_MISFIT * bands * bands, _WINDOW)
    weighted = divide(gains * used, noise)
    gains *= weighted
    left *= weighted
    terms = [gains * (down * down), gains * (down * across), gains * (across * across)]
    terms += [left * down, left * across]
    return np.stack([squares(term, _SQUARE) for term in terms]).reshape(5, len(ms), -1)


def band_offsets(evidence: list[Array], so_far: Array) -> Array:
    """The bands' shifts from their mean, (bands, 2), as far as they are certain.

    The evidence was gathered with the bands moved by `so_far`.
    """
    terms = np.concatenate(evidence, axis=2).astype(np.float64)
    normal, target = terms[:3].sum(axis=2), terms[3:].sum(axis=2)
    steps = solve(normal, target)
    left = terms[3:] - terms[:2] * steps[0, :, None] - terms[1:3] * steps[1, :, None]
    variance = (solve(normal[..., None], left) ** 2).sum(axis=(0, 2))
    variance[(terms[0] > 0).sum(axis=1) < 4] = np.inf
    certainty = (1 - variance / _UNMEASURED**2).clip(0)
    if np.count_nonzero(certainty) < 2:
        return np.zeros_like(so_far)
    shifts = so_far + steps.T.clip(-1, 1)
    shifts -= certainty @ shifts / certainty.sum()
    shifts[certainty == 0] = 0
    doubt = divide(3 * variance + _NEGLIGIBLE**2, (shifts**2).sum(axis=1), 1.0)
    return shifts * (1 - np.minimum(doubt, 1) ** 2)[:, None]
