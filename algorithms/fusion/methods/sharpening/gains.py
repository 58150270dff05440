"""How much of each guide's detail each band gets, learned from the scene at the MS's resolution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Array, divide, mix, per_band, total
from ....core.moments import Moments, gram, least_squares, principal_axes
from ....filters.smooth import gaussian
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
        self._scale = per_band(divide(spread > 1e-6 * np.abs(spectra).max(axis=1), spread))
        colours = Moments.of(self._colour(spectra[:, None])[:-1, 0])
        variances, axes = principal_axes(colours.covariance)
        # Repeated bands leave axes of rounding noise, on which gains would differ between tiles.
        axes = axes[variances > 1e-6 * variances[0]][:_COLOUR_AXES]
        # From a colour to the terms of the gain: 1, and the colour along its leading axes
        to_terms = np.block([[np.zeros(axes.shape[1]), 1], [axes, -axes @ colours.mean[:, None]]])

        def products(cells: Cells, used: Array) -> Array:
            terms = cells.guide_detail[:, None] * mix(to_terms, self._colour(cells.ms))
            return gram(observations([terms, cells.detail], used).astype(np.float64))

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

    def by_colour(self, cells: Cells) -> tuple[Array, Array]:
        """The gains (guides, bands, rows, cols), and the bands' detail that they leave."""
        gains = mix(self._slopes, self._colour(cells.ms)).reshape(-1, *cells.ms.shape)
        left = passed(gains, cells.guide_detail)
        return gains, np.subtract(cells.detail, left, out=left)

    def __call__(self, cells: Cells) -> tuple[Array, Array]:
        """The gains, and the local energy of the first guide's detail as a share of its mean."""
        gains, left = self.by_colour(cells)
        guides, count = cells.guide_detail, len(gains)
        # A regression of what is left, in a small window, shrunk where there is little to go on
        system = np.empty((count, count + len(left), *left.shape[1:]), np.float32)
        np.multiply(guides[:, None], _LOCAL_DAMPING * guides, out=system[:, :count])
        np.multiply(guides[:, None], left, out=system[:, count:])
        system = gaussian(system, LOCAL_SIGMA, LOCAL_REACH)
        activity = system[0, 0] * (1 / (_LOCAL_DAMPING * self.energy))
        for place, prior in enumerate(self._priors):
            system[place, place] += prior
        gains += _solved(system)
        return gains, activity

    def _colour(self, ms: Array) -> Array:
        """Each band above its haze as a share of the brightness; the inverse brightness; and 1."""
        colour = np.empty((len(ms) + 2, *ms.shape[1:]), np.float32)
        bands = np.subtract(ms, self._dark, out=colour[:-2])
        bands *= self._scale
        brightness = np.abs(bands).sum(axis=0) + len(ms) * _DARK_BRIGHTNESS
        bands *= np.divide(len(ms), brightness, out=colour[-2])
        colour[-1] = 1
        return colour


def passed(gains: Array, details: Array) -> Array:
    """What the gains pass on to each band of the guides' details."""
    result = gains[0] * details[0]
    for gain, plane in zip(gains[1:], details[1:]):
        result += gain * plane
    return result


def _solved(system: Array) -> Array:
    """Solve each pixel's positive definite equations (n, n + targets, rows, cols), in place.

    Elimination on whole planes is many times as fast as LAPACK called pixel by pixel.
    """
    count = len(system)
    for place, pivot in enumerate(system):
        pivot[place + 1 :] *= 1 / pivot[place]
        for other in range(count):
            if other != place:
                system[other, place + 1 :] -= system[other, place] * pivot[place + 1 :]
    return system[:, count:]
