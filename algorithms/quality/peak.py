"""The span of the data, which PSNR and SSIM are relative to."""

from __future__ import annotations

import math

from ..core.settings import OptionalNumber
from .index import Index, NotApplicableError
from .subject import Input
from .tallies import Extremes


class PeakIndex(Index):
    peak = OptionalNumber(
        "Peak (data range)",
        None,
        0,
        math.inf,
        "The range of possible values, for PSNR and SSIM, such as 2047 for 11 bits or 1 for "
        "reflectance. If it is not set, or 0, it comes from the reference's bit depth where the "
        "file states one (Byte, or NBITS). Otherwise it is the reference's maximum minus its "
        "minimum.",
    )

    @property
    def stated_peak(self) -> float | None:
        return self.peak or self.subject.full_scale

    def peak_of(self, reference: Extremes) -> float:
        peak = self.stated_peak or float(reference.high.max() - reference.low.min())
        if peak <= 0:
            raise NotApplicableError(
                f"{self.subject.name(Input.REFERENCE)} is constant, so it has no range to take as "
                f"the peak. Set {PeakIndex.peak.field}."
            )
        return peak
