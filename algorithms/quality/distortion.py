"""The QNR family: distortions at full resolution, where there is no reference."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.bibliography import cite
from ..core.placement import Placement
from ..core.sensors import SensorSettings
from ..core.source import Source
from .blocks import Blocks, blocks, kept_blocks
from .index import Better, Index, Ratio, Score, WindowSettings
from .patch import Patch, shared
from .similarity import mean_q2n, universal_quality
from .subject import Input, Subject
from .tallies import Average
from .views import FilteredSource, MtfBlur

_OTHER_SCALE = 10  # So far apart in brightness, Q's brightness factor is below 0.2.


def _quality(first: Blocks, second: Blocks) -> Array:
    """(n, bands, bands): Q of each band of one image with each of the other, in each block."""
    x, y = first.mean[:, :, None], second.mean[:, None, :]
    variances = first.variance[:, :, None] + second.variance[:, None, :]
    return universal_quality(x * y, x * x + y * y, first.covariance(second), variances)


@shared
def _spectral_change(patch: Patch, fused: Source, ms: Source, size: int) -> Average:
    """Q(F_i, F_j) - Q(M_i, M_j)."""
    f, m = kept_blocks(patch, fused, size), kept_blocks(patch, ms, size)
    valid = f.valid & m.valid
    return Average.of_rows(_quality(f, f) - _quality(m, m), valid) if valid.any() else Average()


@shared
def _spatial_change(
    patch: Patch, images: tuple[Source, Source], pans: tuple[Source, Source], size: int
) -> tuple[Average, Average, Average]:
    """Q(F_k, P) - Q(M_k, P'), and the brightness of M and of P."""
    f, m = (kept_blocks(patch, image, size) for image in images)
    p, low = (blocks(patch, pan, size) for pan in pans)
    valid = f.valid & p.valid & m.valid & low.valid
    if not valid.any():
        return Average(), Average(), Average()
    change = _quality(f, p) - _quality(m, low)
    own_pan = change[..., 0] if change.shape[-1] == 1 else change.diagonal(axis1=1, axis2=2)
    return (
        Average.of_rows(own_pan, valid),
        Average.of(np.abs(m.mean).mean(axis=1), valid),
        Average.of(np.abs(p.mean).mean(axis=1), valid),
    )


class BlockDistortion(Index, WindowSettings):
    """The two distortions, for the indexes that are made of them."""

    def spectral_tally(self, patch: Patch) -> Average:
        return _spectral_change(patch, self.subject.fused, self.subject[Input.MS], self.window)

    def spectral(self, change: Average) -> Score:
        self.require_windows(change.count, self.window)
        pairs = np.abs(change.mean)
        np.fill_diagonal(pairs, 0)
        return self.band_mean(pairs.sum(axis=1) / (len(pairs) - 1))

    def spatial_tally(self, patch: Patch) -> tuple[Average, ...]:
        subject = self.subject
        images = subject.fused, subject[Input.MS]
        return _spatial_change(patch, images, (subject[Input.PAN], subject.low_pan), self.window)

    def spatial(self, total: tuple[Average, ...]) -> Score:
        change, ms, pan = total
        self.require_windows(change.count, self.window)
        score = self.band_mean(np.abs(change.mean))
        if max(ms.mean, pan.mean) > _OTHER_SCALE * min(ms.mean, pan.mean):
            return score.noting(
                f"The PAN (about {pan.mean:.3g}) and the MS (about {ms.mean:.3g}) are on different "
                "scales, which makes D_s small for any image. Bring them to the same units, or "
                "use D_rho."
            )
        return score


class SpectralDistortion(BlockDistortion):
    id = "dlambda"
    label = "D_lambda"
    title = "D_lambda (spectral distortion)"
    summary = "How much fusion has changed how similar the bands are to each other."
    formula = (
        "the mean over pairs of bands of |Q(F_i, F_j) - Q(M_i, M_j)|, each Q averaged over blocks "
        "of the fused grid. Partial blocks are mirrored."
    )
    ideal = 0.0
    better = Better.LOWER
    reading = (
        "The MS enlarged without any sharpening scores 0, so read it beside a spatial index. A "
        "band's value is the mean over the pairs that it is in."
    )
    citation = cite("alparone2008")
    tags = ("d_lambda", "d lambda", "qnr")
    needs = (Input.MS,)
    least_bands = 2

    def tally(self, patch: Patch) -> Average:
        return self.spectral_tally(patch)

    def score(self, total: Average) -> Score:
        return self.spectral(total)


class SpatialDistortion(BlockDistortion):
    id = "ds"
    label = "D_s"
    title = "D_s (spatial distortion)"
    summary = "How much fusion has changed how similar each band is to the PAN."
    formula = (
        "the mean over bands of |Q(F_k, P) - Q(M_k, P')|, each Q averaged over blocks of the fused "
        "grid. P' is P reduced to the MS's resolution by antialiased cubic and enlarged by cubic."
    )
    ideal = 0.0
    better = Better.LOWER
    reading = (
        "Too much detail raises it, as does too little. Q compares brightness too, so the PAN and "
        "the MS should be in the same units."
    )
    citation = cite("alparone2008")
    tags = ("d_s", "qnr")
    needs = (Input.PAN, Input.MS)
    ratio_use = Ratio.OPTIONAL

    def tally(self, patch: Patch) -> tuple[Average, ...]:
        return self.spatial_tally(patch)

    def score(self, total: tuple[Average, ...]) -> Score:
        return self.spatial(total)


class Qnr(BlockDistortion):
    id = "qnr"
    label = "QNR"
    title = "QNR (quality with no reference)"
    summary = "D_lambda and D_s as one figure, which tends to favour too little sharpening."
    formula = "(1 - D_lambda) (1 - D_s)."
    ideal = 1.0
    better = Better.HIGHER
    reading = (
        "It is widely reported, but favours images that were sharpened too little. Prefer HQNR, "
        "and look at the image."
    )
    citation = cite("alparone2008")
    tags = ("quality with no reference", "blind")
    needs = (Input.PAN, Input.MS)
    ratio_use = Ratio.OPTIONAL
    least_bands = 2
    has_bands = False

    def tally(self, patch: Patch) -> tuple[Average, tuple[Average, ...]]:
        return self.spectral_tally(patch), self.spatial_tally(patch)

    def score(self, total: tuple[Average, tuple[Average, ...]]) -> Score:
        spectral, spatial = self.spectral(total[0]), self.spatial(total[1])
        return replace(spatial, value=(1 - spectral.value) * (1 - spatial.value), per_band=())


class HybridQnr(BlockDistortion, SensorSettings):
    id = "hqnr"
    label = "HQNR"
    title = "HQNR (hybrid quality with no reference)"
    summary = "How well the image agrees with both the MS and the PAN, as one figure."
    formula = "Q2n(M, F blurred by the sensor's MTF) x (1 - D_s)."
    ideal = 1.0
    better = Better.HIGHER
    reading = (
        "From 0 to 1. Unlike QNR, it asks whether the fused image gives back the MS when it is "
        "blurred as the sensor blurs. That blur is a Gaussian, set by Sensor (SENSOR) or MTF. It "
        "favours methods that assume the same blur, and can rate a blurred image highly."
    )
    citation = cite("aiazzi2014")
    tags = ("qnr", "khan", "consistency", "blind")
    needs = (Input.PAN, Input.MS)
    ratio_use = Ratio.OPTIONAL
    has_bands = False

    def start(self, subject: Subject) -> None:
        super().start(subject)
        numbers = subject.numbers or range(1, subject.band_count + 1)
        gains = subject.gains
        if gains is None:
            gains = self.band_gains(numbers, subject.name(Input.MS))
        kernels = [MtfBlur(gain, max(subject.true_grid.ratio, 1.0)) for gain in gains]
        same_grid = Placement.scaled(1)
        self._blurred = FilteredSource(subject.fused, same_grid, subject.bounds.shape, kernels)

    def tally(self, patch: Patch) -> tuple[Average, tuple[Average, ...]]:
        blurred = blocks(patch, self._blurred, self.window)
        consistency = mean_q2n(blurred, kept_blocks(patch, self.subject[Input.MS], self.window))
        return consistency, self.spatial_tally(patch)

    def score(self, total: tuple[Average, tuple[Average, ...]]) -> Score:
        spatial = self.spatial(total[1])
        return replace(spatial, value=float(total[0].mean) * (1 - spatial.value), per_band=())
