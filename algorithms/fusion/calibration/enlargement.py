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
_LEAST_CYCLES = 5
_PERIODIC = 0.6  # The share of a profile's variance that a period must explain
_LEAST_SWING = 0.05  # Of the profile, which is a logarithm
_SOFTER = 1.25  # Octaves of fine contrast: sharp bands of one scene differ by less.
_FEWER_CHANGES = 0.65
_LEAST_JUMP = 3  # Whole numbers that differ by less also repeat by chance.
_SIZES_APART = 1.8


@dataclass(frozen=True)
class Marks:
    period: int  # In pixels; 1 if none shows
    fineness: float  # Contrast at periods of 2 to 4 pixels over that at 6 to 12, in octaves
    changes: float  # The share of pixels that differ from their neighbour
    span: float  # Slope over curvature, which grows with the ratio of an interpolation
    faint: bool  # So little contrast that rounding drowns the marks

    @classmethod
    def of(cls, band: Array, valid: Array | None) -> Marks:
        whole = not (band % 1).any()
        known = band if valid is None else np.where(valid, band, np.nan)
        step = len(band) // _LINES + 1
        both_ways = [lines[::step].astype(np.float64) for lines in (known, known.T)]
        slopes, bends = (_sizes(both_ways, order) for order in (1, 2))
        if not bends.any():
            return cls(1, 0.0, 0.0, 1.0, True)
        return cls(
            _period(both_ways),
            _fineness([band[::step], band.T[::step]]),
            float(np.mean(slopes > 0)),
            float(slopes.mean() / bends.mean()),
            whole and slopes[slopes > 0].mean() < _LEAST_JUMP,
        )


@dataclass(frozen=True)
class Kind:
    """Bands, by position, that were enlarged alike, or not at all."""

    places: list[int]
    enlarged: bool
    period: int = 1
    repeats: float | None = None  # How many pixels share a value, where a warp repeated them


def kinds_of(bands: Sequence[Marks], sharp: Sequence[Marks]) -> list[Kind]:
    """Sort `bands` by their marks. The sharpest of `sharp` shows how a sharp band looks here."""
    changes = max(marks.changes for marks in sharp)
    whole = [m for m in sharp if m.period == 1 and m.changes >= _FEWER_CHANGES * changes] or sharp
    finest = min(max(marks.fineness for marks in whole), 0.0)  # Only noise is finer.
    periodic: dict[int, list[int]] = {}
    repeating, soft = {}, {}
    plain: list[int] = []
    faint: list[int] = []
    for place, marks in enumerate(bands):
        if marks.period > 1:
            periodic.setdefault(marks.period, []).append(place)
        elif not marks.faint and marks.changes < _FEWER_CHANGES * changes:
            repeating[place] = changes / marks.changes
        elif marks.fineness < finest - _SOFTER:
            soft[place] = marks.span
        else:
            (faint if marks.faint else plain).append(place)
    kinds = [Kind(places, True, period) for period, places in periodic.items()]
    kinds += [Kind(places, True) for places in _alike(soft)]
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


def _sizes(both_ways: Sequence[Array], order: int) -> Array:
    sizes = np.concatenate([np.abs(np.diff(lines, order)).ravel() for lines in both_ways])
    return sizes[np.isfinite(sizes)]


def _fineness(both_ways: Sequence[Array]) -> float:
    power = np.zeros(257)
    for lines in both_ways:
        slopes = np.diff(lines.astype(np.float64))
        power += (np.abs(np.fft.rfft(slopes * np.hanning(slopes.shape[1]), 512)) ** 2).sum(axis=0)
    return float(np.log2((power[128:].mean() + 1e-30) / (power[42:86].mean() + 1e-30)) / 2)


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
    total = shares.sum(axis=0)
    return int(np.argmax(total >= 0.9 * total.max())) + 2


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
