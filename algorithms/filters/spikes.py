"""Hot and dead pixels: lone values far outside the range of everything that has any extent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, both, clipped, divide, trim
from ..core.source import Block, Source, simplify
from ..core.window import Window
from ..core.workspace import blank
from .infill import read_padded

SPIKE_REACH = 2
_TOLERANCE = 2.0  # Times the range. Glints and street lamps stay within it.
_RARE, _ENOUGH_FOR_QUANTILES = 0.025, 1000
# An area may exceed the common range by so many times that range, and so many times the excess that
# the other image shows.
_UNSHARED, _DISPROPORTION = 2, 5
_SPOILED = 3  # Pixels round a spike that resampling smears it over


@dataclass(frozen=True)
class Extremes:
    """Each band's lowest and highest value, as (2, bands)."""

    pixels: Array  # Of every pixel
    areas: Array  # Of what is common, or fills 3 x 3 pixels
    common: Array

    @classmethod
    def of(cls, values: Array) -> Extremes:
        """From finite (bands, rows, cols)."""
        pixels = np.array([values.min(axis=(1, 2)), values.max(axis=(1, 2))])
        if min(values.shape[1:]) < 3:
            return cls(pixels, pixels, pixels)
        # Steps of the golden ratio favour no row and no column.
        draws = np.arange(_ENOUGH_FOR_QUANTILES)
        rows = draws * values.shape[1] // len(draws)
        ordered = np.sort(values[:, rows, (draws * 0.618034 % 1 * values.shape[2]).astype(np.intp)])
        rare = int(_RARE * len(draws))
        common = ordered[:, [rare, -1 - rare]].T
        low = np.minimum(_over_nine(np.maximum, values).min(axis=(1, 2)), common[0])
        high = np.maximum(_over_nine(np.minimum, values).max(axis=(1, 2)), common[1])
        return cls(pixels, np.array([low, high]), common)

    def excess(self, extremes: Array) -> float:
        """How far `pixels` or `areas` reach beyond what is common, in multiples of its range."""
        beyond = np.abs(extremes - self.common)
        return float(divide(beyond, self.common[1] - self.common[0], 1e9 * beyond.any()).max())

    def believed(self, least: float, most: float) -> Extremes:
        """With the excess of `areas` brought into the range that the other image vouches for."""
        step = (self.common[1] - self.common[0]) * np.array([[-1], [1]])
        ends = np.sort([self.common + least * step, self.common + most * step], axis=0)
        areas = np.where(step == 0, self.areas, self.areas.clip(*ends)).clip(*self.pixels)
        return replace(self, areas=areas)


def cross_checked(sharp: Array, ms: Array) -> tuple[Extremes, Extremes]:
    """The extremes of two images of the same ground.

    A small cloud is real, however little of the MS it fills, because the sharp image shows it too.
    A clump of hot pixels is not, however large.
    """
    fine, coarse = Extremes.of(sharp), Extremes.of(ms)
    fine = fine.believed(0, _UNSHARED + _DISPROPORTION * coarse.excess(coarse.pixels))
    shown = fine.excess(fine.areas)
    return fine, coarse.believed(shown, _UNSHARED + _DISPROPORTION * shown)


@dataclass(frozen=True)
class Fence:
    """A value outside `low` to `high`, each (bands, 1, 1), may be a spike."""

    low: Array
    high: Array
    crossed: bool  # Whether any of the values that it was made from is outside
    least: Array  # Of those values, for each band

    @classmethod
    def around(cls, parts: Sequence[Extremes]) -> Fence:
        pixels, areas = (np.array(side) for side in zip(*((p.pixels, p.areas) for p in parts)))
        low, high = areas[:, 0].min(axis=0), areas[:, 1].max(axis=0)
        # Without a range, as in a flat band or a sparse mask, nothing stands out against it.
        slack = np.where(high > low, _TOLERANCE * (high - low), np.inf)
        low, high = low - slack, high + slack
        crossed = bool((pixels[:, 0] < low).any() or (pixels[:, 1] > high).any())
        return cls(low[:, None, None], high[:, None, None], crossed, pixels[:, 0].min(axis=0))

    def outside(self, values: Array) -> Array:
        return (values < self.low) | (values > self.high)

    def holds(self, values: Array) -> bool:
        extremes = (extreme(values, axis=(1, 2), keepdims=True) for extreme in (np.min, np.max))
        return not any(self.outside(extreme).any() for extreme in extremes)

    def spikes(self, values: Array) -> Array | None:
        """By how much lone values stand out from their surroundings; None if none does.

        What is wider than two pixels is an object that the sample missed, and is left alone.
        """
        if self.holds(values):
            return None
        spikes = blank(values.shape, values.dtype)
        spikes[...] = 0
        for plane, target, low, high in zip(values, spikes, self.low.flat, self.high.flat):
            if low <= plane.min() and plane.max() <= high:
                continue
            places = ((plane < low) | (plane > high)).ravel().nonzero()[0]
            value, (opened, closed) = plane.take(places), _opened_and_closed(plane, places)
            excess = value - np.where(value > high, opened, closed)
            target.put(places, excess * (np.abs(excess) > (high - low) / 4))
        return spikes if spikes.any() else None


class ScreenedSource:
    """A source in which values outside a fence, and the pixels round them, are NoData."""

    def __init__(self, source: Source, fence: Fence) -> None:
        self._source, self._fence, self.shape = source, fence, source.shape

    def read(self, window: Window) -> Block:
        values, valid = read_padded(self._source, window.grow(_SPOILED), _SPOILED)
        valid = None if valid is None else trim(valid, _SPOILED)
        if not self._fence.holds(values):
            clean = ~self._fence.outside(values).any(axis=0)
            for _ in range(_SPOILED):
                clean = _over_nine(np.minimum, clean)
            valid = both(clean, valid)
        return Block(trim(values, _SPOILED), simplify(valid))


def _opened_and_closed(plane: Array, places: Array) -> tuple[Array, Array]:
    """The plane without its narrow peaks, and without its narrow pits, at these flat places."""
    side = 2 * SPIKE_REACH + 1
    if len(places) * side**2 < plane.size:  # Each place's own surroundings, side by side
        near = np.arange(-SPIKE_REACH, SPIKE_REACH + 1)
        rows, cols = (
            clipped(at[:, None] + near, 0, size - 1)
            for at, size in zip(np.divmod(places, plane.shape[1]), plane.shape)
        )
        padded, places = plane[rows[:, :, None], cols[:, None]], np.arange(len(places))
    else:
        padded = np.pad(plane, SPIKE_REACH, "edge")
    opened = _over_nine(np.maximum, _over_nine(np.minimum, padded))
    closed = _over_nine(np.minimum, _over_nine(np.maximum, padded))
    return opened.take(places), closed.take(places)


def _over_nine(pick: np.ufunc, image: Array) -> Array:
    """The least or the greatest of each whole 3 x 3 window."""
    rows = pick(image[..., :-2, :], image[..., 1:-1, :])
    pick(rows, image[..., 2:, :], out=rows)
    picked = pick(rows[..., :-2], rows[..., 1:-1])
    return pick(picked, rows[..., 2:], out=picked)
