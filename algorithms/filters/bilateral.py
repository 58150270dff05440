"""The bilateral filter (Tomasi, Manduchi 1998), and two filters that are built of it.

They work on one plane, and return only the pixels whose whole neighbourhood they were given:
the result is smaller on every side by the filter's reach.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from ..core.arrays import Array, centre, trim
from ..core.stream import checkpoint
from .local import local_gaussian
from .smooth import gaussian_reach, gaussian_taps
from .squares import Squares, blurred_cores, cores

# In range sigmas. These keep every weight within 1e-5 of its true value, relatively.
_LAYER_STEP, _LAYER_OVERHANG = 0.6, 1.8
_WIDEST_SERIES = 7.0  # Over a wider span of tones, the terms of a series cancel in float32.
_SERIES_ERROR = 2e-5  # Of a weight, over the least sum of weights
# These keep denormal numbers out, which would slow the blurs many times over.
_FAINTEST_EXPONENT, _FAINTEST_POWER = -35.0, 1e-12
_STRIP_PIXELS = 2**16
_USUAL_SPAN = 0.5  # Of a square's tones, as a share of the scene's
# Nanoseconds per pixel on one core with AVX2, to choose a way and to warn of a long run
_PAIR_COST, _TERM_COST, _LAYER_COST, _BLUR_COST, _TAP_COST = 2.0, 1.0, 2.5, 1.8, 0.05


def bilateral(
    image: Array, spatial_sigma: float, range_sigma: float, guide: Array | None = None
) -> Array:
    """Means weighted by Gaussians of the distance and of the difference in `guide`.

    The guide is the image itself by default. The window is a square that reaches
    `gaussian_reach(spatial_sigma)`.
    """
    reach, tones = gaussian_reach(spatial_sigma), image if guide is None else guide
    if range_sigma <= 0:
        return trim(image, reach).copy()
    # The cost grows with the span of the tones, and most small squares have a narrow one.
    squares, result = Squares(image.shape, reach), np.empty_like(trim(image, reach))
    low, high = squares.extremes(tones)
    spans, middles = (high - low) / range_sigma, (low + high) / 2
    for numbers in squares.batches(spans.argsort()):
        batch = squares.cut(tones, numbers)
        values = None if guide is None else squares.cut(image, numbers)
        span, middle = float(spans[numbers[-1]]), middles[numbers, None]
        filtered = _filtered(batch, values, span, middle, spatial_sigma, range_sigma)
        squares.paste(filtered, numbers, result)
    return result


def _filtered(
    tones: Array,
    values: Array | None,
    span: float,
    middle: Array,
    spatial_sigma: float,
    range_sigma: float,
) -> Array:
    """A batch of squares, by the quickest of three ways to the same result. It is used up."""
    if span == 0 and values is None:
        return cores(tones, gaussian_reach(spatial_sigma))
    pairs, layers, series = _costs(spatial_sigma, span, values is not None)
    if pairs < min(layers, series):
        scaled = tones * (math.sqrt(0.5) / range_sigma)
        return _by_neighbours(tones if values is None else values, scaled, spatial_sigma)
    tones -= middle
    tones *= 1 / range_sigma
    if values is not None:
        values -= middle
    mean = (_by_series if series <= layers else _by_layers)(tones, span, spatial_sigma, values)
    if values is None:
        mean *= range_sigma
    mean += middle
    return mean


def bilateral_seconds(spatial_sigma: float, span: float, guided: bool = False) -> float:
    """Roughly what one pixel of input costs, if the guide spans so many range sigmas."""
    return 1e-9 * min(_costs(spatial_sigma, _USUAL_SPAN * span, guided))


def multiscale_bilateral(
    image: Array, spatial_sigma: float, range_sigma: float, levels: int
) -> Array:
    """The residual of Kaynak's eq. 4. The image less this is the sum of its detail layers."""
    for level in range(levels):
        image = bilateral(image, spatial_sigma * 2**level, range_sigma / 2**level)
    return image


def multiscale_reach(spatial_sigma: float, levels: int) -> int:
    return sum(gaussian_reach(spatial_sigma * 2**level) for level in range(levels))


def multiscale_seconds(spatial_sigma: float, span: float, levels: int) -> float:
    return sum(bilateral_seconds(spatial_sigma * 2**n, span * 2**n) for n in range(levels))


def rolling_guidance(
    image: Array, spatial_sigma: float, range_sigma: float, iterations: int
) -> Array:
    """Blur small structures away, then win back the edges of large ones (Zhang et al. 2014)."""
    guide = local_gaussian(image, spatial_sigma)
    for _ in range(iterations):
        guide = bilateral(centre(image, guide.shape), spatial_sigma, range_sigma, guide)
    return guide


def rolling_reach(spatial_sigma: float, iterations: int) -> int:
    return (1 + iterations) * gaussian_reach(spatial_sigma)


def _costs(spatial_sigma: float, span: float, guided: bool) -> tuple[float, float, float]:
    """By neighbours, by layers and by a series."""
    reach = gaussian_reach(spatial_sigma)
    blurs = (_BLUR_COST + _TAP_COST * 2 * reach) * (2 if guided else 1)
    terms = len(_series(span, spatial_sigma)[1]) + 1 if span <= _WIDEST_SERIES else math.inf
    layers = (span + 2 * _LAYER_OVERHANG) / _LAYER_STEP + 1
    pairs = 2 * reach * (reach + 1)
    return pairs * _PAIR_COST, layers * (_LAYER_COST + blurs), terms * (_TERM_COST + blurs)


