"""The MS's own fine colour: what its bands show beyond the guides' detail.

Undoing the sensor's blur restores that colour, but turns noise and mismatch into rings. Colour
changes where PAN does, so it is restored along PAN's edges and left smooth where PAN is flat.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, combined, divide, per_band
from ....filters.deblur import DEBLUR_REACH, deblur_taps
from ....filters.kernels import Kernel
from ....filters.smooth import gaussian, separable
from ...calibration.mismatch import MISMATCH_REACH
from ...calibration.probe import DETAIL_SIGMA, detail
from ...tile import observations
from .cells import Cells
from .gains import LOCAL_REACH, LOCAL_SIGMA, GainModel, passed, unexplained

_MEAN_SIGMA, _MEAN_REACH = 1.5, 3
COLOUR_REACH = MISMATCH_REACH + max(DEBLUR_REACH, LOCAL_REACH) + 1 + _MEAN_REACH

# Wiener's ratio for deblurring: its least, and its growth with the mismatch and the noise
_WIENER, _WIENER_PER_MISMATCH, _WIENER_PER_NOISE = 0.01, 0.25, 0.06
# What speaks against restoring colour, in units of the mean energy of PAN's finest detail
_PER_MISMATCH, _PER_LOCAL_MISMATCH, _PER_NOISE = 2.5, 1.0, 2.5
_USUAL_ODDS, _ODDS_POWER = 0.2, 0.3  # Of a band's own detail against that which PAN explains
_PER_COLOUR = 0.017  # Strong colour speaks for itself.
_CHEQUER = (1, -2, 1)  # A sensor's blur leaves little but noise in this pattern.


class Edges(NamedTuple):
    """What the guides say of where colour belongs. It holds for all bands."""

    smooth_guides: Array  # To enlarge. What they lack then is the guides' to inject.
    deblurred_detail: Array  # What deblurring the guides adds to those
    activity: Array  # Speaks for restoring colour,
    local_mismatch: Array  # and this against it.
    mismatch: Array  # As far as it is doubted


class FineColour:
    def __init__(
        self,
        samples: Sequence[tuple[Cells, Array]],
        gains: GainModel,
        mtf: float,
        mismatch: float,
        enlargement: Kernel,
        fidelity: float,
    ) -> None:
        def planes(cells: Cells, used: Array) -> Array:
            finest = detail(cells.ms)
            left = unexplained(finest, gains.by_colour(cells.ms), cells.guide_detail)
            return observations([finest, left, separable(left, _CHEQUER)], used)

        values = np.concatenate([planes(*sample) for sample in samples], axis=1)
        values = values if values.size else np.zeros((len(values), 1))
        finest, left, chequer = np.split(values, 3)
        whole, own = (np.square(part).mean(axis=1, dtype=np.float64) for part in (finest, left))
        # 0.6745 turns a median into a deviation; the pattern multiplies white noise by 6.
        noise = divide((np.median(np.abs(chequer), axis=1) / (0.6745 * 6)) ** 2, own).clip(0, 1.2)
        share = divide(own, whole).clip(0.01, 0.95)
        doubt = 1 - fidelity
        wiener = _WIENER_PER_MISMATCH * mismatch + _WIENER_PER_NOISE * noise.mean() ** 2
        self._deblur = deblur_taps(mtf, enlargement, _WIENER + doubt * wiener)
        odds = (share / (1 - share) / _USUAL_ODDS) ** _ODDS_POWER
        self._odds, self._per_colour = per_band(odds), per_band(divide(_PER_COLOUR, whole))
        self._against = per_band(_PER_MISMATCH * mismatch + _PER_NOISE * noise**2 * share**0.65)
        self._against += 1e-6
        self._per_mismatch, self._doubt = _PER_LOCAL_MISMATCH / gains.energy, doubt

    def edges(self, cells: Cells, activity: Array) -> Edges:
        smooth, deblurred = gaussian(cells.seen, DETAIL_SIGMA), separable(cells.seen, self._deblur)
        deblurred -= smooth
        local = gaussian(np.square(cells.mismatch), LOCAL_SIGMA, LOCAL_REACH)
        local *= self._per_mismatch
        return Edges(smooth, deblurred, activity, local, self._doubt * cells.mismatch)

    def restored(self, ms: Array, smooth: Array, gains: Array, edges: Edges, group: slice) -> Array:
        """The bands of a `group` to enlarge, from their own planes of the MS and of the gains."""
        bands = separable(ms, self._deblur)
        spare = passed(gains, edges.deblurred_detail)
        bands -= spare
        colour = combined(np.subtract, bands, smooth)
        total = gaussian(np.square(colour, out=spare), 0.7, 1)
        total *= self._per_colour[group]
        total += np.multiply(self._odds[group], edges.activity, out=spare)
        against = np.add(edges.local_mismatch, self._against[group], out=spare)
        total += against
        against /= total
        colour *= against  # The part that is held back
        if self._doubt < 1:
            colour *= self._doubt
        bands -= colour
        # Neither that nor the mismatch may move a band's local mean.
        colour -= np.multiply(gains[0], edges.mismatch, out=spare)
        bands += gaussian(colour, _MEAN_SIGMA, _MEAN_REACH)
        return bands
