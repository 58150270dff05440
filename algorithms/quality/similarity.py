"""Indexes of local similarity in brightness, contrast and structure: Q, Q2n and SSIM."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ..core.arrays import Array, divide
from ..core.bibliography import cite
from ..core.settings import Choice
from ..core.source import Block, simplify
from ..core.window import Window
from ..filters.smooth import gaussian_taps
from .blocks import Blocks, blocks, kept_blocks
from .hypercomplex import covariance_modulus, dimension
from .index import Better, Index, Score, WindowSettings
from .local_similarity import similarity
from .patch import Patch
from .peak import PeakIndex
from .sliding import Windows
from .subject import Subject
from .tallies import FLAT, Average, Extremes, reference_extremes


def universal_quality(product: Array, squares: Array, covariance: Array, variances: Array) -> Array:
    """Q from mean x mean y, mean x² + mean y², cov(x, y) and var x + var y.

    A factor that is 0 / 0, because both images are flat or both means are zero, is 1.
    """
    quality = covariance / variances
    np.copyto(quality, 0.5, where=variances <= FLAT * squares)
    quality *= divide(product, squares, 0.5)
    quality *= 4
    return quality


def hypercomplex_quality(fused: Blocks, reference: Blocks) -> Array:
    """Q2n in each block, on bands normalised to (x - mean(R_k)) / std(R_k) + 1."""
    _, bands, pixels = reference.centred.shape
    flat, shift = reference.variance == 0, fused.mean - reference.mean
    scale = divide(np.ones(1), np.sqrt(reference.variance * pixels / (pixels - 1)))
    # Every mean of the reference is now 1, as are those of the bands that pad both images.
    size = dimension(bands)
    fused_square = np.square(shift * scale + 1).sum(axis=1) + size - bands
    brightness = 2 * np.sqrt(size * fused_square) / (size + fused_square)
    covariance = reference.covariance(fused) * scale[:, :, None] * scale[:, None, :]
    variances = ((reference.variance + fused.variance) * scale**2).sum(axis=1)
    quality = brightness * divide(2 * covariance_modulus(covariance), variances, 1.0)
    # Where std(R_k) is zero, any departure from R_k is infinitely large.
    departs = (fused.variance > 0) | (shift**2 > FLAT * reference.mean**2)
    return np.where((flat & departs).any(axis=1), 0.0, quality)


def mean_q2n(fused: Blocks, reference: Blocks) -> Average:
    if not fused.valid.size:
        return Average()
    return Average.of(hypercomplex_quality(fused, reference), fused.valid & reference.valid)


class SlidingIndex(Index):
    """The mean, over all windows and then over the bands, of a local score."""

    size: int
    taps: tuple[float, ...] | None = None
    constants = (0.0, 0.0)

    def tally(self, patch: Patch) -> tuple[Average, ...]:
        windows, bands = Windows(patch, *self.images, self.size, self.taps), self.subject.band_count
        if windows.empty:
            return (Average(),) * bands
        return tuple(
            windows.average(similarity(windows, band, *self.constants, exact=False))
            for band in range(bands)
        )

    def score(self, total: tuple[Average, ...]) -> Score:
        self.require_windows(total[0].count, self.size)
        return self.band_mean([band.mean for band in total])


class UniversalQuality(SlidingIndex, WindowSettings):
    id = "q"
    label = "Q"
    title = "Q (universal image quality index, UIQI)"
    summary = "Local agreement with the reference in correlation, brightness and contrast."
    formula = (
        "4 cov(F_k, R_k) mean(F_k) mean(R_k) / ((var(F_k) + var(R_k)) (mean(F_k)² + mean(R_k)²)) "
        "in a sliding window, averaged over the windows and the bands."
    )
    ideal = 1.0
    better = Better.HIGHER
    reading = (
        "From -1 to 1. Smooth areas such as water count as much as busy ones, and noise there "
        "lowers it. Where both images are flat, only their brightness is compared."
    )
    citation = cite("wang2002")
    tags = ("uiqi", "uqi", "qavg", "q index", "wang bovik", "wald")
    map_shows = "Q in the window around each pixel, averaged over the bands."

    def start(self, subject: Subject) -> None:
        super().start(subject)
        self.size, self.reach = self.window, self.window // 2

    def draw(self, patch: Patch) -> Block:
        windows = Windows(patch, *self.images, self.size)
        values = np.zeros((1, *patch.core.shape), np.float32)
        valid = np.zeros(patch.core.shape, bool)
        if not windows.empty:
            rows, cols = windows.centres.inside(patch.core)
            for band in range(self.subject.band_count):
                local = similarity(windows, band, *self.constants, exact=True)
                values[0, rows, cols] += windows.plane(local) / self.subject.band_count
            valid[rows, cols] = True if windows.valid is None else windows.valid
        return Block(values, simplify(valid))


class HypercomplexQuality(Index, WindowSettings):
    id = "q2n"
    label = "Q2n"
    title = "Q2n (Q4, Q8: quality of all bands together)"
    summary = "Local agreement with the reference in all bands together, so that colour counts."
    formula = (
        "4 |cov(R, F)| |mean(F)| |mean(R)| / ((var(F) + var(R)) (|mean(F)|² + |mean(R)|²)) in "
        "each block, averaged. A pixel's bands form one hypercomplex number. "
        "In a block both images first become (x - mean(R_k)) / std(R_k) + 1, "
        "and bands of ones pad them to a power of two. Partial blocks are mirrored."
    )
    ideal = 1.0
    better = Better.HIGHER
    reading = (
        "From 0 to 1; it is Q4 for four bands and Q8 for eight. A bias counts in units of the "
        "block's own contrast, so smooth scenes score low, and a block in which a band of R is "
        "flat scores 0 unless F equals it there."
    )
    citation = cite("alparone2004", "garzelli2009")
    tags = ("q4", "q8", "q2^n", "quaternion", "hypercomplex", "wald")
    has_bands = False
    map_shows = "Q2n of the block that each pixel lies in."

    def tally(self, patch: Patch) -> Average:
        (fused, reference), size = self.images, self.window
        return mean_q2n(kept_blocks(patch, fused, size), blocks(patch, reference, size))

    def score(self, total: Average) -> Score:
        self.require_windows(total.count, self.window)
        return Score(float(total.mean))

    def draw(self, patch: Patch) -> Block:
        size, core = self.window, patch.core
        wider = Window(core.top // size * size, core.left // size * size, core.bottom, core.right)
        patch = Patch(wider, patch.bounds)
        fused, reference = (blocks(patch, image, size) for image in self.images)
        rows, cols = (np.arange(part.start, part.stop) // size for part in core.inside(wider))
        block = rows[:, None] * (cols[-1] + 1) + cols
        quality = hypercomplex_quality(fused, reference).astype(np.float32)
        return Block(quality[block][None], simplify((fused.valid & reference.valid)[block]))


class Weighting(Enum):
    UNIFORM = "Uniform 7 x 7 (scikit-image)"
    GAUSSIAN = "Gaussian 11 x 11, sigma 1.5 (Wang et al.)"


class StructuralSimilarity(SlidingIndex, PeakIndex):
    id = "ssim"
    label = "SSIM"
    title = "SSIM (structural similarity)"
    summary = "Agreement with the reference in small windows, ignoring faint noise in flat areas."
    formula = (
        "(2 mean(F_k) mean(R_k) + C1) (2 cov(F_k, R_k) + C2) / ((mean(F_k)² + mean(R_k)² + C1) "
        "(var(F_k) + var(R_k) + C2)) in a sliding window, averaged over the windows and the bands. "
        "C1 = (0.01 L)² and C2 = (0.03 L)², L being the peak."
    )
    ideal = 1.0
    better = Better.HIGHER
    reading = (
        "From -1 to 1. A peak far above the scene's contrast pushes every image towards 1, so "
        "compare values only at the same peak, which the log gives."
    )
    citation = cite("wang2004")
    tags = ("mssim", "structural similarity")

    weighting = Choice(
        "SSIM window",
        Weighting.UNIFORM,
        "The uniform window, with sample variances, is scikit-image's default. The Gaussian one is "
        "that of the paper and of MATLAB.",
        advanced=True,
    )

    def start(self, subject: Subject) -> None:
        super().start(subject)
        self.taps = gaussian_taps(1.5) if self.weighting is Weighting.GAUSSIAN else None
        self.size = len(self.taps) if self.taps else 7
        self.reach = self.size // 2
        self._set_peak(self.stated_peak or 0.0)
        self.surveys = not self._peak

    def survey(self, patch: Patch) -> Extremes:
        return reference_extremes(patch, *self.images)

    def settle(self, total: Extremes) -> None:
        self.require_pixels(not total.empty)
        self._set_peak(self.peak_of(total))

    def _set_peak(self, peak: float) -> None:
        # With sample variances, C2 in effect shrinks by (n - 1) / n.
        share = 48 / 49 if self.weighting is Weighting.UNIFORM else 1
        self._peak, self.constants = peak, ((0.01 * peak) ** 2, share * (0.03 * peak) ** 2)

    def score(self, total: tuple[Average, ...]) -> Score:
        return super().score(total).noting(f"The peak is {self._peak:g}.")
