"""Keeping the result above the darkest that the scene can be.

Beside a bright roof, a mixed MS pixel gives dark grass the roof's gains, and would take away more
light than there is. So a gain is held to what the darkest PAN nearby allows, which keeps the mean.
What darkening is still too deep eases off, and never reaches the scene's black.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array, divide, per_band
from ...calibration.probe import Probe
from ...tile import observations
from .cells import Cells

_DARK_PERCENTILE, _BRIGHT_PERCENTILE = 0.1, 75
_LEAST_LIGHT = 0.25  # Of the usual
_ENOUGH_VALUES = 50_000
_DEPTH = 6.0  # How far PAN dips below its local mean, in deviations of its detail at the MS's scale

Dips = tuple[Array, Array]  # Places among all bands' values, and the level without detail there


class Floor:
    """A band's black is its dark end, less what PAN shows to be darker still.

    It is below zero only for data that are negative by nature.
    """

    def __init__(self, probe: Probe, mtf: float, gains: Array) -> None:
        """`gains` are the bands' usual ones."""
        patches = probe.patches
        coarse, bright = _percentiles(
            [observations([p.reduced(p.pan, mtf), p.ms], None) for p in patches]
        )
        self._pan = _percentiles([observations([p.pan[::3, ::3]], None) for p in patches])[0].item()
        black = coarse[1:] - gains * max(coarse[0] - self._pan, 0)
        positive = coarse[1:] >= 0
        if probe.sample.fences is not None:  # A moved band undershoots, but the stored one counts.
            positive |= probe.sample.fences[1].least >= 0
        self._black = per_band(np.where(positive, black.clip(0), black))
        self._usual = (per_band(bright[1:]) - self._black).clip(0)  # The light of usual ground

    def limit(self, gains: Array, cells: Cells, deviation: Array) -> None:
        """Lower PAN's `gains` in place. `deviation` is the local one of its detail."""
        dip = np.minimum(_DEPTH * deviation, cells.seen[0] - self._pan)
        most = np.abs(cells.ms - self._black)
        most *= divide(1, dip, otherwise=1e20)
        np.minimum(gains, most, out=gains)

    def lit(self, cells: Cells) -> Array:
        """Where a band cannot be negative, so that an enlargement which is so only undershoots."""
        return (cells.smooth > 0) & (self._black >= 0)

    def dips(self, values: Array, base: Array, share: float, first: int = 0) -> Dips:
        """The `values` that may have less than `share` of the light of `base`.

        Both hold a run of the bands, which begins with band `first`.
        """
        bound = np.abs(base)
        bound *= share
        bound += (1 - share) * self._black[first : first + len(base)]
        places = np.flatnonzero(values < bound)
        return places + first * base[0].size, base.take(places)

    def ease(self, values: Array, dips: list[Dips], share: float, lit: Array | bool) -> None:
        """Raise those in place, for all bands at once: each call hands over the GIL."""
        places, level = map(np.concatenate, zip(*dips))
        if not places.size:
            return
        value, band = values.take(places), places // values[0].size
        level = np.where(np.take(lit, places, mode="clip"), np.abs(level), level)
        black, usual = self._black.take(band), self._usual.take(band)
        # Ground that is darker than any in the sample has a black of its own.
        zero = np.minimum(black, level - _LEAST_LIGHT * usual)
        np.maximum(zero, np.minimum(black, level / 2), out=zero, where=(black >= 0) & (level > 0))
        knee = share * np.minimum(level - zero, usual)
        depth = knee + zero - value
        values.put(places, np.where(depth > 0, zero + divide(knee * knee, knee + depth), value))


def _percentiles(parts: list[Array]) -> Array:
    """The dark end and the bright side of each variable."""
    values = np.concatenate(parts, axis=1)
    values = values[:, :: values.shape[1] // _ENOUGH_VALUES + 1]
    return np.percentile(values, [_DARK_PERCENTILE, _BRIGHT_PERCENTILE], axis=1)
