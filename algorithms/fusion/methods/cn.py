"""Colour normalised spectral sharpening (Vrabel et al.): F_k = M_k P_j / sum(M in P_j's range)."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, divide, mix
from ...core.bibliography import cite
from ...core.errors import PanFuseError
from ...core.moments import Moments
from ...core.settings import Numbers
from ...filters.kernels import Mtf
from ..method import Family, Method
from ..sample import Sample
from ..scene import Scene
from ..steps import magnitude, require_positive
from ..tile import Tile, reduce_reach

_SENSOR_BLUR = Mtf(0.3)
_NEARLY_AS_GOOD = 0.05  # As a share of the sharp band's variance
_LEAST_CORRELATION = 0.5
_RANGES = "Range of each sharp band (SHARP_RANGE)"
_WAVELENGTHS = "Wavelengths of the MS bands (WAVELENGTHS)"


class ColourNormalised(Method):
    id = "cn"
    title = "Colour normalised spectral sharpening (CN)"
    family = Family.RATIO
    summary = (
        "Sharpens each band with the sharp band whose wavelength range it lies in, and only "
        "enlarges the others.\n\n"
        "Each band in a range is multiplied by the sharp band and divided by the sum of the bands "
        "in that range. The result keeps the MS's units, and the ratios of the bands within a "
        "range. The sharp image may have several bands. Use it for hyperspectral images, or when "
        "bands outside the sharp image's range must stay untouched. It needs positive values.\n\n"
        "Wavelengths and widths (FWHM) are read from the files, or can be entered. Where they are "
        "unknown, each sharp band takes the run of neighbouring bands whose sum is most like it. "
        "The log says which bands were sharpened."
    )
    citation = cite("vrabel2002")
    tags = ("CN", "color normalized", "energy subdivision", "hyperspectral", "ENVI", "SAGA")
    several_sharp = True

    sharp_range = Numbers(
        "Range of each sharp band",
        None,
        "The shortest and the longest wavelength, in nanometres, such as 500,680. For several "
        "sharp bands, give one pair after the other. Left empty, they come from the file.",
    )
    wavelengths = Numbers(
        "Wavelengths of the MS bands",
        None,
        "The centre of each band that is sharpened, in nanometres, such as 482,561,655,865. Left "
        "empty, they come from the file.",
    )

    def fit(self, sample: Sample) -> None:
        scene, count = sample.scene, sample.scene.pan.shape[0]
        moments = sample.coarse_moments(
            lambda tile: [tile.reduce(tile.sharp, _SENSOR_BLUR), tile.coarse],
            reduce_reach(scene, _SENSOR_BLUR),
        )
        pairs = [moments[[j, *range(count, len(moments.mean))]] for j in range(count)]
        for pair in pairs:
            require_positive("CN", pair, sample)
        segments = self._segments(sample, pairs)
        # Where ranges overlap, a band follows the sharp band that it is most like.
        covariance, std = moments.covariance[:count, count:], moments.std[:count, None]
        likeness = np.where(segments, divide(covariance, std), -np.inf)
        self._sharpener = np.where(segments.any(axis=0), likeness.argmax(axis=0), -1)
        # Each sum is brought to its sharp band's scale, so that the MS's units are kept.
        scales = divide(moments.mean[:count], segments @ moments.mean[count:])
        self._weights = segments * scales[:, None]
        self._report(sample)

    def fuse(self, tile: Tile) -> Array:
        factors = divide(tile.sharp, mix(self._weights, magnitude(tile.ms)), otherwise=1.0)
        for band, sharpener in zip(tile.ms, self._sharpener):
            if sharpener >= 0:
                band *= factors[sharpener]
        return tile.ms

    def _segments(self, sample: Sample, pairs: list[Moments]) -> Array:
        """(sharp bands, MS bands): which of the latter lie in the range of each of the former."""
        scene = sample.scene
        centres, ranges = self._centres(scene), self._ranges(scene)
        if np.isnan(centres).all() and self.sharp_range:
            raise PanFuseError(
                f"{_RANGES} is given, but {scene.ms_origin.name} states no wavelengths. Enter "
                f"them as {_WAVELENGTHS}, or leave both empty."
            )
        unknown = np.isnan(ranges).any(axis=1) | np.isnan(centres).all()
        segments = (centres >= ranges[:, :1]) & (centres <= ranges[:, 1:])
        if not unknown.any() and not segments.any():
            raise PanFuseError(
                f"No band of {scene.ms_origin.name} ({np.nanmin(centres):g} to "
                f"{np.nanmax(centres):g} nm) lies in the range of {scene.pan_origin.name} "
                f"({ranges.min():g} to {ranges.max():g} nm). Check {_RANGES} and {_WAVELENGTHS}, "
                "or use panfuse:sharpen."
            )
        if unknown.any():
            sample.feedback.warning(
                "The files do not state all wavelengths and widths, so bands are chosen by their "
                f"likeness to {scene.pan_origin.name}. To choose by wavelength, set {_RANGES} and "
                f"{_WAVELENGTHS}."
            )
        order = np.argsort(centres, kind="stable")
        for j in np.flatnonzero(unknown):
            segments[j, order[_likest_run(pairs[j][[0, *order + 1]])]] = True
        return segments

    def _centres(self, scene: Scene) -> Array:
        """In nanometres; NaN where unknown."""
        centres = self.wavelengths or scene.ms_origin.wavelengths or [None] * scene.band_count
        if len(centres) != scene.band_count:
            raise PanFuseError(
                f"{_WAVELENGTHS} has {len(centres)} values, but {scene.band_count} bands of "
                f"{scene.ms_origin.name} are being sharpened. Give one value per band."
            )
        return np.array(centres, float)

    def _ranges(self, scene: Scene) -> Array:
        """(sharp bands, 2), likewise."""
        origin, count = scene.pan_origin, scene.pan.shape[0]
        if self.sharp_range is None:
            centres, widths = (
                np.array(stated or [None] * count, float)
                for stated in (origin.wavelengths, origin.widths)
            )
            return centres[:, None] + np.outer(widths, [-0.5, 0.5])
        if len(self.sharp_range) != 2 * count:
            raise PanFuseError(
                f"{_RANGES} has {len(self.sharp_range)} values, but needs {2 * count}: the "
                f"shortest and the longest wavelength of each band of {origin.name} that is used."
            )
        return np.sort(np.reshape(self.sharp_range, (count, 2)), axis=1)

    def _report(self, sample: Sample) -> None:
        scene = sample.scene
        numbers = scene.pan_origin.numbers or range(1, scene.pan.shape[0] + 1)
        self.findings["sharpened_by"] = [numbers[j] if j >= 0 else None for j in self._sharpener]
        for j in np.unique(self._sharpener):
            bands = ", ".join(map(str, np.compress(self._sharpener == j, scene.band_numbers)))
            if j < 0:
                sample.feedback.info(f"MS bands that are only enlarged: {bands}.")
            else:
                sample.feedback.info(f"MS bands that sharp band {numbers[j]} sharpens: {bands}.")


def _likest_run(moments: Moments) -> slice:
    """The longest run of bands whose sum explains variable 0 nearly as well as any run's does."""
    covariance = moments.covariance
    with_sharp = np.pad(covariance[0, 1:].cumsum(), (1, 0))
    within = np.pad(covariance[1:, 1:].cumsum(axis=0).cumsum(axis=1), (1, 0))
    first, stop = np.triu_indices(len(with_sharp), 1)
    variances = within[stop, stop] - 2 * within[first, stop] + within[first, first]
    spread = np.sqrt(variances.clip(0) * covariance[0, 0])
    correlations = divide(with_sharp[stop] - with_sharp[first], spread)
    if correlations.max() < _LEAST_CORRELATION:
        return slice(0)
    unexplained = 1 - correlations.clip(0, 1) ** 2
    good = unexplained <= unexplained.min() + _NEARLY_AS_GOOD
    best = np.where(good, stop - first - unexplained, 0).argmax()
    return slice(first[best], stop[best])
