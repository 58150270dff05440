"""Getting results into the project, also after a background run."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import count
from pathlib import PurePath
from weakref import WeakKeyDictionary

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip

from ..core.spelling import without_remark
from .styling import Look


@dataclass
class Load:
    """A result that QGIS is to load. `details` never hold a post-processor: QGIS deletes those."""

    details: QgsProcessingContext.LayerDetails
    is_named: bool  # Whether the caller has chosen the layer's name
    look: Look | None = None
    done: bool = False


# When a background run ends, QGIS empties its context's list of layers to load. This outlasts that.
_finished: WeakKeyDictionary[QgsProcessingContext, dict[str, Load]] = WeakKeyDictionary()
# Without a live Python reference, QGIS calls the base class's postProcessLayer.
_alive: list[_OnLoad] = []


def load_on_completion(loads: dict[str, Load], context: QgsProcessingContext) -> None:
    """List a finished run's results, and those of earlier runs that have not been loaded yet."""
    earlier = {path: load for path, load in _finished.get(context, {}).items() if not load.done}
    _finished[context] = {**earlier, **loads}
    _alive[:] = [hook for hook in _alive if not sip.isdeleted(hook)]
    for path, load in _finished[context].items():
        if not context.willLoadLayerOnCompletion(path):
            context.addLayerToLoadOnCompletion(path, load.details)
        elif path not in loads:
            continue
        _alive.append(_OnLoad(path, load))
        context.layerToLoadOnCompletionDetails(path).setPostProcessor(_alive[-1])


def short_name(source: str) -> str:
    """The name of a file or a product, without its folder and ending."""
    return re.sub(r"(?i)(_MTL)?(\.tar)?(\.\w{1,4})?$", "", PurePath(source).name, count=1)


class _OnLoad(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, path: str, load: Load) -> None:
        super().__init__()
        self._path, self._load = path, load

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        load = self._load
        load.done = True
        if not load.is_named:
            layer.setName(_unique(self._name(), layer, load.details.project))
        if load.look is not None and isinstance(layer, QgsRasterLayer):
            load.look.apply(layer)

    def _name(self) -> str:
        look = self._load.look
        if PurePath(QgsProcessingUtils.tempFolder()) not in PurePath(self._path).parents:
            return PurePath(self._path).stem
        if look is None:
            return str(self._load.details.name)
        return ": ".join(filter(None, (look.subject, without_remark(look.title))))


def _unique(name: str, layer: QgsMapLayer, project: QgsProject | None) -> str:
    others = [] if project is None else project.mapLayers().values()
    taken = {other.name() for other in others if other.id() != layer.id()}
    numbered = (name if number == 1 else f"{name} ({number})" for number in count(1))
    return next(candidate for candidate in numbered if candidate not in taken)
