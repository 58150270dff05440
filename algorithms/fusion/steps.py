"""Steps that many methods share: matching, injection, and checks of their inputs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, divide, per_band
from ..core.errors import PanFuseError
from ..core.moments import Moments, nonnegative_least_squares
from ..core.settings import Flag
from ..core.spelling import decimal_comma_advice
from .sample import Sample


def scene_moments(sample: Sample) -> Moments:
    """The statistics of P (variable 0) and the enlarged bands M_k (variables 1 to B)."""
    return sample.moments(lambda tile: [tile.pan, tile.ms])


def match_parameter() -> Flag:
    """The parameter MATCH_PAN, for a method whose paper takes PAN as it is."""
    return Flag(
        "Match PAN to the MS",
        True,
        "Give PAN the mean and the standard deviation of the MS first. This departs from the "
        "paper, which takes PAN as it is. Switch it off only if both images are on one scale.",
    ).added_later()


@dataclass(frozen=True)
class Match:
    """The linear maps that give P the mean and the deviation of one or more targets."""

    gain: Array
    offset: Array

    @classmethod
    def to(cls, moments: Moments, mean: Array, std: Array) -> Match:
        """For P, variable 0 of `moments`. A constant P becomes the target's mean."""
        gain = divide(std, moments.std[0])
        return cls(gain, mean - gain * moments.mean[0])

    @classmethod
    def to_bands(cls, moments: Moments) -> Match:
        """One map per band, from `scene_moments`."""
        return cls.to(moments, moments.mean[1:], moments.std[1:])

    @classmethod
    def to_intensity(cls, moments: Moments, weights: Array | None = None) -> Match:
        """One map, onto the weighted sum of the bands (default their mean)."""
        bands = moments[1:]
        if weights is None:
            weights = np.full(len(bands.mean), 1 / len(bands.mean))
        variance = max(weights @ bands.covariance @ weights, 0.0)
        return cls.to(moments, np.asarray(weights @ bands.mean), np.sqrt(variance))

    def only_if(self, wanted: bool) -> Match:
        """These maps, or else as many that leave P as it is."""
        return self if wanted else Match(np.ones_like(self.gain), np.zeros_like(self.offset))

    def __call__(self, pan: Array) -> Array:
        """Matched P: (bands, rows, cols) for several targets, (rows, cols) for one."""
        if np.ndim(self.gain):
            matched = per_band(self.gain) * pan
            matched += per_band(self.offset)
        else:
            matched = float(self.gain) * pan
            matched += float(self.offset)
        return matched


def inject(ms: Array, detail: Array, gains: Array | None = None) -> Array:
    """M_k + gain_k x detail, in place. `detail` is one plane, or one per band."""
    if gains is None:
        ms += detail
        return ms
    for band, gain, plane in zip(ms, gains, np.broadcast_to(detail, ms.shape)):
        band += float(gain) * plane
    return ms


def modulate(ms: Array, top: Array, bottom: Array) -> Array:
    """M_k x top / bottom, in place. Where `bottom` is not positive, M_k stays as it is."""
    ms *= divide(top, bottom, otherwise=1.0)
    return ms


def magnitude(image: Array) -> Array:
    """|image|, to sum into a divisor; the image itself if nothing in it is negative.

    Reflectance over dark water scatters round zero. Its sum can cancel, and a ratio to that sum
    would have no bound.
    """
    return np.abs(image) if image.min() < 0 else image


def octaves(ratio: float) -> int:
    """How many halvings span the ratio. 4.01 is 4 with inexact pixel sizes, and gets no third."""
    return max(math.ceil(round(math.log2(ratio), 1)), 1)


def pan_weights(moments: Moments) -> Array:
    """The non-negative weights with which the bands best sum to P, variable 0 of `moments`."""
    return nonnegative_least_squares(moments.products[1:, 1:], moments.products[1:, 0])


def intensity_gains(moments: Moments, weights: Array) -> Array:
    """cov(M_k, I) / var(I), with I the weighted sum of the bands. P is variable 0."""
    covariances = moments[1:].covariance @ weights
    return divide(covariances, weights @ covariances)


def band_values(name: str, values: Sequence[float], sample: Sample) -> Array:
    """A parameter that holds one number per band; a single number stands for all."""
    count = sample.scene.band_count
    if len(values) not in (1, count):
        raise PanFuseError(
            f"{name} has {len(values)} values, but {count} bands of "
            f"{sample.scene.ms_origin.name} are being sharpened. "
            + (decimal_comma_advice(values) or "Give one value per band.")
        )
    return np.broadcast_to(np.asarray(values, float), count).copy()


def band_weights(values: Sequence[float], sample: Sample) -> Array:
    """The user's WEIGHTS of the bands in the intensity."""
    weights = band_values("Band weights (WEIGHTS)", values, sample)
    if weights.min() < 0 or weights.max() == 0:
        raise PanFuseError(
            "Band weights (WEIGHTS) must be zero or more, and not all zero. Correct them, or "
            "leave them empty."
        )
    return weights


def require_positive(title: str, moments: Moments, sample: Sample) -> None:
    """Refuse data that a ratio or a product makes no sense of, such as decibels.

    Reflectance that dips below zero in shadows passes. `moments` are `scene_moments`.
    """
    negative = (moments.minimum < 0) & (moments.mean < 0.25 * moments.std)
    if negative.any():
        origin = sample.scene.pan_origin if negative[0] else sample.scene.ms_origin
        raise PanFuseError(
            f"{title} needs positive values, but much of {origin.name} is negative. "
            "For radar in decibels use panfuse:sarblend; otherwise choose an additive method, "
            "such as panfuse:sharpen or panfuse:gramschmidt."
        )
