"""Showing a result as its multispectral layer is shown, so that only the sharpness differs."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from qgis.core import (
    QgsContrastEnhancement,
    QgsMultiBandColorRenderer,
    QgsProcessingContext,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsRasterRenderer,
    QgsRectangle,
    QgsSingleBandGrayRenderer,
)

_STRETCH_SAMPLE = 250_000


class Look:
    """A name and a style for a result. It copies the style at once: the layer may be gone later."""

    def __init__(
        self,
        like: QgsRasterLayer | None,
        bands: Sequence[int] | None,
        title: str,
        placeholders: Collection[str],
    ) -> None:
        """`bands` are those of `like` that the result holds. A placeholder name gives way."""
        self.title, self._placeholders = title, placeholders
        self._subject, self._renderer, self._filters = "", None, []
        if like is not None and like.renderer() is not None:
            self._subject = like.name()
            self._renderer = _renderer_for(like, bands or range(1, like.bandCount() + 1))
            self._filters = [like.brightnessFilter().clone(), like.hueSaturationFilter().clone()]

    def name(self, details: QgsProcessingContext.LayerDetails) -> None:
        if not details.name or details.name in self._placeholders:
            details.name = f"{self.title}: {self._subject}" if self._subject else self.title
            details.forceName = True

    def apply(self, layer: QgsRasterLayer) -> None:
        renderer = self._renderer
        if renderer is None:
            renderer = _stretched(layer, _colour_bands(layer))
        elif max(renderer.usesBands(), default=1) > layer.bandCount():
            return
        layer.setRenderer(renderer.clone())
        for shown in self._filters:
            layer.pipe().set(shown.clone())
        layer.triggerRepaint()


def _renderer_for(like: QgsRasterLayer, bands: Sequence[int]) -> QgsRasterRenderer:
    """The layer's renderer for a file that holds only `bands` of it, in that order."""
    position = {band: number for number, band in enumerate(bands, start=1)}
    renderer = like.renderer().clone()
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
    # The bands on show are not in the result: show its first ones, stretched as they would be.
    return _stretched(like, list(bands[:3]) if len(bands) >= 3 else [bands[0]], renumber=True)


def _colour_bands(layer: QgsRasterLayer) -> list[int]:
    renderer = layer.renderer()
    if isinstance(renderer, QgsMultiBandColorRenderer) and layer.bandCount() >= 3:
        return [renderer.redBand(), renderer.greenBand(), renderer.blueBand()]
    return [1]


def _stretched(
    layer: QgsRasterLayer, bands: Sequence[int], renumber: bool = False
) -> QgsRasterRenderer:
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
    numbers = range(1, len(bands) + 1) if renumber else bands
    if len(bands) == 1:
        renderer = QgsSingleBandGrayRenderer(None, numbers[0])
        renderer.setContrastEnhancement(stretches[0])
    else:
        # Passed to the constructor, the stretches would be owned twice, and QGIS would crash.
        renderer = QgsMultiBandColorRenderer(None, *numbers)
        renderer.setRedContrastEnhancement(stretches[0])
        renderer.setGreenContrastEnhancement(stretches[1])
        renderer.setBlueContrastEnhancement(stretches[2])
    return _frozen(renderer)


def _frozen(renderer: QgsRasterRenderer) -> QgsRasterRenderer:
    """Keep QGIS from computing a new stretch from the result."""
    renderer.setMinMaxOrigin(QgsRasterMinMaxOrigin())
    return renderer
