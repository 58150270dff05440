"""Raster > PanFuse: the main tasks, for those who do not open the Processing Toolbox."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtWidgets import QAction

_TITLE = "&PanFuse"
_TASKS = ("sharpen", "landsat", "sentinel2", "sarblend", "compare")


class Menu:
    def __init__(self, iface: Any, provider: QgsProcessingProvider) -> None:
        self._iface, self._actions = iface, []
        for algorithm in filter(None, map(provider.algorithm, _TASKS)):
            action = QAction(algorithm.icon(), f"{algorithm.displayName()}…", iface.mainWindow())
            action.setObjectName(f"panfuse_{algorithm.name()}")
            action.triggered.connect(partial(_open_dialog, algorithm.id()))
            iface.addPluginToRasterMenu(_TITLE, action)
            self._actions.append(action)

    def remove(self) -> None:
        for action in self._actions:
            self._iface.removePluginRasterMenu(_TITLE, action)
            action.deleteLater()


def _open_dialog(algorithm: str, _checked: bool = False) -> None:
    import_module("processing").execAlgorithmDialog(algorithm)
