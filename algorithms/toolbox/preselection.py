"""Which of the project's layers a dialog opens with. Left alone, QGIS puts one in every field."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProcessingAlgorithm,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)

from ..core.limits import MAX_RATIO
from ..core.placement import SAME_SIZE

_METRES_IN_A_DEGREE = 111_320


@dataclass(frozen=True)
class _Candidate:
    id: str
    bands: int
    box: QgsRectangle  # In degrees, if the layer has a CRS
    pixel: float  # In metres, if it has one
    is_result: bool

    def ratio_to(self, sharp: _Candidate) -> float:
        """How much coarser than `sharp` it is; 0 if the two do not overlap."""
        return 0 if self.box.intersect(sharp.box).isEmpty() else self.pixel / sharp.pixel


def preselect(algorithm: QgsProcessingAlgorithm, project: QgsProject) -> None:
    """Give the algorithm's layer fields a likely layer each."""
    fields = {
        item.name(): item for item in algorithm.parameterDefinitions() if item.type() == "raster"
    }
    layers = _candidates(project)
    if "SAR" in fields:
        chosen = _radar_pair(layers)
    elif "FUSED" in fields:
        chosen = _result_and_inputs(layers, with_pair={"PAN", "MS"} <= fields.keys())
    else:
        chosen = _optical_pair(layers, layers, algorithm.parameterDefinition("PAN_BAND") is None)
    for name in fields.keys() & chosen.keys():
        fields[name].setGuiDefaultValueOverride(chosen[name].id)


def _result_and_inputs(layers: list[_Candidate], with_pair: bool) -> dict[str, _Candidate]:
    """The topmost of our results, a single band of its pixel size, and an MS over that."""
    fused = next((layer for layer in layers if layer.is_result and layer.bands > 2), None)
    if fused is None:
        return {}
    sharp = [x for x in layers if x.bands == 1 and 1 / SAME_SIZE < x.ratio_to(fused) < SAME_SIZE]
    coarse = [layer for layer in layers if layer is not fused and layer.bands >= fused.bands]
    pair = _optical_pair(sharp, coarse, False)
    return {"FUSED": fused, **{name: x for name, x in pair.items() if with_pair or name == "PAN"}}


def _optical_pair(
    sharp: list[_Candidate], coarse: list[_Candidate], any_bands: bool
) -> dict[str, _Candidate]:
    """The finest single band that has a coarser layer of several bands over it, or the nearest."""

    def drawbacks(pair: tuple[_Candidate, _Candidate]) -> tuple[float, ...]:
        pan, ms = pair
        several_sharp, same_size = pan.bands > 1 and not any_bands, ms.ratio_to(pan) < SAME_SIZE
        flaws = (pan.is_result + ms.is_result, several_sharp, ms.bands == 1, same_size)
        return (*flaws, _rounded(pan.pixel), _rounded(ms.pixel))

    pairs = [
        (pan, ms)
        for pan in sharp
        for ms in coarse
        if ms is not pan and 1 / SAME_SIZE < ms.ratio_to(pan) < MAX_RATIO * SAME_SIZE
    ]
    return dict(zip(("PAN", "MS"), min(pairs, key=drawbacks, default=())))


def _radar_pair(layers: list[_Candidate]) -> dict[str, _Candidate]:
    """Radar has one or two bands, and may be the coarser image."""
    pairs = [
        (sar, ms)
        for sar in layers
        for ms in layers
        if sar.bands <= 2 < ms.bands and ms.ratio_to(sar)
    ]
    best = min(pairs, key=lambda pair: (pair[1].is_result, -pair[0].bands), default=())
    return dict(zip(("SAR", "MS"), best))


def _rounded(pixel: float) -> int:
    """Sizes a few percent apart count as equal, so that the order of the layers decides."""
    return round(math.log(pixel, SAME_SIZE))


def _candidates(project: QgsProject) -> list[_Candidate]:
    """The project's imagery, from the top of the layer panel down."""
    found = []
    in_panel = [node.layer() for node in project.layerTreeRoot().findLayers()]
    for layer in in_panel:
        if not (isinstance(layer, QgsRasterLayer) and layer.isValid()):
            continue
        if layer.providerType() == "gdal" and not layer.dataProvider().colorTable(1):
            with suppress(QgsCsException):
                found.append(_candidate(layer, project))
    return [layer for layer in found if 0 < layer.pixel < math.inf]


def _candidate(layer: QgsRasterLayer, project: QgsProject) -> _Candidate:
    box, unit = layer.extent(), 1.0
    if layer.crs().isValid():
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        box = QgsCoordinateTransform(layer.crs(), degrees, project).transformBoundingBox(box)
        unit = _METRES_IN_A_DEGREE**2 * abs(math.cos(math.radians(box.center().y())))
    pixel = math.sqrt(box.area() * unit / (layer.width() * layer.height()))
    is_result = "PANFUSE_VERSION" in layer.dataProvider().htmlMetadata()
    return _Candidate(layer.id(), layer.bandCount(), box, pixel, is_result)
