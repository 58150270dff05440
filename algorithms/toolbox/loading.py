"""Getting results into the project, also after a background run."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
)
from qgis.PyQt import sip

from .styling import Look


@dataclass
class Load:
    """A result that QGIS is to load. `details` never hold a post-processor: QGIS deletes those."""

    details: QgsProcessingContext.LayerDetails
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
        details = context.layerToLoadOnCompletionDetails(path)
        if load.look is not None:
            load.look.name(details)
        _alive.append(_OnLoad(load))
        details.setPostProcessor(_alive[-1])


class _OnLoad(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, load: Load) -> None:
        super().__init__()
        self._load = load

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._load.done = True
        if self._load.look is not None and isinstance(layer, QgsRasterLayer):
            self._load.look.apply(layer)
