"""Indexes of how a band's mean and spread have changed."""

from __future__ import annotations

import numpy as np

from ..core.bibliography import cite
from .error import ZERO_MEAN, PixelIndex
from .index import Better, Score
from .tallies import Paired


class MeanBias(PixelIndex):
    id = "meanbias"
    label = "Mean bias"
    title = "Mean bias"
    summary = "How far fusion has shifted each band's mean, as a share of it."
    formula = "(mean(R_k) - mean(F_k)) / mean(R_k), averaged over the bands."
    ideal = 0.0
    better = Better.NEARER
    reading = (
        "Positive when the fused image is darker. Opposite shifts cancel in the average, so look "
        "at the bands too."
    )
    citation = cite("renza")
    tags = ("mb", "bias", "radiometry")

    def of(self, moments: Paired) -> Score:
        return self.band_mean(moments.means[2] / moments.level, ZERO_MEAN)


class RelativeMean(PixelIndex):
    id = "rm"
    label = "RM"
    title = "RM (relative shift of the mean)"
    summary = "The mean bias in percent."
    formula = "100 x (mean(R_k) - mean(F_k)) / mean(R_k), averaged over the bands."
    ideal = 0.0
    better = Better.NEARER
    reading = MeanBias.reading
    citation = cite("kaynak") + ", eq. 11"
    tags = ("relative mean", "bias", "percent")

    def of(self, moments: Paired) -> Score:
        return self.band_mean(100 * moments.means[2] / moments.level, ZERO_MEAN)


class VarianceDifference(PixelIndex):
    id = "vd"
    label = "VD"
    title = "VD (variance difference)"
    summary = "How much variance each band has lost, as a share of the reference's."
    formula = "(var(R_k) - var(F_k)) / var(R_k), averaged over the bands."
    ideal = 0.0
    better = Better.NEARER
    reading = "Positive when the fused image lacks contrast or detail, negative when it has more."
    citation = cite("renza")
    tags = ("div", "difference in variance", "contrast")

    def of(self, moments: Paired) -> Score:
        fused, reference, _ = moments.variances
        bands = np.where(reference > 0, (reference - fused) / reference, np.nan)
        return self.band_mean(bands, "the reference is constant")


class DeviationOfDifference(PixelIndex):
    id = "sdd"
    label = "SDD"
    title = "SDD (standard deviation of the difference)"
    summary = "The error of a pixel once the bias is taken out, relative to the band's mean."
    formula = "std(R_k - F_k) / |mean(R_k)|, averaged over the bands."
    ideal = 0.0
    better = Better.LOWER
    reading = "0.05 is a scatter of 5% of the band's brightness. A uniform offset does not count."
    citation = cite("renza")
    tags = ("standard deviation difference",)

    def of(self, moments: Paired) -> Score:
        return self.band_mean(np.sqrt(moments.variances[2]) / np.abs(moments.level), ZERO_MEAN)
