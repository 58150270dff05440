"""Two images of one grid, compared by their middle frequencies.

The finest detail of a delivered MS is partly aliasing, which mimics shifts; the coarsest differs
between the images by colour. What lies between is smooth enough to be moved without loss.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, divide
from ...core.placement import Placement
from ...filters.kernels import Area, Mtf
from ...filters.resample import resample
from ...filters.smooth import gaussian, separable
from .probe import USUAL_GAIN, detail

_SMOOTHING, _BACKGROUND, _FINER = 0.7, 2.0, 0.8  # Sigmas, in pixels
_DERIVATIVE = (1 / 12, -8 / 12, 0, 8 / 12, -1 / 12)
_CLOSE, _LEAST_SOLID = 0.85, 12  # An agreement; squares
_HALO = 0.03
_LEAST_MISFIT = 0.05  # Of the energy: no place is trusted more than this allows.

# Reduces PAN to what `smoothed` makes of a usual MS
SMOOTHED_PAN = Mtf(USUAL_GAIN * math.exp(-((math.pi * _SMOOTHING) ** 2) / 2))


def smoothed(ms: Array) -> Array:
    return gaussian(ms, _SMOOTHING)


def middle(smooth: Array) -> Array:
    """The middle frequencies of an image that is smoothed already."""
    return detail(smooth, _BACKGROUND)


def finer(middles: Array) -> Array:
    """For a shift that holds for a whole scene, over which aliasing averages out.

    Shadows and colour mimic less of a shift at this scale.
    """
    return detail(middles, _FINER)


def gradients(plane: Array) -> tuple[Array, Array]:
    return separable(plane, _DERIVATIVE, (1,)), separable(plane, (1,), _DERIVATIVE)


def squares(image: Array, side: int) -> Array:
    """The means of squares of `side` pixels."""
    rows, cols = (math.ceil(size / side) for size in image.shape[-2:])
    return image if side == 1 else resample(image, Placement.scaled(side), (rows, cols), Area())


def solve(normal: Array, target: Array, damping: float = 0.0) -> Array:
    """2 x 2 systems, given as (yy, xy, xx) and (..., y, x) along the first axes."""
    yy, xy, xx = normal[0] + damping, normal[1], normal[2] + damping
    y, x = target
    return divide(np.stack([xx * y - xy * x, yy * x - xy * y]), yy * xx - xy * xy, floor=1e-30)


@dataclass(frozen=True)
class Evidence:
    """What each square of pixels says of the shift, as Lucas and Kanade's (1981) equations.

    A square weighs by how well the images agree in it, not by its contrast. So a cloud, a ship or
    a new roof counts for little, and open water for nothing.
    """

    normal: Array  # (3, rows, cols)
    target: Array  # (2, rows, cols)
    agreement: Array  # 1 for equal images, 0 for unrelated ones
    contrast: Array  # Of the fainter image
    support: Array  # The agreement, less where it is only the halo of something bright

    @classmethod
    def of(cls, pan: Array, ms: Array, valid: Array, side: int) -> Evidence:
        """From `middle` frequencies in the same units. PAN shows things by the shift further on."""
        terms = np.empty((8, *pan.shape), np.float32)
        difference, (down, across) = ms - pan, gradients(ms + pan)
        factors = [(down, down), (down, across), (across, across), (down, difference)]
        factors += [(across, difference), (difference, difference), (pan, pan), (ms, ms)]
        for term, (first, second) in zip(terms, factors):
            np.multiply(first, second, out=term)
        sums = squares(terms, side)
        misfit, pan_energy, ms_energy = gaussian(sums[5:], max(2 / side, 0.4))
        energy = pan_energy + ms_energy
        agreement = (1 - divide(misfit, energy, 1.0)).clip(0) * (valid > 0)
        # Filters spread a bright object over its calm surroundings, which add no evidence.
        support = agreement * divide(energy, energy + _HALO * gaussian(energy, 8 / side))
        weight = divide(gaussian(support, 4 / side) ** 2 * valid, misfit + _LEAST_MISFIT * energy)
        contrast = np.sqrt(np.minimum(pan_energy, ms_energy).clip(0)) * valid
        # The gradients are those of the sum of both images, so twice the size.
        return cls(sums[:3] * (weight / 4), sums[3:5] * (weight / 2), agreement, contrast, support)


def mean_agreement(parts: list[Evidence]) -> float:
    total = sum(float(part.contrast.sum()) for part in parts)
    return sum(float((part.agreement * part.contrast).sum()) for part in parts) / (total or 1)


def solid_share(parts: list[Evidence], rivals: list[Evidence] | None = None) -> float:
    """The share of the squares that lie in an area of close agreement, where `rivals` have none."""
    solid = known = 0
    for part, rival in zip(parts, rivals or parts):
        close = gaussian(part.agreement, 1.0) > _CLOSE
        solid += np.count_nonzero(close & (rival.agreement < _CLOSE / 2) if rivals else close)
        known += np.count_nonzero(part.contrast)
    return solid / known if solid >= _LEAST_SOLID else 0.0


def correlations(pan: Array, ms: Array, valid: Array, reach: int) -> Array:
    """Sums of products of PAN with each plane of `ms`, for all shifts of up to `reach` pixels.

    Contrast is evened out first. The result is (planes, 2 reach + 1, 2 reach + 1).
    """
    planes = np.concatenate([pan[None], ms]) * valid
    energy = gaussian(planes * planes, 3.0)
    planes = divide(planes, np.sqrt(energy + 0.05 * energy.mean(axis=(1, 2), keepdims=True)))
    shape = [math.ceil((size + reach) / 32) * 32 for size in pan.shape]
    spectra = np.fft.rfft2(planes, shape)
    sums = np.fft.irfft2(spectra[0] * spectra[1:].conj(), shape)
    offsets = np.arange(-reach, reach + 1)
    return sums.take(offsets, axis=1, mode="wrap").take(offsets, axis=2, mode="wrap")


def peak_of(surface: Array) -> Array:
    """The shift at which a surface from `correlations` is highest."""
    return np.array(np.unravel_index(surface.argmax(), surface.shape), float) - len(surface) // 2
