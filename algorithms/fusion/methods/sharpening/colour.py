"""The MS's own fine colour: what its bands show beyond the guides' detail.

Undoing the sensor's blur restores that colour, but turns noise and mismatch into rings. Colour
changes where PAN does, so it is restored along PAN's edges and left smooth where PAN is flat.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Array, divide, per_band
from ....filters.deblur import DEBLUR_REACH, deblur_taps
from ....filters.kernels import Kernel
from ....filters.smooth import gaussian, separable
from ...calibration.mismatch import MISMATCH_REACH
from ...calibration.probe import DETAIL_SIGMA
from ...tile import observations
from .cells import Cells
from .gains import LOCAL_REACH, LOCAL_SIGMA, GainModel, passed

_MEAN_SIGMA, _MEAN_REACH = 1.5, 3
COLOUR_REACH = MISMATCH_REACH + max(DEBLUR_REACH, LOCAL_REACH) + 1 + _MEAN_REACH

# Wiener's ratio for deblurring: its least, and its growth with the mismatch and the noise
_WIENER, _WIENER_PER_MISMATCH, _WIENER_PER_NOISE = 0.01, 0.25, 0.06
# What speaks against restoring colour, in units of the mean energy of PAN's finest detail
_PER_MISMATCH, _PER_LOCAL_MISMATCH, _PER_NOISE = 2.5, 1.0, 2.5
_USUAL_ODDS, _ODDS_POWER = 0.2, 0.3  # Of a band's own detail against that which PAN explains
_PER_COLOUR = 0.017  # Strong colour speaks for itself.
_CHEQUER = (1, -2, 1)  # A sensor's blur leaves little but noise in this pattern.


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
            left = gains.by_colour(cells)[1]
            return observations([cells.detail, left, separable(left, _CHEQUER)], used)

        values = np.concatenate([planes(*sample) for sample in samples], axis=1)
        values = values if values.size else np.zeros((len(values), 1))
        detail, left, chequer = np.split(values, 3)
        whole, own = (np.square(part).mean(axis=1, dtype=np.float64) for part in (detail, left))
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

    def restored(self, cells: Cells, gains: Array, activity: Array) -> tuple[Array, Array]:
        """The bands and the guides to enlarge. What the guides lack then is theirs to inject."""
        guides = gaussian(cells.seen, DETAIL_SIGMA)
        bands = separable(cells.ms, self._deblur)
        bands -= passed(gains, separable(cells.seen, self._deblur) - guides)
        colour = bands - cells.smooth
        local = gaussian(np.square(cells.mismatch), LOCAL_SIGMA, LOCAL_REACH)
        against = self._per_mismatch * local + self._against
        total = gaussian(np.square(colour), 0.7, 1)
        total *= self._per_colour
        total += self._odds * activity
        total += against
        against /= total
        colour *= against  # The part that is held back
        if self._doubt < 1:
            colour *= self._doubt
        bands -= colour
        # Neither that nor the mismatch may move a band's local mean.
        colour -= gains[0] * (self._doubt * cells.mismatch)
        bands += gaussian(colour, _MEAN_SIGMA, _MEAN_REACH)
        return bands, guides
