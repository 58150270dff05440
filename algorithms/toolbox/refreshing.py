"""Bringing a loaded layer up to date when a run has replaced its file."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsSingleBandGrayRenderer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from ..raster.colours import describe
from .styling import Look, has_own_limits


def refresh_layers(paths: Sequence[str], context: QgsProcessingContext) -> None:
    """Call it from any thread: a model ends its steps in its own, but layers live in the main."""
    if paths:
        _MAIN_THREAD.asked.emit(context.project() or QgsProject.instance(), list(paths))


class _MainThread(QObject):
    asked = pyqtSignal(object, list)

    def __init__(self) -> None:
        super().__init__()
        self.asked.connect(self._refresh)

    @pyqtSlot(object, list)
    def _refresh(self, project: QgsProject, paths: list[str]) -> None:
        for path in paths:
            layers = [layer for layer in project.mapLayers().values() if _shows(layer, path)]
            if any(isinstance(layer, QgsRasterLayer) for layer in layers):
                _reopen(layers, path)
            else:
                for table in layers:
                    table.reload()


_MAIN_THREAD = _MainThread()


def _shows(layer: QgsMapLayer, path: str) -> bool:
    try:
        return os.path.samefile(layer.source(), path)
    except OSError:
        return False


def _reopen(layers: list[QgsRasterLayer], path: str) -> None:
    before = [_bands(layer) for layer in layers]
    for layer in layers:
        if layer.bandCount() > len(describe(path)[0]):  # The legend would ask for a lost band.
            layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), 1))
    with ExitStack() as restoring:
        for file in _saved_on_closing(Path(path)):
            restoring.enter_context(_kept_as_it_is(file))
        for layer in layers:
            layer.reload()
    for layer, bands in zip(layers, before):
        layer.setDataSource(layer.source(), layer.name(), "gdal", QgsDataProvider.ProviderOptions())
        if not layer.isValid():
            continue
        layer.setCrs(layer.dataProvider().crs())
        if _bands(layer) != bands:
            Look().apply(layer)
        elif not has_own_limits(layer.renderer()):
            layer.setDefaultContrastEnhancement()
        layer.triggerRepaint()


def _bands(layer: QgsRasterLayer) -> list[Any]:
    numbers = range(1, layer.bandCount() + 1) if layer.isValid() else ()
    return [(layer.bandName(number), layer.dataProvider().dataType(number)) for number in numbers]


def _saved_on_closing(path: Path) -> list[Path]:
    """On closing the old file, GDAL saves its statistics: beside the new one, or over a VRT."""
    virtual = [
        file for file in path.parent.glob("*.[vV][rR][tT]") if file.name.startswith(path.name)
    ]
    return [path.with_name(f"{path.name}.aux.xml"), *virtual]


@contextmanager
def _kept_as_it_is(file: Path) -> Iterator[None]:
    content = file.read_bytes() if file.is_file() else None
    yield
    with suppress(OSError):
        if content is None:
            file.unlink(missing_ok=True)
        elif not file.is_file() or file.read_bytes() != content:
            file.write_bytes(content)
