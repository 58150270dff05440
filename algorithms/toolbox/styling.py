"""Showing a result as its multispectral layer is shown, so that only the sharpness differs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from qgis.core import (
    QgsContrastEnhancement,
    QgsMultiBandColorRenderer,
    QgsRaster,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsRasterRenderer,
    QgsRectangle,
    QgsSingleBandGrayRenderer,
)

from ..jobs.provenance import is_picture, recorded_bands
from ..raster.colours import bands_to_show, describe, true_colour
from ..raster.image import Band

_SAMPLE = 250_000  # Pixels, for a stretch
_DARKEST_MEDIAN = 0.25  # As a share of white
_MOST_GAMMA = 2.2


class Look:
    """A name and a style for a result. It copies the style at once: the layer may be gone later.

    A job may still change `title` and `subject`, which make up the name of a temporary result.
    """

    def __init__(
        self,
        like: QgsRasterLayer | None = None,
        bands: Sequence[int] | None = None,
        title: str = "",
        subject: str = "",
    ) -> None:
        """`bands` are those of `like` that the result holds."""
        self.title, self.subject, self._bands = title, subject, bands
        self._renderer, self._filters = None, []
        if like is not None and like.renderer() is not None:
            self._renderer = like.renderer().clone()
            self._filters = [like.brightnessFilter().clone(), like.hueSaturationFilter().clone()]

    def apply(self, layer: QgsRasterLayer) -> None:
        bands, tags = describe(layer.source())
        # Bands that the user has picked are in the order that the user wants to see.
        usual = range(len(bands))[:3] if self._bands else bands_to_show(bands)
        shown = [place + 1 for place in true_colour(bands) or usual]
        shown = shown if len(set(shown)) == 3 else shown[:1]
        layer.brightnessFilter().setGamma(1.0)
        if is_picture(tags):
            renderer = _stretched(layer, dict.fromkeys(shown, (0, 255)))
        elif (renderer := self._copied(bands, tags)) is not None:
            for effect in self._filters:
                layer.pipe().set(effect.clone())
        else:
            limits = {band: _percentiles(layer, band, 0.02, 0.98) for band in shown}
            renderer = _stretched(layer, limits)
            if len(shown) == 3:
                layer.brightnessFilter().setGamma(_gamma(layer, shown[1], *limits[shown[1]]))
        renderer.setAlphaBand(_alpha_band(layer))
        layer.setRenderer(renderer)
        layer.triggerRepaint()

    def _copied(self, bands: Sequence[Band], tags: Mapping[str, str]) -> QgsRasterRenderer | None:
        """The input's style, if it suits the result."""
        known = true_colour(bands)
        if self._renderer is None or (known and _is_default_order(self._renderer, known)):
            return None
        return _renumbered(self._renderer, self._held(len(bands), tags))

    def _held(self, count: int, tags: Mapping[str, str]) -> Sequence[int]:
        """The bands of the input that the result holds. A job may have left some out."""
        for bands in (self._bands or [], recorded_bands(tags)):
            if len(bands) == count:
                return bands
        return (self._bands or range(1, count + 1))[:count]


def _alpha_band(layer: QgsRasterLayer) -> int:
    """Only a picture has one, as its last band. -1 stands for none."""
    last = layer.bandCount()
    is_alpha = (
        layer.dataProvider().colorInterpretation(last) == QgsRaster.ColorInterpretation.AlphaBand
    )
    return last if is_alpha else -1


def has_own_limits(renderer: QgsRasterRenderer) -> bool:
    """Whether its stretch was typed in or frozen, and not computed by QGIS."""
    return bool(renderer.minMaxOrigin().limits() == QgsRasterMinMaxOrigin().limits())


def _is_default_order(renderer: QgsRasterRenderer, true_colour: Sequence[int]) -> bool:
    """Whether it shows bands 1, 2 and 3 as QGIS does by itself, although they are other colours."""
    swapped = renderer.usesBands() == [1, 2, 3] and list(true_colour) != [0, 1, 2]
    return swapped and not has_own_limits(renderer)


def _renumbered(original: QgsRasterRenderer, bands: Sequence[int]) -> QgsRasterRenderer | None:
    """A copy for a file that holds only `bands`, in that order; None if it needs others."""
    position = {band: number for number, band in enumerate(bands, start=1)}
    renderer = original.clone()
    if isinstance(renderer, QgsMultiBandColorRenderer):
        shown = [renderer.redBand(), renderer.greenBand(), renderer.blueBand()]
        if all(band in position or band < 1 for band in shown):
            renderer.setRedBand(position.get(shown[0], -1))
            renderer.setGreenBand(position.get(shown[1], -1))
            renderer.setBlueBand(position.get(shown[2], -1))
            return _frozen(renderer)
    elif renderer.usesBands() and renderer.usesBands()[0] in position:
        for setter in ("setInputBand", "setGrayBand", "setBand"):
            if hasattr(renderer, setter):
                getattr(renderer, setter)(position[renderer.usesBands()[0]])
                return _frozen(renderer)
    return None


def _percentiles(layer: QgsRasterLayer, band: int, low: float, high: float) -> tuple[float, float]:
    first, second = layer.dataProvider().cumulativeCut(band, low, high, QgsRectangle(), _SAMPLE)
    return first, second


def _gamma(layer: QgsRasterLayer, band: int, low: float, high: float) -> float:
    """Cloud or snow takes up most of a stretch, and would leave the land nearly black."""
    median = _percentiles(layer, band, 0.5, 0.98)[0]
    if not low < median < high:
        return 1.0
    gamma = math.log((median - low) / (high - low)) / math.log(_DARKEST_MEDIAN)
    return round(min(max(gamma, 1.0), _MOST_GAMMA), 1)


def _stretched(
    layer: QgsRasterLayer, limits: Mapping[int, tuple[float, float]]
) -> QgsRasterRenderer:
    """One band in grey or three in colour, each between its limits."""
    provider, bands, stretches = layer.dataProvider(), list(limits), []
    for band, (low, high) in limits.items():
        stretch = QgsContrastEnhancement(provider.dataType(band))
        algorithms = QgsContrastEnhancement.ContrastEnhancementAlgorithm
        stretch.setContrastEnhancementAlgorithm(algorithms.StretchToMinimumMaximum)
        stretch.setMinimumValue(low)
        stretch.setMaximumValue(high)
        stretches.append(stretch)
    if len(bands) == 1:
        renderer = QgsSingleBandGrayRenderer(None, bands[0])
        renderer.setContrastEnhancement(stretches[0])
    else:
        # Passed to the constructor, the stretches would be owned twice, and QGIS would crash.
        renderer = QgsMultiBandColorRenderer(None, *bands)
        renderer.setRedContrastEnhancement(stretches[0])
        renderer.setGreenContrastEnhancement(stretches[1])
        renderer.setBlueContrastEnhancement(stretches[2])
    return _frozen(renderer)


def _frozen(renderer: QgsRasterRenderer) -> QgsRasterRenderer:
    """Keep QGIS from computing a new stretch from the result."""
    renderer.setMinMaxOrigin(QgsRasterMinMaxOrigin())
    return renderer
