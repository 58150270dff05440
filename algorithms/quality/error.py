"""Indexes of the error at each pixel."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..core.bibliography import cite
from ..core.source import Block
from .index import Better, Index, Ratio, Score
from .patch import Patch
from .peak import PeakIndex
from .subject import Input
from .tallies import Extremes, Paired, paired, reference_extremes

ZERO_MEAN = "the mean to divide by is zero"


class PixelIndex(Index):
    """An index that follows from the moments of two images. All of them share one tally."""

    def tally(self, patch: Patch) -> Paired:
        return paired(patch, *self.images)

    def score(self, total: Paired) -> Score:
        self.require_pixels(total.count)
        return self.of(total)

    def of(self, moments: Paired) -> Score:
        raise NotImplementedError


class Ergas(PixelIndex):
    id = "ergas"
    label = "ERGAS"
    title = "ERGAS (relative global error)"
    summary = "The error of all bands, relative to their brightness and to the resolution ratio."
    formula = "100 / r x sqrt(mean over k of (RMSE(F_k, R_k) / mean(R_k))²), r being the ratio."
    ideal = 0.0
    better = Better.LOWER
    reading = (
        "The usual single figure for Wald's protocol; Wald calls a result under 3 good. The ratio "
        "is never assumed. It is the one that you set (RATIO), or comes from the multispectral "
        "layer or from the tags of a PanFuse output. A band's value is the formula on that "
        "band alone."
    )
    citation = cite("wald2000")
    tags: ClassVar[tuple[str, ...]] = ("wald", "relative dimensionless global error in synthesis")
    ratio_use = Ratio.REQUIRED

    def of(self, moments: Paired) -> Score:
        ratio = self.subject.ratio or math.nan
        bands = 100 / ratio * moments.rmse / np.abs(moments.level)
        return replace(self.band_mean(bands, ZERO_MEAN), value=math.sqrt(np.nanmean(bands**2)))


class SpatialErgas(Ergas):
    id = "sergas"
    label = "Spatial ERGAS"
    title = "Spatial ERGAS (SERGAS)"
    summary = "ERGAS with the PAN in place of every reference band."
    formula = "100 / r x sqrt(mean over k of (RMSE(F_k, P) / mean(P))²), r being the ratio."
    reading = (
        "It falls as the bands come to resemble the PAN, so read it beside ERGAS, which then "
        "rises. The PAN is not matched to the bands first: both must be in the same units, and "
        "values can be compared only within one scene."
    )
    citation = cite("kaynak") + ", eq. 13"
    tags = ("spatial ergas",)
    needs = (Input.PAN,)


class Rmse(PixelIndex):
    id = "rmse"
    label = "RMSE"
    title = "RMSE (root mean square error)"
    summary = "The typical error of a pixel, in the units of the image."
    formula = "sqrt(mean((F_k - R_k)²)), averaged over the bands."
    ideal = 0.0
    better = Better.LOWER
    reading = "It grows with the scale of the data: across scenes, use ERGAS or NRMSE."
    citation = cite("kaynak") + ", eq. 9"
    tags = ("mse", "rms", "difference")
    map_shows = "The root mean square of each pixel's errors over the bands."

    def of(self, moments: Paired) -> Score:
        return self.band_mean(moments.rmse)

    def draw(self, patch: Patch) -> Block:
        fused, reference, valid = patch.pair(*self.images)
        return Block(np.sqrt(np.square(fused - reference).mean(axis=0, keepdims=True)), valid)


class Nrmse(Index):
    id = "nrmse"
    label = "NRMSE"
    title = "NRMSE (normalised RMSE)"
    summary = "The RMSE as a share of the reference's range."
    formula = "RMSE(F_k, R_k) / (max(R_k) - min(R_k)), averaged over the bands."
    ideal = 0.0
    better = Better.LOWER
    reading = (
        "0.01 is an error of 1% of the range. One very bright pixel in R lowers it. Other tools "
        "may divide by the mean instead, and then give other values."
    )
    citation = cite("shah")
    tags = ("normalized root mean square error",)

    def tally(self, patch: Patch) -> tuple[Paired, Extremes]:
        return paired(patch, *self.images), reference_extremes(patch, *self.images)

    def score(self, total: tuple[Paired, Extremes]) -> Score:
        moments, extremes = total
        self.require_pixels(moments.count)
        span = extremes.high - extremes.low
        bands = np.where(moments.variances[1] > 0, moments.rmse / span, np.nan)
        return self.band_mean(bands, "the reference is constant")


class Snr(PixelIndex):
    id = "snr"
    label = "SNR"
    title = "SNR (signal-to-noise ratio)"
    summary = "How many times larger the fused values are than their error."
    formula = "sqrt(sum(F_k²) / sum((F_k - R_k)²)), averaged over the bands."
    ideal = math.inf
    better = Better.HIGHER
    reading = "A plain ratio, not decibels: 20 means an error of about 5% of the signal."
    citation = cite("shah")
    tags = ("signal to noise",)

    def of(self, moments: Paired) -> Score:
        signal, _, noise = moments.mean_squares
        return self.band_mean(np.sqrt(signal / noise), "both images are zero")


class Psnr(PeakIndex):
    id = "psnr"
    label = "PSNR"
    title = "PSNR (peak signal-to-noise ratio)"
    summary = "How far the error lies below the peak value, in decibels."
    formula = "20 log10(L / RMSE(F_k, R_k)), averaged over the bands, L being the peak."
    ideal = math.inf
    better = Better.HIGHER
    reading = (
        "Each 6 dB halves the error. Compare values only at the same peak, which the log gives."
    )
    citation = cite("wang2009")
    tags = ("peak signal to noise", "decibel", "mpsnr")

    def tally(self, patch: Patch) -> tuple[Paired, Extremes]:
        return paired(patch, *self.images), reference_extremes(patch, *self.images)

    def score(self, total: tuple[Paired, Extremes]) -> Score:
        moments, extremes = total
        self.require_pixels(moments.count)
        peak = self.peak_of(extremes)
        return self.band_mean(20 * np.log10(peak / moments.rmse)).noting(f"The peak is {peak:g}.")
