"""How much of each guide's detail each band gets, learned from the scene at the MS's resolution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, combined, divide, mix, per_band, total
from ....core.moments import Moments, gram, least_squares, principal_axes
from ....core.workspace import blank
from ....filters.smooth import gaussian
from ...calibration.probe import detail
from ...tile import observations
from .cells import Cells

LOCAL_SIGMA, LOCAL_REACH = 1.1, 3
_DARK_PERCENTILE = 0.5
_DARK_BRIGHTNESS = 0.5  # In standard deviations: keeps the colour of the darkest pixels in bounds.
_COLOUR_AXES = 4
_ENOUGH_SPECTRA = 20_000
_RIDGE, _RIDGE_PER_TERM = 0.003, 12
_RIDGE_PER_GUIDE = 0.1
_LOCAL_DAMPING = 1.5
_LOCAL_PRIOR, _PRIOR_PER_MISMATCH = 0.07, 3.0


class GainModel:
    """A gain is a linear function of the pixel's colour, plus a local correction.

    So vegetation passes detail mostly to the near infrared, and a red roof to the red. A band that
    no guide sees gets small gains by itself.
    """

    def __init__(self, samples: Sequence[tuple[Cells, Array]], mismatch: float) -> None:
        """`samples` come with the masks of the cells that count."""
        count = sum(int(used.sum()) for _, used in samples)
        step = count // _ENOUGH_SPECTRA + 1
        parts = [observations([cells.ms], used)[:, ::step] for cells, used in samples]
        spectra = np.concatenate(parts, axis=1) if count else samples[0][0].ms[:, 0]
        spread = spectra.std(axis=1, dtype=np.float64)
        self._dark = per_band(np.percentile(spectra, _DARK_PERCENTILE, axis=1))
        self._scale = divide(spread > 1e-6 * np.abs(spectra).max(axis=1), spread)
        units = np.r_[self._scale, 1, 1]  # `_colour` leaves them to the weights that mix it.
        colours = Moments.of((self._colour(spectra[:, None])[:, 0] * units[:, None])[:-1])
        variances, axes = principal_axes(colours.covariance)
        # Repeated bands leave axes of rounding noise, on which gains would differ between tiles.
        axes = axes[variances > 1e-6 * variances[0]][:_COLOUR_AXES]
        # From a colour to the terms of the gain: 1, and the colour along its leading axes
        to_terms = np.block([[np.zeros(axes.shape[1]), 1], [axes, -axes @ colours.mean[:, None]]])
        to_terms *= units

        def products(cells: Cells, used: Array) -> Array:
            terms = cells.guide_detail[:, None] * mix(to_terms, self._colour(cells.ms))
            return gram(observations([terms, detail(cells.ms)], used).astype(np.float64))

        sums = total(products(*sample) for sample in samples) / max(count, 1)
        guides, bands = len(samples[0][0].seen), len(spread)
        size = guides * len(to_terms)
        faintness = divide(sums[0, 0], np.diag(sums)[: size : len(to_terms)], 1.0)
        ridge = np.full((guides, len(to_terms)), _RIDGE + _RIDGE_PER_TERM * size / max(count, 1))
        ridge[:, 0] = _RIDGE_PER_GUIDE * guides / max(count, 1)
        ridge *= faintness[:, None]
        fitted = least_squares(sums[:size, :size], sums[:size, size:], ridge.ravel())
        self.energy = float(sums[0, 0])  # Of the first guide's detail
        level = max(float(np.abs(cells.seen[0]).max()) for cells, _ in samples)
        if self.energy <= (1e-6 * level) ** 2:  # The guide is flat: that was rounding noise.
            fitted, self.energy = np.zeros_like(fitted), 1e30
        fitted = fitted.reshape(guides, -1, bands).transpose(0, 2, 1)
        self.typical = fitted[..., 0]  # (guides, bands)
        self._slopes = (fitted @ to_terms).reshape(guides * bands, -1)
        prior = (_LOCAL_PRIOR + _PRIOR_PER_MISMATCH * mismatch) * self.energy
        self._priors = (prior * np.sqrt(faintness)).tolist()

    def by_colour(self, ms: Array) -> Array:
        """The gains (guides, bands, rows, cols), before their local correction."""
        return mix(self._slopes, self._colour(ms)).reshape(-1, *ms.shape)

    def local_fit(self, cells: Cells) -> LocalFit:
        guides, count = cells.guide_detail, len(cells.guide_detail)
        normal = _local_means(guides, _LOCAL_DAMPING * guides)
        activity = normal[0, 0] * (1 / (_LOCAL_DAMPING * self.energy))
        for place in range(count):
            normal[place, place] += self._priors[place]
        return LocalFit(guides, _inverted(normal), activity)

    def _colour(self, ms: Array) -> Array:
        """Each band above its haze, over the brightness; the inverse brightness; and 1."""
        colour = blank((len(ms) + 2, *ms.shape[1:]))
        bands = np.subtract(ms, self._dark, out=colour[:-2])
        brightness = mix(self._scale, np.abs(bands, out=blank(ms.shape)))
        brightness += len(ms) * _DARK_BRIGHTNESS
        bands *= np.divide(len(ms), brightness, out=colour[-2])
        colour[-1] = 1
        return colour


@dataclass(frozen=True)
class LocalFit:
    """A regression on the guides' detail in a small window, shrunk where there is little of it."""

    guide_detail: Array
    inverse: Array  # (guides, guides, rows, cols): of each window's equations
    activity: Array  # The local energy of the first guide's detail, as a share of its mean

    def correct(self, gains: Array, band_detail: Array) -> None:
        """Add to some bands' `gains` what the detail that they leave unexplained calls for."""
        left = unexplained(band_detail, gains, self.guide_detail)
        sums = _local_means(self.guide_detail, left)
        for gain, weights in zip(gains, self.inverse):
            gain += passed(sums, weights)


def unexplained(band_detail: Array, gains: Array, guide_detail: Array) -> Array:
    left = passed(gains, guide_detail)
    return np.subtract(band_detail, left, out=left)


def passed(gains: Array, details: Array) -> Array:
    """What the gains pass on to each band of the guides' details."""
    result = combined(np.multiply, gains[0], details[0])
    for gain, plane in zip(gains[1:], details[1:]):
        result += combined(np.multiply, gain, plane)
    return result


def _local_means(guides: Array, planes: Array) -> Array:
    """Of each guide's product with each of the planes: (guides, planes, rows, cols)."""
    products = np.multiply(guides[:, None], planes, blank((len(guides), *planes.shape)))
    return gaussian(products, LOCAL_SIGMA, LOCAL_REACH)


def _inverted(matrices: Array) -> Array:
    """Invert each pixel's positive definite matrix (n, n, rows, cols), in place.

    Gauss-Jordan elimination on whole planes is many times as fast as LAPACK called pixel by pixel.
    """
    for place, pivot in enumerate(matrices):
        factor = 1 / pivot[place]
        pivot[place] = 1
        pivot *= factor
        for row in (*matrices[:place], *matrices[place + 1 :]):
            factor = row[place].copy()
            row[place] = 0
            row -= factor * pivot
    return matrices
