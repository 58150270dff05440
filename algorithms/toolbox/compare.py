"""`panfuse:compare`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputString,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFileDestination,
)

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.spelling import names
from ..fusion.catalogue import METHODS, method_named
from ..fusion.method import Family
from ..jobs.compare import CompareOptions, CompareSettings, compare_files
from ..report.comparison_page import comparison_page
from ..report.comparison_table import comparison_csv
from . import widgets
from .base import About, Algorithm, Job
from .form import Form
from .fusion import FUSION_TAGS

_ABOUT = About(
    "compare",
    "Which method suits my scene? (compare)",
    Family.SHARPEN.name.lower(),
    Family.SHARPEN.value,
    "Tries the methods on parts of your scene, ranks them, and writes a report with pictures."
    "\n\nEach method is tested twice: on a coarser copy of the two images, where your MS is the "
    "truth, and at full resolution. Plain cubic enlargement takes part too, so that you can see "
    "whether sharpening helps at all. It takes seconds, however large the scene is.\n\n"
    "If the sharp layer is a radar image, the methods for radar are compared instead.",
    tags=("report", "ranking", "best method", "benchmark", "wald", "quality", *FUSION_TAGS),
)


class CompareAlgorithm(Algorithm):
    def __init__(self) -> None:
        super().__init__(_ABOUT)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        widgets.add_pair(self)
        widgets.add_sharp_bands(self, beside_one_band=True)
        labels = [f"{method.id}: {method.title}" for method in METHODS]
        slow = ", ".join(method.id for method in METHODS if not method.quick)
        widgets.add(
            self,
            QgsProcessingParameterEnum(
                "METHODS", "Methods (by default the quick ones)", labels, True, optional=True
            ),
            f"If you choose none, all are tried except the slow ones ({slow}). For radar, sarblend "
            "and the four rules of sarfusion are tried. On the command line you can give ids, as "
            "in METHODS=sharpen,brovey.",
        )
        widgets.add_options(
            self,
            CompareOptions,
            "Compare within this area. The fused output still covers the whole scene.",
        )
        widgets.add_declared(self, CompareSettings.parameters())
        for name, label, files, help_text in (
            ("REPORT", "Report", "HTML files (*.html)", "One HTML file that works offline."),
            ("TABLE", "Table", "CSV files (*.csv)", "The ranking, with one row per method."),
        ):
            definition = QgsProcessingParameterFileDestination(name, label, files, optional=True)
            widgets.add(self, definition, help_text)
        widgets.add_raster_output(
            self,
            "OUTPUT",
            "Scene by the best method",
            "The whole scene, fused by the winner.",
            True,
        )
        self.addOutput(QgsProcessingOutputString("BEST_METHOD", "Best method"))

    def normalised(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """METHODS may hold ids. REPORT and TABLE are made unless they are skipped."""
        documents = {"REPORT": "TEMPORARY_OUTPUT", "TABLE": "TEMPORARY_OUTPUT"}
        parameters, given = (
            super().normalised({**documents, **parameters}),
            parameters.get("METHODS"),
        )
        if isinstance(given, (str, list, tuple)):
            positions = {method.id: place for place, method in enumerate(METHODS)}
            words = [word for word in names(given) if word != "cubic"]
            chosen = [int(word) if word.isdigit() else positions.get(word, word) for word in words]
            parameters["METHODS"] = chosen or None
        return parameters

    def plan(self, form: Form) -> Job:
        given, area = form.pair(), form.area()
        methods = [_method_id(word) for word in names(form.value("METHODS"))]
        settings, options = form.settings(CompareSettings), form.settings(CompareOptions)
        report, table = form.file_output("REPORT"), form.file_output("TABLE")
        output = form.raster_output("OUTPUT")
        look = form.style_like(output, "MS", form.bands("BANDS"), "Fused")

        def run(feedback: Feedback) -> dict[str, Any]:
            documents = [(report, comparison_page), (table, comparison_csv)]
            result = compare_files(
                given, methods, settings, options, feedback, documents, output, area
            )
            look.title = result.winner.title
            files = {"REPORT": report, "TABLE": table, "OUTPUT": output}
            made = {name: path for name, path in files.items() if path}
            return {**made, "BEST_METHOD": result.winner.method.id}

        return run


def _method_id(word: str) -> str:
    if not word.isdigit():
        return method_named(word).id
    if int(word) >= len(METHODS):
        raise PanFuseError(
            f"Methods (METHODS) holds {word}. Give ids, or numbers from 0 to {len(METHODS) - 1}."
        )
    return METHODS[int(word)].id