def _by_series(tones: Array, span: float, spatial_sigma: float, values: Array | None) -> Array:
    """The weighted mean of `values`, or else of the tones, with a blur for each power of them.

    The range weight of tones a and b is exp(-a²/2) exp(ab) exp(-b²/2). The first factor cancels,
    and a polynomial in place of the second parts a from b (Chaudhury, Dabhade 2016).
    """
    reach = gaussian_reach(spatial_sigma)
    scale, coefficients = _series(span, spatial_sigma)
    power = np.square(tones)
    np.exp(np.multiply(power, -0.5, out=power), out=power)
    unit = np.multiply(tones, 1 / scale, out=tones)
    # The factor exp(-a²/2) stays in, which spares a second run of powers.
    own = cores(power, reach)
    weight = np.empty_like(own)
    total, weighted = np.zeros_like(weight), np.zeros_like(weight)
    blurred = blurred_cores(power, spatial_sigma)
    for number, coefficient in enumerate(coefficients, start=1):
        weight[...] = own
        weight *= coefficient
        total += np.multiply(blurred, weight, out=blurred)
        if values is not None:
            weighted += np.multiply(blurred_cores(power * values, spatial_sigma), weight, blurred)
            if number == len(coefficients):
                return weighted / total
        power *= unit
        if number % 2 == 0:
            power += _FAINTEST_POWER
        blurred = blurred_cores(power, spatial_sigma)
        if values is None:  # A power times the tones is the next power.
            weighted += np.multiply(blurred, weight, out=weight)
    weighted *= scale
    return np.divide(weighted, total, out=weighted)


def _series(span: float, spatial_sigma: float) -> tuple[float, tuple[float, ...]]:
    """A bound on the tones, and the polynomial for exp(ab) in tones that are divided by it."""
    bound = math.ceil(8 * span + 1e-3) / 16  # In steps, so that tiles share their polynomials
    own_weight = max(gaussian_taps(spatial_sigma)) ** 2
    least_sum = max(own_weight, math.exp(-2 * bound**2))
    return bound, _exponential(bound**2, _SERIES_ERROR * least_sum)


@lru_cache(maxsize=512)
def _exponential(rate: float, error: float) -> tuple[float, ...]:
    """The shortest polynomial that is within `error` x exp(rate |u|) of exp(rate u), |u| <= 1."""
    u = np.cos(np.linspace(0, np.pi, 129))
    wanted, weights = np.exp(rate * u), np.exp(-rate * np.abs(u))
    degree = 0
    while True:
        fitted = chebyshev.chebfit(u, wanted, degree, w=weights)
        if np.abs((chebyshev.chebval(u, fitted) - wanted) * weights).max() <= max(error, 1e-8):
            return tuple(chebyshev.cheb2poly(fitted).tolist())
        degree += 1


def _by_layers(tones: Array, span: float, spatial_sigma: float, values: Array | None) -> Array:
    """The weighted mean of `values`, or else of the tones, with a blur for each of some tones z.

    The range weight of tones a and b is, but for a constant factor, the integral over z of
    g(a - z) g(b - z), with g a narrower Gaussian. A sum over a few z gives it almost exactly.
    That product is centred on (a + b) / 2, so the mean of b is twice the mean of z, less a.
    """
    reach = gaussian_reach(spatial_sigma)
    count = math.ceil((span + 2 * _LAYER_OVERHANG) / _LAYER_STEP) + 1
    weight, faintest = np.empty_like(tones), np.full_like(tones[0], _FAINTEST_EXPONENT)
    own = cores(weight, reach)
    total, weighted = np.zeros_like(own), np.zeros_like(own)
    for z in (_LAYER_STEP * (np.arange(count) - (count - 1) / 2)).tolist():
        np.square(np.subtract(tones, z, out=weight), out=weight)
        np.negative(weight, out=weight)
        if (abs(z) + span / 2) ** 2 > -_FAINTEST_EXPONENT:
            np.maximum(weight, faintest, out=weight)
        blurred = blurred_cores(np.exp(weight, out=weight), spatial_sigma)
        blurred *= own
        total += blurred
        if values is None:
            blurred *= 2 * z
        else:
            np.multiply(blurred_cores(weight * values, spatial_sigma), own, out=blurred)
        weighted += blurred
    weighted /= total
    return weighted - cores(tones, reach) if values is None else weighted


def _by_neighbours(image: Array, tones: Array, spatial_sigma: float) -> Array:
    """One pass for each pair of opposite neighbours, which share their weights.

    Tones a and b weigh exp(-(a - b)²). On the flattened image a neighbour is a fixed step away.
    Steps wrap round the ends of rows only in the border, which is dropped.
    """
    reach, width = gaussian_reach(spatial_sigma), image[0].size
    steps = [
        (down * width + across, -(down**2 + across**2) / (2 * spatial_sigma**2))
        for down in range(reach + 1)
        for across in range(-reach if down else 1, reach + 1)
    ]
    values, tones = image.ravel(), tones.ravel()
    change, total = np.zeros_like(values), np.ones_like(values)
    for start in range(0, values.size, _STRIP_PIXELS):
        checkpoint()
        for step, nearness in steps:
            stop = max(min(start + _STRIP_PIXELS, values.size - step), start)
            here, there = slice(start, stop), slice(start + step, stop + step)
            weight = tones[there] - tones[here]
            np.square(weight, out=weight)
            np.exp(np.subtract(nearness, weight, out=weight), out=weight)
            total[here] += weight
            total[there] += weight
            weight *= values[there] - values[here]
            change[here] += weight
            change[there] -= weight
    return cores((values + change / total).reshape(image.shape), reach)
