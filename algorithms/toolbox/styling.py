"""Showing a result as its multispectral layer is shown, so that only the sharpness differs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qgis.core import (
    QgsContrastEnhancement,
    QgsMultiBandColorRenderer,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsRasterRenderer,
    QgsRectangle,
    QgsSingleBandGrayRenderer,
)

from ..jobs.provenance import recorded_bands
from ..raster.colours import bands_to_show, describe, true_colour

_STRETCH_SAMPLE = 250_000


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
        known, copied = true_colour(bands), None
        if self._renderer is not None and not (known and _is_default_order(self._renderer, known)):
            copied = _renumbered(self._renderer, self._held(layer.bandCount(), tags))
        if copied is not None:
            layer.setRenderer(copied)
        else:
            # Bands that the user has picked are in the order that the user wants to see.
            places = known or (range(len(bands))[:3] if self._bands else bands_to_show(bands))
            shown = [place + 1 for place in places]
            layer.setRenderer(_stretched(layer, shown if len(set(shown)) == 3 else shown[:1]))
        for effect in self._filters:
            layer.pipe().set(effect.clone())
        layer.triggerRepaint()

    def _held(self, count: int, tags: Mapping[str, str]) -> Sequence[int]:
        """The bands of the input that the result holds. A job may have left some out."""
        for bands in (self._bands or [], recorded_bands(tags)):
            if len(bands) == count:
                return bands
        return (self._bands or range(1, count + 1))[:count]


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
    renderer.setAlphaBand(-1)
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


def _stretched(layer: QgsRasterLayer, bands: Sequence[int]) -> QgsRasterRenderer:
    """One or three bands of a layer, each from its 2% to its 98% point."""
    provider, stretches = layer.dataProvider(), []
    for band in bands:
        stretch = QgsContrastEnhancement(provider.dataType(band))
        algorithms = QgsContrastEnhancement.ContrastEnhancementAlgorithm
        stretch.setContrastEnhancementAlgorithm(algorithms.StretchToMinimumMaximum)
        low, high = provider.cumulativeCut(band, 0.02, 0.98, QgsRectangle(), _STRETCH_SAMPLE)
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
