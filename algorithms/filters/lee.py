"""Lee's (1981) speckle filter, and what it must know of a radar image."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..core.arrays import Array, divide
from ..core.errors import PanFuseError
from ..core.settings import Choice, OddWindow, OptionalNumber
from .local import Local

# Given a function of (bands, rows, cols) and the margin that it uses up, the function's values at
# a sample of the scene's valid pixels, as (bands, n).
Draw = Callable[[Callable[[Array], Array], int], Array]

_MOST_LOOKS = 10_000
_LOOKS_WINDOW = 7
_MOST_DECIBELS = 150


class Scale(Enum):
    DETECT = "Detect"
    POWER = "Linear power (intensity)"
    AMPLITUDE = "Amplitude"
    DECIBELS = "Decibels"


def scale_parameter() -> Choice[Scale]:
    return Choice(
        "Radar values are",
        Scale.DETECT,
        "Detect takes a band that is largely negative for decibels, integers for amplitude (as in "
        "Sentinel-1 GRD files) and all else for power. The log says which it took.",
    )


def window_parameter() -> OddWindow[int]:
    return OddWindow[int](
        "Speckle filter window",
        7,
        "The side, in pixels, of the Lee filter's window. A larger one smooths fields more, but "
        "leaves a wider band of speckle along edges.",
    )


def looks_parameter() -> OptionalNumber:
    return OptionalNumber(
        "Number of looks",
        None,
        0.1,
        _MOST_LOOKS,
        "The equivalent number of looks: mean² / variance of the power over even ground. Fewer "
        "looks smooth more. Left unset, it is the median of that ratio in 7 x 7 windows.",
    )


def lee(power: Array, size: int, looks: float) -> Array:
    """The least-squares estimate of x from z = x v, where the speckle v has variance 1 / `looks`.

    The result lacks `size // 2` pixels on each side.
    """
    z, speckle = Local.of(power, size), 1 / looks
    noise = speckle * z.mean**2
    signal = (z.variance - noise) / (1 + speckle)  # The variance of x
    signal[signal < 0] = 0
    return z.plane_of(z.mean + divide(signal, signal + noise) * (z.centre - z.mean))


@dataclass(frozen=True)
class Speckle:
    """How one band holds its backscatter, and how noisy that is."""

    scale: Scale
    looks: float

    def __str__(self) -> str:
        return f"{self.scale.value.lower()}, {self.looks:.3g} looks"

    def remove(self, plane: Array, size: int) -> Array:
        """`lee` on the power, returned as float32 in the plane's own scale."""
        power = lee(_to_power(plane, self.scale), size, self.looks)
        return _from_power(power, self.scale).astype(np.float32)

    def decibels(self, plane: Array, floor: float = -_MOST_DECIBELS) -> Array:
        """The plane in decibels, no lower than `floor`, which zero power becomes."""
        if self.scale is not Scale.DECIBELS:
            per_decade = 20 if self.scale is Scale.AMPLITUDE else 10
            plane = per_decade * np.log10(np.maximum(plane, np.finfo(np.float32).tiny))
        return plane.clip(floor, _MOST_DECIBELS)


def fit_speckle(
    draw: Draw, name: str, integer: bool, scale: Scale, looks: float | None
) -> list[Speckle]:
    """For each band of the image `name`, the user's `scale` and `looks`, or else what it shows."""
    scales = [_scale_of(values, name, integer, scale) for values in draw(lambda bands: bands, 0)]
    if looks is not None:
        return [Speckle(found, looks) for found in scales]

    def variations(bands: Array) -> Array:
        return np.array([_variation(_to_power(*band)) for band in zip(bands, scales)])

    return list(map(Speckle, scales, map(_looks_of, draw(variations, _LOOKS_WINDOW // 2))))


def _scale_of(values: Array, name: str, integer: bool, scale: Scale) -> Scale:
    if scale is Scale.DETECT:
        # Removing thermal noise leaves some power below zero, but never the bulk of it.
        low, middle = np.percentile(values, [25, 50])
        linear = Scale.AMPLITUDE if integer else Scale.POWER
        scale = Scale.DECIBELS if middle < 0 or low < -middle else linear
    typical = float(np.median(values))
    if scale is Scale.DECIBELS and abs(typical) > _MOST_DECIBELS:
        raise PanFuseError(
            f"{name} is read as decibels, but its median, {typical:.4g}, cannot be. If it is "
            "stored with a scale factor, apply that first (gdal_translate -unscale -ot Float32); "
            "if that value marks NoData, enter it as the NoData value (NODATA); otherwise set "
            "Radar values are (SCALE)."
        )
    return scale


def _variation(power: Array) -> Array:
    local = Local.of(power, _LOOKS_WINDOW)
    return local.plane_of(divide(local.variance, local.mean**2)).astype(np.float32)


def _looks_of(variations: Array) -> float:
    """Most windows lie on even ground, where all variation is speckle."""
    varied = variations[variations > 0]
    return min(1 / float(np.median(varied)), _MOST_LOOKS) if varied.size else _MOST_LOOKS


def _to_power(plane: Array, scale: Scale) -> Array:
    plane = plane.astype(np.float64)
    if scale is Scale.DECIBELS:
        return np.exp(plane.clip(-_MOST_DECIBELS, _MOST_DECIBELS) * (np.log(10) / 10))
    return plane * plane if scale is Scale.AMPLITUDE else plane


def _from_power(power: Array, scale: Scale) -> Array:
    if scale is Scale.DECIBELS:
        return 10 * np.log10(power)
    return np.sqrt(power) if scale is Scale.AMPLITUDE else power
