"""Both images at the MS's resolution, split into their finest detail and the rest."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.arrays import Array
from ....filters.smooth import gaussian
from ...calibration.mismatch import Mismatch
from ...calibration.probe import DETAIL_SIGMA

# Gains are learned against a PAN halfway to what the MS saw. Reduced PAN alone would shrink them
# by the mismatch; the MS's own intensity would pass its noise off as detail.
_HALFWAY = 0.5


@dataclass(frozen=True)
class Cells:
    ms: Array  # (bands, rows, cols), as are the next two
    smooth: Array
    detail: Array
    seen: Array  # (guides, rows, cols): the sharp bands as the MS saw them
    guide_detail: Array  # Their finest detail; none where either image has NoData
    mismatch: Array  # (rows, cols), in the first guide

    @classmethod
    def of(
        cls, guides: Array, ms: Array, valid: Array | None, mismatch: Mismatch, removed: float
    ) -> Cells:
        """`guides` are reduced, and are overwritten. A share `removed` of the mismatch goes."""
        unseen, finest = mismatch(guides[0], ms, valid)
        guide_detail = guides - gaussian(guides, DETAIL_SIGMA)
        guide_detail[0] -= _HALFWAY * finest
        if valid is not None:
            guide_detail *= valid
        guides[0] -= removed * unseen
        smooth = gaussian(ms, DETAIL_SIGMA)
        return cls(ms, smooth, ms - smooth, guides, guide_detail, unseen)
