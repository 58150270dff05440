"""The marks that enlargement leaves in a band, and which bands were enlarged alike.

Interpolation bends an image most at the old pixels, so its differences rise and fall with their
period. Reprojection hides that period; the band is then still softer than a sharp one, or it
repeats its values.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.limits import MAX_RATIO

_LINES = 128
_FREQUENCIES = 512
_LEAST_CYCLES = 5
_PERIODIC = 0.6  # The share of a profile's variance that a period must explain
_CHANCE = 0.2  # The share that a long period can explain by chance
_LEAST_SWING = 0.05  # Of the profile, which is a logarithm
_SOFTER, _SMOOTHER = 1.25, 2.5  # Octaves of fineness and of grain: sharp bands differ by less.
_FEWER_CHANGES = 0.65
_LEAST_JUMP = 3  # Whole numbers that differ by less also repeat by chance.
_SIZES_APART = 1.8


@dataclass(frozen=True)
class Marks:
    period: int  # In pixels; 1 if none shows
    fineness: float  # Contrast at periods of 2 to 4 pixels over that at 6 to 12, in octaves
    grain: float  # The same at 3 to 6 over 16 to 40, which a large ratio leaves above the noise
    softness: float  # The ratio that its loss of contrast suggests, roughly
    changes: float  # The share of pixels that differ from their neighbour
    faint: bool  # So little contrast that rounding drowns the marks

    @classmethod
    def of(cls, band: Array, valid: Array | None) -> Marks:
        whole = not (band % 1).any()
        known = band if valid is None else np.where(valid, band, np.nan)
        step = len(band) // _LINES + 1
        both_ways = [lines[::step].astype(np.float64) for lines in (known, known.T)]
        slopes = np.abs(np.concatenate([np.diff(lines).ravel() for lines in both_ways]))
        slopes = slopes[np.isfinite(slopes)]
        if min(band.shape) < 4 or not slopes.any():
            return cls(1, 0.0, 0.0, 1.0, 0.0, True)
        power = _spectrum(band[::step]) + _spectrum(band.T[::step])
        return cls(
            _period(both_ways),
            _octaves(power, (2, 4), (6, 12)),
            _octaves(power, (3, 6), (16, 40)),
            _softness(power),
            float(np.mean(slopes > 0)),
            whole and slopes[slopes > 0].mean() < _LEAST_JUMP,
        )


@dataclass(frozen=True)
class Kind:
    """Bands, by position, that were enlarged alike, or not at all."""

    places: list[int]
    enlarged: bool
    period: int = 1
    repeats: float | None = None  # How many pixels share a value, where a warp repeated them
    softness: float | None = None  # Where that is the only mark


def kinds_of(bands: Sequence[Marks], sharp: Sequence[Marks]) -> list[Kind]:
    """Sort `bands` by their marks. The sharpest of `sharp` shows how a sharp band looks here."""
    changes = max(marks.changes for marks in sharp)
    whole = [m for m in sharp if m.period == 1 and m.changes >= _FEWER_CHANGES * changes] or sharp
    finest = min(max(marks.fineness for marks in whole), 0.0)  # Only noise is finer.
    grain = min(max(marks.grain for marks in whole), 1.0)
    periodic: dict[int, list[int]] = {}
    repeating, soft = {}, {}
    plain: list[int] = []
    faint: list[int] = []
    for place, marks in enumerate(bands):
        if marks.period > 1:
            periodic.setdefault(marks.period, []).append(place)
        elif not marks.faint and marks.changes < _FEWER_CHANGES * changes:
            repeating[place] = changes / marks.changes
        elif marks.fineness < finest - _SOFTER or marks.grain < grain - _SMOOTHER:
            soft[place] = marks.softness
        else:
            (faint if marks.faint else plain).append(place)
    kinds = [Kind(places, True, period) for period, places in periodic.items()]
    for places in _alike(soft):
        kinds.append(Kind(places, True, softness=float(np.median([soft[at] for at in places]))))
    for places in _alike(repeating):
        kinds.append(Kind(places, True, 1, float(np.median([repeating[at] for at in places]))))
    for place in faint:  # They join the kind that they resemble most, or else the commonest.
        seen = changes / max(bands[place].changes, 1e-3)
        fits = [(-abs(math.log((k.repeats or seen) / seen)), len(k.places)) for k in kinds]
        (kinds[fits.index(max(fits))].places if kinds else plain).append(place)
    return kinds + [Kind(plain, False)] * bool(plain)


def _alike(sizes: dict[int, float]) -> list[list[int]]:
    """The places, in runs within which no size is far from the next."""
    runs: list[list[int]] = []
    for place in sorted(sizes, key=sizes.__getitem__):
        if not runs or sizes[place] > _SIZES_APART * sizes[runs[-1][-1]]:
            runs.append([])
        runs[-1].append(place)
    return runs


def _spectrum(lines: Array) -> Array:
    slopes = np.diff(lines.astype(np.float64))
    waves = np.fft.rfft(slopes * np.hanning(slopes.shape[1]), _FREQUENCIES)
    return np.square(np.abs(waves)).sum(axis=0) + 1e-30


def _octaves(power: Array, periods: tuple[int, int], base: tuple[int, int]) -> float:
    """By how many octaves the contrast in one range of periods exceeds that in another."""
    upper, lower = (
        power[_FREQUENCIES // longest : _FREQUENCIES // shortest + 1].mean()
        for shortest, longest in (periods, base)
    )
    return math.log2(upper / lower) / 2


def _softness(power: Array) -> float:
    """Half the longest period at which the contrast has fallen to a quarter."""
    smooth = np.convolve(np.pad(power, 4, "edge"), np.ones(9) / 9, "valid")
    lost = np.flatnonzero(smooth < np.maximum.accumulate(smooth) / 16)
    return _FREQUENCIES / lost[0] / 2 if lost.size else 1.0


def _period(both_ways: Sequence[Array]) -> int:
    """The shortest period that explains about as much of the differences' profiles as any does."""
    longest = min(min(lines.shape[1] for lines in both_ways) // _LEAST_CYCLES, MAX_RATIO)
    if longest < 2:
        return 1
    shares = np.array(
        [
            [_explained(_profile(lines, order), longest) for lines in both_ways]
            for order in (1, 2, 3)
        ]
    ).min(axis=1)  # Stripes show along one axis only.
    if shares.max() < _PERIODIC:
        return 1
    telling = shares[shares.max(axis=1) > 2 * _CHANCE]
    shortfall = (telling.max(axis=1, keepdims=True) - telling).max(axis=0)
    return int(np.argmax(shortfall <= max(_CHANCE, shortfall.min()))) + 2


def _profile(lines: Array, order: int) -> Array:
    """How the size of the differences changes from place to place along the lines."""
    sizes = np.abs(np.diff(lines, order))
    with np.errstate(all="ignore"):
        means = np.nansum(sizes, axis=0) / np.isfinite(sizes).sum(axis=0)
        return np.diff(np.log(means + 0.05 * np.nan_to_num(means).mean()))


def _explained(profile: Array, longest: int) -> list[float]:
    """For each period from 2, the share of the profile that repeats with it, less chance."""
    places = np.flatnonzero(np.isfinite(profile))
    values, shares = profile[places], []
    for period in range(2, longest + 1):
        if len(values) < 3 * period or values.std() < _LEAST_SWING:
            shares.append(0.0)
            continue
        phase = places % period
        means = np.bincount(phase, values) / np.maximum(np.bincount(phase), 1)
        left = np.square(values - means[phase]).sum() / (len(values) - period)
        shares.append(max(1 - float(left / values.var(ddof=1)), 0.0))
    return shares
