"""Indexes of correlation, with the reference and with the PAN."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array, both
from ..core.bibliography import cite
from ..core.source import simplify
from .error import PixelIndex
from .index import Better, Index, Ratio, Score
from .patch import Patch
from .sliding import Windows
from .spread import Spread, sums_and_spread
from .subject import Input, Subject
from .tallies import FLAT, Average, Paired

_CONSTANT = "one of the images is constant"
_LEAST_WINDOW = 4


class Correlation(PixelIndex):
    id = "cc"
    label = "CC"
    title = "CC (correlation coefficient)"
    summary = "How closely each fused band follows the reference's."
    formula = "cov(F_k, R_k) / (std(F_k) std(R_k)), averaged over the bands."
    ideal = 1.0
    better = Better.HIGHER
    reading = (
        "From -1 to 1. It is blind to a gain or an offset, and large features dominate it, so "
        "even a blurred image scores above 0.9."
    )
    citation = cite("shah")
    tags = ("pearson", "spectral correlation")

    def of(self, moments: Paired) -> Score:
        return self.band_mean(moments.correlation, _CONSTANT)


class SpatialCorrelation(PixelIndex):
    id = "spatialcc"
    label = "Spatial CC"
    title = "Spatial CC (correlation with the PAN)"
    summary = "How closely each fused band follows the PAN."
    formula = "cov(F_k, P) / (std(F_k) std(P)), averaged over the bands."
    ideal = 1.0
    better = Better.HIGHER
    reading = (
        "From -1 to 1. A grey copy of the PAN scores 1 and a true near-infrared band may score "
        "low, so read it beside a spectral index. SCC looks at the detail alone."
    )
    citation = cite("kaynak")
    tags = ("pearson", "spatial correlation")
    needs = (Input.PAN,)

    def of(self, moments: Paired) -> Score:
        return self.band_mean(moments.correlation, _CONSTANT)


class DetailCorrelation(Index):
    id = "scc"
    label = "SCC"
    title = "SCC (correlation of detail with the PAN)"
    summary = "How closely the finest detail of each fused band follows the PAN's."
    formula = (
        "the correlation of F_k with P after a 3 x 3 Laplacian (8 in the centre, -1 around it), "
        "averaged over the bands."
    )
    ideal = 1.0
    better = Better.HIGHER
    reading = (
        "From -1 to 1. Near 1, the PAN's edges are all there; it does not tell whether they are "
        "too strong or too weak, nor whether the colours are right."
    )
    citation = cite("zhou1998")
    tags = ("zhou", "spatial correlation coefficient", "high-pass", "laplacian", "sharpness")
    needs = (Input.PAN,)
    reach = 1

    def tally(self, patch: Patch) -> Paired:
        windows = Windows(patch, *self.images, 3)
        if windows.empty:
            return Paired(0, np.zeros((6, self.subject.band_count)))
        fused = [_laplacian(windows, plane) for plane in windows.first]
        pan = [_laplacian(windows, plane) for plane in windows.second]
        return Paired.of_detail(fused, pan, windows.valid)

    def score(self, total: Paired) -> Score:
        self.require_windows(total.count, 3)
        return self.band_mean(total.correlation, "one of the images has no detail")


class CorrelationDistortion(Index):
    id = "drho"
    label = "D_rho"
    title = "D_rho (spatial distortion by local correlation)"
    summary = "How far the fine detail of the fused bands departs from the PAN's."
    formula = (
        "1 - the mean correlation of F_k with P in sliding windows of r x r pixels (at least "
        "4 x 4), r being the ratio, averaged over the bands."
    )
    ideal = 0.0
    better = Better.LOWER
    reading = (
        "From 0 to 2. It rises with blur, ringing and misregistration, and agrees with the eye "
        "better than D_s does. It says nothing of colour. Windows in which P is flat are left "
        "out; those in which only F_k is flat count as uncorrelated."
    )
    citation = cite("scarpa2022")
    tags = ("d_rho", "d rho", "spatial consistency", "sharpness")
    needs = (Input.PAN,)
    ratio_use = Ratio.OPTIONAL

    def start(self, subject: Subject) -> None:
        super().start(subject)
        self._size = max(round(subject.ratio or 0), _LEAST_WINDOW)
        self.reach = self._size // 2

    def tally(self, patch: Patch) -> tuple[int, tuple[Average, ...]]:
        windows = Windows(patch, *self.images, self._size)
        if windows.empty:
            return 0, (Average(),) * self.subject.band_count
        bands = []
        for band, plane in enumerate(windows.first):
            if band < len(windows.second):
                pan, pan_scale = _spread_and_scale(windows.second[band], self._size)
                valid = simplify(both(windows.valid, windows.plane(pan_scale > 0)))
            spread, correlation = _spread_and_scale(plane, self._size)
            correlation *= spread.scatter(pan)
            correlation *= pan_scale
            bands.append(Average.of(windows.plane(correlation), valid))
            del spread, correlation  # The next band reuses their memory while it is in the cache.
        return 1, tuple(bands)

    def score(self, total: tuple[int, tuple[Average, ...]]) -> Score:
        tiles_with_windows, bands = total
        self.require_windows(tiles_with_windows, self._size)
        distortions = [max(1 - band.mean, 0) if band.count else np.nan for band in bands]
        score = self.band_mean(distortions, "the PAN is flat")
        if self.subject.ratio is None:
            return score.noting(
                "The resolution ratio is unknown, so the windows are 4 x 4 pixels. If it is above "
                "4, set Resolution ratio (RATIO)."
            )
        return score


def _laplacian(windows: Windows, plane: Array) -> Array:
    """Without the outermost pixels. As a sum of differences, it is exactly zero where flat."""
    flat, cols = plane.ravel(), plane.shape[1]
    across, down = flat[1:] - flat[:-1], flat[cols + 1 : -1] - flat[1 : -cols - 1]
    across = np.subtract(across[:-1], across[1:], out=across[:-1])
    down = np.subtract(down[:-cols], down[cols:], out=down[:-cols])
    down *= 3
    for row in range(3):
        down += across[row * cols :][: len(down)]
    return windows.plane(down)


def _spread_and_scale(plane: Array, size: int) -> tuple[Spread, Array]:
    """The scale is 1 / the root of a window's sum of squared deviations, or 0 where it is flat."""
    rounding, spread = sums_and_spread(plane, size)
    rounding *= FLAT**0.5 / size
    rounding *= rounding
    scale = spread.scatter(spread)
    np.copyto(scale, np.inf, where=scale <= rounding)
    return spread, np.divide(1, np.sqrt(scale, out=scale), out=scale)
