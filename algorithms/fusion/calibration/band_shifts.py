"""How far each band lies from the others, measured against PAN.

A band follows PAN's detail with a gain that varies from place to place, and may even change its
sign. What that local gain leaves unexplained is regressed on PAN's two gradients.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, divide, total
from ...filters.smooth import gaussian
from .matching import correlations, finer, gradients, middle, peak_of, smoothed, solve, squares

_WINDOW = 1.2  # Sigma, in MS pixels. Wider, a change of colour across an edge would mimic a shift.
_SQUARE = 12  # MS pixels: the errors of two such squares are independent.
_REACH, _FAR = 7, 0.7  # MS pixels: that are searched; from which steps alone may not do
_LESSER = 0.45  # Of the highest peak. Its side lobes are lower.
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


def far_offsets(patches: list[tuple[Array, Array]]) -> Array:
    """Each band's rough shift, (bands, 2), if they lie far apart; else zeros.

    A patch is the middle frequencies of PAN and the bands, and where they are valid.
    """
    count = max(sum(int(valid.sum()) for _, valid in patches), 1)
    sums = total(correlations(planes[0], planes[1:], valid, _REACH) for planes, valid in patches)
    least = max(0.2, 12 / np.sqrt(count))
    offsets = np.array([_peak(surface, least) for surface in np.abs(sums) / count])
    return offsets * (np.ptp(offsets, axis=0).max() > _FAR)


def _peak(surface: Array, least: float) -> Array:
    """Its place to a fraction of a pixel. A lesser peak at zero wins: the other is a cloud's."""
    if surface.max() < least:
        return np.zeros(2)
    middle_nine = surface[_REACH - 1 : _REACH + 2, _REACH - 1 : _REACH + 2]
    unmoved = middle_nine[1, 1] >= max(middle_nine.max(), _LESSER * surface.max())
    place = np.zeros(2) if unmoved else peak_of(surface[1:-1, 1:-1])
    row, col = (place + _REACH).astype(np.intp)
    before, at, after = np.array(
        [surface[row - 1 : row + 2, col], surface[row, col - 1 : col + 2]]
    ).T
    return place + divide(after - before, 2 * (2 * at - before - after)).clip(-0.5, 0.5)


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
        return so_far
    shifts = so_far + steps.T.clip(-1, 1)
    shifts -= certainty @ (shifts - so_far) / certainty.sum()
    doubt = divide(3 * variance + _NEGLIGIBLE**2, (shifts**2).sum(axis=1), 1.0)
    certain = shifts * (1 - np.minimum(doubt, 1) ** 2)[:, None]
    return np.where(certainty[:, None] > 0, certain, so_far)
