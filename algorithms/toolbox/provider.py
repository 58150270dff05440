"""The `panfuse` provider."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QIcon

from ..fusion.catalogue import ALGORITHMS
from ..jobs.provenance import version
from ..quality.catalogue import INDEXES
from ..raster.write.formats import driver_of, endings
from .base import ICON, Algorithm
from .compare import CompareAlgorithm
from .degrade import DegradeAlgorithm
from .fusion import FusionAlgorithm
from .indexes import AssessAlgorithm, IndexAlgorithm
from .preparation import HistogramMatching, Lee
from .products import LandsatAlgorithm, Sentinel2Algorithm


def algorithms() -> list[Algorithm]:
    return [
        *map(FusionAlgorithm, ALGORITHMS),
        CompareAlgorithm(),
        LandsatAlgorithm(),
        Sentinel2Algorithm(),
        Lee(),
        HistogramMatching(),
        AssessAlgorithm(),
        DegradeAlgorithm(),
        *map(IndexAlgorithm, INDEXES),
    ]


class Provider(QgsProcessingProvider):
    def register(self) -> None:
        QgsApplication.processingRegistry().addProvider(self)

    def unregister(self) -> None:
        if not sip.isdeleted(self):  # At exit, QGIS may have deleted its providers already.
            QgsApplication.processingRegistry().removeProvider(self)

    def id(self) -> str:
        return "panfuse"

    def name(self) -> str:
        return "PanFuse"

    def versionInfo(self) -> str:
        return version()

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        for algorithm in algorithms():
            self.addAlgorithm(algorithm)

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return endings()

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """What QGIS 4 asks in place of the above."""
        return [(driver_of(ending), ending) for ending in endings()]
