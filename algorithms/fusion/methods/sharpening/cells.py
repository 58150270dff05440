"""Both images at the MS's resolution, and what of the sharp one the MS saw."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.arrays import Array
from ...calibration.mismatch import Mismatch
from ...calibration.probe import detail

# Gains are learned against a PAN halfway to what the MS saw. Reduced PAN alone would shrink them
# by the mismatch; the MS's own intensity would pass its noise off as detail.
_HALFWAY = 0.5


@dataclass(frozen=True)
class Cells:
    ms: Array  # (bands, rows, cols)
    seen: Array  # (guides, rows, cols): the sharp bands as the MS saw them
    guide_detail: Array  # Their finest detail; none where either image has NoData
    mismatch: Array  # (rows, cols), in the first guide

    @classmethod
    def of(
        cls, guides: Array, ms: Array, valid: Array | None, mismatch: Mismatch, removed: float
    ) -> Cells:
        """`guides` are reduced, and are overwritten. A share `removed` of the mismatch goes."""
        unseen, finest = mismatch(guides[0], ms, valid)
        guide_detail = detail(guides)
        guide_detail[0] -= _HALFWAY * finest
        if valid is not None:
            guide_detail *= valid
        guides[0] -= removed * unseen
        return cls(ms, guides, guide_detail, unseen)
