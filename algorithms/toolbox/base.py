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
    QgsProject,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import Cancelled, PanFuseError
from ..core.feedback import Feedback
from ..core.settings import Parameter
from .form import Form, are_files
from .help_pages import help_url
from .loading import Load, load_on_completion
from .preselection import preselect
from .refreshing import refresh_layers
from .spelling import ignored, is_acceptable, respelled

ICON = str(Path(__file__).parents[2] / "resources" / "icon.svg")

Job = Callable[[Feedback], dict[str, Any]]


@dataclass(frozen=True)
class About:
    """How an algorithm shows in the toolbox. Blank lines in `summary` separate its paragraphs."""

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
        self.declared: dict[str, Parameter[Any]] = {}  # `widgets.add_declared` fills it.
        self._job: Job
        self._layer_files: list[str] = []
        self._warnings: list[str] = []
        self._loads: dict[str, Load] = {}

    def plan(self, form: Form) -> Job:
        """Copy from the layers all that the job needs: it runs in another thread, without them."""
        raise NotImplementedError

    def normalised(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """For an algorithm that takes further spellings than `spelling.respelled` knows."""
        return parameters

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

    def helpUrl(self) -> str:
        return help_url(self)

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """QGIS asks for this just before it builds the standard dialog, and at no other time."""
        preselect(self, QgsProject.instance())

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return self.normalised(respelled(self, self.declared, parameters))

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        parameters = self.preprocessParameters(parameters)
        try:
            self._check(parameters, context)
        except PanFuseError as error:
            return False, " ".join([str(error), *ignored(self, parameters)])
        return True, ""

    def _check(self, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        form = Form(self, parameters, context, checking=True)
        for definition in self.parameterDefinitions():
            name, value = definition.name(), parameters.get(definition.name())
            is_raster = definition.type() in ("raster", "multilayer")
            # Given a context, QGIS would load such files as layers. See `Form`.
            unopened = is_raster and are_files(value)
            if is_acceptable(definition, value, None if unopened else context):
                continue
            self.plan(form)  # QGIS gives no reason. Our own reading usually can.
            if form.value(name) is None:
                raise PanFuseError(f"{form.field(name)} is not set. Give it a value.")
            if not is_raster:  # GDAL opens subdatasets that QGIS does not know.
                raise PanFuseError(f"{form.field(name)} cannot be {value!r}. Change it.")

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        parameters = self.preprocessParameters(parameters)
        self._warnings = ignored(self, parameters)
        form = Form(self, parameters, context)
        try:
            self._job = self.plan(form)
        except PanFuseError as error:
            # Raised from here, QGIS would replace the message with "There were errors".
            self._job = partial(_refuse, error)
        self._loads, self._layer_files = form.loads, form.layer_files
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        shown = Feedback() if feedback is None else _Shown(feedback)
        for warning in self._warnings:
            shown.warning(warning)
        try:
            return self._job(shown)
        except Cancelled:
            self._loads, self._layer_files = {}, []
            return {}
        except PanFuseError as error:
            message = str(error)
        except MemoryError:
            message = (
                "There is not enough memory. Lower Tile size (TILE_SIZE) or Threads (THREADS) "
                "among the advanced parameters, or choose fewer bands."
            )
        raise QgsProcessingException(message)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        refresh_layers(self._layer_files, context)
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
