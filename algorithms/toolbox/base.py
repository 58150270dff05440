"""What all of PanFuse's Processing algorithms share."""

from __future__ import annotations

import html
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import Cancelled, PanFuseError
from ..core.feedback import Feedback
from .form import Form, are_files, with_usable_bands
from .loading import Load, load_on_completion

ICON = str(Path(__file__).parents[2] / "resources" / "icon.svg")

Job = Callable[[Feedback], dict[str, Any]]


@dataclass(frozen=True)
class About:
    """How an algorithm shows in the toolbox. `summary` is plain text; blank lines part it."""

    id: str
    title: str
    group_id: str
    group: str
    summary: str
    citation: str = ""
    tags: tuple[str, ...] = ()


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses declare parameters in `initAlgorithm`, and turn them into a job in `plan`."""

    def __init__(self, about: About) -> None:
        super().__init__()
        self.about = about
        self._job: Job
        self._loads: dict[str, Load] = {}

    def plan(self, form: Form) -> Job:
        """Copy from the layers all that the job needs: it runs in another thread, without them."""
        raise NotImplementedError

    def normalised(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """The parameters, with spellings that QGIS would reject turned into ones that it takes."""
        return with_usable_bands(self, parameters)

    def createInstance(self) -> Algorithm:
        return type(self)()  # type: ignore[call-arg]

    def name(self) -> str:
        return self.about.id

    def displayName(self) -> str:
        return self.about.title

    def groupId(self) -> str:
        return self.about.group_id

    def group(self) -> str:
        return self.about.group

    def tags(self) -> list[str]:
        return [self.about.id, *self.about.tags]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortDescription(self) -> str:
        return html.escape(self.about.summary.split("\n\n")[0], quote=False)

    def shortHelpString(self) -> str:
        paragraphs = self.about.summary.split("\n\n")
        if self.about.citation:
            paragraphs.append(f"Source: {self.about.citation}.")
        # The dialog makes a paragraph of each line.
        return "\n".join(html.escape(paragraph, quote=False) for paragraph in paragraphs)

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return self.normalised(parameters)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        parameters = self.normalised(parameters)
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            # Given a context, QGIS would load such files as layers. See `Form`.
            is_raster = definition.type() in ("raster", "multilayer")
            unopened = is_raster and are_files(value)
            if definition.checkValueIsAcceptable(value, None if unopened else context):
                continue
            try:  # QGIS gives no reason. Our own reading usually can.
                self.plan(Form(self, parameters, context, checking=True))
            except PanFuseError as error:
                return False, str(error)
            if not (is_raster and value):  # GDAL opens subdatasets that QGIS does not know.
                name = definition.name()
                return False, f"{name} is missing, or its value is not usable: {value!r}."
        return True, ""

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        form = Form(self, self.normalised(parameters), context)
        try:
            self._job = self.plan(form)
        except PanFuseError as error:
            # Raised from here, QGIS would replace the message with "There were errors".
            self._job = partial(_refuse, error)
        self._loads = form.loads
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        try:
            return self._job(Feedback() if feedback is None else _Shown(feedback))
        except Cancelled:
            self._loads = {}
            return {}
        except PanFuseError as error:
            message = str(error)
        except MemoryError:
            message = "Out of memory. Lower TILE_SIZE or THREADS, or choose fewer BANDS."
        raise QgsProcessingException(message)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        load_on_completion(self._loads, context)
        return {}


def _refuse(error: PanFuseError, _: Feedback) -> dict[str, Any]:
    raise error


class _Shown(Feedback):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warning(self, message: str) -> None:
        self._feedback.pushWarning(message)

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())
