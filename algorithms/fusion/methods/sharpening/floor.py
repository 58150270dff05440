"""Keeping the result above the darkest that the scene can be.

Beside a bright roof, a mixed MS pixel gives dark grass the roof's gains, and would take away more
light than there is. So a gain is held to what the darkest PAN nearby allows, which keeps the mean.
What darkening is still too deep eases off, and never reaches the scene's black.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, combined, divide, per_band
from ....core.window import Window
from ....core.workspace import blank
from ...calibration.probe import Probe
from ...tile import Tile, observations
from .cells import Cells

_DARK_PERCENTILE, _BRIGHT_PERCENTILE = 0.1, 75
_LEAST_LIGHT = 0.25  # Of the usual
_ENOUGH_VALUES = 50_000
_DEPTH = 6.0  # How far PAN dips below its local mean, in deviations of its detail at the MS's scale


class Dips(NamedTuple):
    """Values that may be too dark."""

    places: Array  # In the flattened bands
    values: Array
    levels: Array  # Of the same pixels without detail

    @classmethod
    def of(cls, values: Array, base: Array, bound: Array, first: int = 0) -> Dips:
        """Those below `bound`, in a run of the bands that begins with band `first`."""
        places = (values < bound).ravel().nonzero()[0]
        found = values.take(places), base.take(places)
        return cls(places + first * base[0].size if first else places, *found)

    @classmethod
    def joined(cls, parts: list[Dips]) -> Dips:
        return cls(*map(np.concatenate, zip(*parts)))


class Floor:
    """A band's black is its dark end, less what PAN shows to be darker still.

    It is below zero only for data that are negative by nature.
    """

    def __init__(self, probe: Probe, mtf: float, gains: Array) -> None:
        """`gains` are the bands' usual ones."""
        patches = probe.patches
        coarse, bright = _percentiles([([p.reduced(p.pan, mtf), p.ms], p.valid) for p in patches])
        darkest, _ = _percentiles([([p.pan[::3, ::3]], p.shown[::3, ::3]) for p in patches])
        self._pan = darkest.item()
        black = coarse[1:] - gains * max(coarse[0] - self._pan, 0)
        positive = coarse[1:] >= 0
        if probe.sample.fences is not None:  # A moved band undershoots, but the stored one counts.
            positive |= probe.sample.fences[1].least >= 0
        self._black = per_band(np.where(positive, black.clip(0), black))
        self._usual = (per_band(bright[1:]) - self._black).clip(0)  # The light of usual ground

    def per_dip(self, cells: Cells, deviation: Array) -> Array:
        """One over how far PAN may dip. `deviation` is the local one of its detail."""
        return divide(1, np.minimum(_DEPTH * deviation, cells.seen[0] - self._pan), otherwise=1e20)

    def limit(self, gains: Array, ms: Array, per_dip: Array, group: slice) -> None:
        """Lower PAN's `gains` for a `group` of bands, in place."""
        most = combined(np.subtract, ms, self._black[group])
        np.abs(most, out=most)
        most *= per_dip
        np.minimum(gains, most, out=gains)

    def bound(self, base: Array, share: float, group: slice, out: Array | None = None) -> Array:
        """Below this, a value may have less than `share` of the light of `base`."""
        bound = np.abs(base, out=blank(base.shape) if out is None else out)
        bound *= share
        bound += (1 - share) * self._black[group]
        return bound

    def ease(self, values: Array, dips: Dips, share: float, first: int = 0) -> None:
        """Raise the `dips` in `values`, which hold a run of the bands from band `first`."""
        places, value, level = dips
        if not places.size:
            return
        band = places // values[0].size + first
        black, usual = self._black.take(band), self._usual.take(band)
        # Ground that is darker than any in the sample has a black of its own.
        zero = np.minimum(black, level - _LEAST_LIGHT * usual)
        np.maximum(zero, np.minimum(black, level / 2), out=zero, where=(black >= 0) & (level > 0))
        knee = share * np.minimum(level - zero, usual)
        depth = knee + zero - value
        eased = np.where(depth > 0, zero + knee * knee / (knee + depth), value)
        values.reshape(-1)[places] = eased

    def without_undershoot(self, dips: Dips, lit: Array, tile: Tile, part: Window) -> Dips:
        """Flip, in place, the negative levels that only enlarging made: where a band is `lit`."""
        below = (dips.levels < 0).nonzero()[0]
        if below.size:
            cells = tile.cells_under(dips.places[below], part)
            positive = lit.take(cells) & (self._black.take(cells // lit[0].size) >= 0)
            dips.levels[below[positive]] *= -1
        return dips


def _percentiles(parts: list[tuple[list[Array], Array]]) -> Array:
    """The dark end and the bright side of each of some planes, where their masks are true."""
    scarce = not any(valid.any() for _, valid in parts)  # Data between the samples
    found = [observations(planes, None if scarce else valid) for planes, valid in parts]
    values = np.concatenate(found, axis=1)
    values = values[:, :: values.shape[1] // _ENOUGH_VALUES + 1]
    return np.percentile(values, [_DARK_PERCENTILE, _BRIGHT_PERCENTILE], axis=1)
