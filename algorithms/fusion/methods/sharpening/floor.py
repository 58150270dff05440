"""Keeping the result above the darkest that the scene can be.

Beside a bright roof, a mixed MS pixel gives dark grass the roof's gains, and would take away more
light than there is. So darkening is linear only down to a share of the light above the scene's
black. From there it eases off, and never reaches black.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array, divide, per_band
from ...calibration.probe import Probe
from ...tile import observations

_DARK_PERCENTILE = 0.1
_ENOUGH_VALUES = 50_000


def scene_black(probe: Probe, mtf: float, gains: Array) -> Array:
    """Each band's dark end, less what PAN shows to be darker still. `gains` are the bands' usual.

    It is below zero only for data that are negative by nature.
    """

    def dark(parts: list[Array]) -> Array:
        values = np.concatenate(parts, axis=1)
        values = values[:, :: values.shape[1] // _ENOUGH_VALUES + 1]
        return np.percentile(values, _DARK_PERCENTILE, axis=1)

    patches = probe.patches
    coarse = dark([observations([p.reduced(p.pan, mtf), p.ms], None) for p in patches])
    fine = dark([observations([p.pan[::3, ::3]], None) for p in patches])
    black = coarse[1:] - np.abs(gains) * max(coarse[0] - fine[0], 0)
    positive = coarse[1:] >= 0
    if probe.sample.fences is not None:  # Moving a band makes it undershoot; as stored, it did not.
        positive |= probe.sample.fences[1].least >= 0
    return per_band(np.where(positive, black.clip(0), black))


def ease(values: Array, base: Array, black: Array, share: float) -> None:
    """Raise, in place, the `values` that have less than `share` of the light that `base` has."""
    knees = base * share
    knees += (1 - share) * black
    low = np.flatnonzero(values < knees)
    if low.size:
        level, value = base.take(low), values.take(low)
        # Ground that is darker than any in the sample has a black of its own.
        light = np.maximum(level - black.ravel()[low // values[0].size], np.abs(level) / 2)
        knee, zero = share * light, level - light
        depth = knee + zero - value
        values.put(low, np.where(depth > 0, zero + divide(knee * knee, knee + depth), value))
