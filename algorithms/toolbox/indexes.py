"""The Processing algorithms that put numbers on a fused image: each index, and `assess`."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from qgis.core import (
    QgsProcessingOutputDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBand,
    QgsProcessingParameterFileDestination,
)

from ..core.feedback import Feedback
from ..jobs.assess import measure_files
from ..jobs.assess_inputs import AssessInput, AssessOptions
from ..jobs.options import ReadOptions
from ..quality.catalogue import INDEXES
from ..quality.evaluate import Assessment
from ..quality.index import Index, Ratio
from ..quality.subject import Input
from ..report.assessment import assess_and_report
from ..report.index_table import log_lines
from . import widgets
from .base import About, Algorithm, Job
from .form import Form

ASSESSMENT_GROUP = ("assessment", "Quality assessment")
QUALITY_TAGS = ("quality", "index", "metric", "accuracy", "evaluate", "fusion")
_WITH_REFERENCE = ("reference_indexes", "Quality indexes with a reference")
_WITHOUT_REFERENCE = ("no_reference_indexes", "Quality indexes without a reference")
_LAYERS = {
    Input.REFERENCE: (
        "Reference layer",
        "The true image. In Wald's protocol, that is the original MS. A reference with larger "
        "pixels is enlarged by cubic resampling.",
    ),
    Input.PAN: ("Panchromatic (sharp) layer", "The sharp image that was fused."),
    Input.MS: ("Multispectral layer", "The image that was sharpened, at its own resolution."),
}
_DOCUMENTS = (
    (
        "TABLE",
        "Table of indexes",
        "CSV files (*.csv)",
        "One row for each index, with its value overall and for each band.",
    ),
    (
        "REPORT",
        "Report",
        "HTML files (*.html)",
        "One HTML file with a verdict, pictures and charts. If the MS is given, it also scores "
        "cubic enlargement, which about doubles the time.",
    ),
)

_ASSESS = About(
    "assess",
    "Assess a fused image (all indexes)",
    *ASSESSMENT_GROUP,
    "Measures the quality of a fused image from any tool, and writes a report with a verdict."
    "\n\nGive the panchromatic and the multispectral layer that were fused, to learn whether the "
    "result has the detail of the one and keeps the values of the other (D_rho, HQNR and more). "
    "Give a reference layer, to measure its error (ERGAS, SAM, Q2n and more). Indexes that lack "
    "an input are skipped, and the log says why."
    "\n\nA true reference exists only at reduced resolution (Wald's protocol): degrade the pair, "
    "fuse the result, and give the original MS as the reference."
    "\n\nNoData is left out, and scale and offset tags are applied. Each index also has an "
    "algorithm of its own, whose help says how to read it.",
    tags=("wald", "table", "validate", *QUALITY_TAGS, *(index.id for index in INDEXES)),
)


class IndexAlgorithm(Algorithm):
    def __init__(self, index: type[Index]) -> None:
        has_reference = Input.REFERENCE in index.needs
        group = _WITH_REFERENCE if has_reference else _WITHOUT_REFERENCE
        kind = ("full reference",) if has_reference else ("no reference", "full resolution")
        tags = (*index.tags, *kind, *QUALITY_TAGS)
        super().__init__(About(index.id, index.title, *group, index.help(), index.citation, tags))
        self._index = index

    def createInstance(self) -> IndexAlgorithm:
        return IndexAlgorithm(self._index)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        index = self._index
        _add_layers(self, index.needs, optional=False)
        if index.ratio_use is not Ratio.UNUSED:
            if Input.MS not in index.needs:
                help = (
                    "The image that was sharpened. It tells the resolution ratio and the alignment."
                )
                widgets.add_raster(self, "MS", "Multispectral layer (for the ratio)", help, True)
            widgets.add_declared(self, [AssessOptions.ratio])
        widgets.add_declared(self, index.parameters())
        widgets.add_options(self, ReadOptions)
        if index.map_shows:
            widgets.add_raster_output(self, "MAP", f"Map of {index.label}", index.map_shows, True)
        self.addOutput(QgsProcessingOutputNumber("VALUE", index.label))
        for name, label, _ in index.conversions:
            self.addOutput(QgsProcessingOutputNumber(name, label))
        if index.has_bands:
            self.addOutput(_list_output("PER_BAND", f"{index.label} of each band"))

    def plan(self, form: Form) -> Job:
        given, index = _given(form, self), form.settings(self._index)
        options = form.settings(AssessOptions)
        for role in index.needs:
            form.layer(role.name)
        map_output = form.raster_output("MAP") if index.map_shows else ""
        if map_output:
            form.style_like(map_output, None, None, f"Map of {index.label}")

        def run(feedback: Feedback) -> dict[str, Any]:
            score = measure_files(given, index, options, feedback, map_output)
            feedback.info(log_lines(Assessment({index.id: score}))[0])
            results: dict[str, Any] = {"VALUE": score.value}
            results.update({name: score.value * factor for name, _, factor in index.conversions})
            if index.has_bands:
                results["PER_BAND"] = list(score.per_band)
            return {**results, "MAP": map_output} if map_output else results

        return run


class AssessAlgorithm(Algorithm):
    def __init__(self) -> None:
        super().__init__(_ASSESS)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        _add_layers(self, _LAYERS, optional=True)
        declared = {item.name: item for index in INDEXES for item in index.parameters()}
        widgets.add_declared(self, [AssessOptions.ratio, *declared.values()])
        widgets.add_options(self, ReadOptions)
        for name, label, files, help_text in _DOCUMENTS:
            definition = QgsProcessingParameterFileDestination(name, label, files, optional=True)
            widgets.add(self, definition, help_text)
        for index in INDEXES:
            self.addOutput(QgsProcessingOutputNumber(index.id.upper(), index.label))

    def plan(self, form: Form) -> Job:
        given, options = _given(form, self), form.settings(AssessOptions)
        indexes = [form.settings(index) for index in INDEXES]
        table, report = form.file_output("TABLE"), form.file_output("REPORT")
        form.load_table(table, "Quality indexes")

        def run(feedback: Feedback) -> dict[str, Any]:
            scores = assess_and_report(given, indexes, options, feedback, table, report).scores
            # Scripts may look up any index, and expect None for one that was skipped. A report
            # says why it was, so with one (as in the dialog) the results hold only real values.
            results: dict[str, Any] = {} if report else {i.id.upper(): None for i in indexes}
            results.update({name.upper(): score.value for name, score in scores.items()})
            files = {"TABLE": table, "REPORT": report}
            return {**results, **{name: path for name, path in files.items() if path}}

        return run


def _add_layers(algorithm: Algorithm, roles: Collection[Input], optional: bool) -> None:
    widgets.add_raster(algorithm, "FUSED", "Fused layer", "The image to judge, from any tool.")
    for role in roles:
        widgets.add_raster(algorithm, role.name, *_LAYERS[role], optional)
    if Input.PAN in roles:
        help = (
            "The band to use, if the sharp layer has several. By default the bands that a PanFuse "
            "output records are used, or else the first."
        )
        widgets.add(
            algorithm,
            QgsProcessingParameterBand("PAN_BAND", "PAN band", None, "PAN", True),
            help,
            True,
        )
        widgets.add_sharp_bands(algorithm, beside_one_band=True)
    spectral = [role.name for role in roles if role is not Input.PAN]
    words = ["MS" if name == "MS" else name.lower() for name in spectral]
    if spectral:
        help = (
            f"The {' and '.join(words)} bands that the fused image holds, in its order. By "
            "default these are the bands that a PanFuse output records, or else all except alpha."
        )
        widgets.add_bands(algorithm, "BANDS", "Bands that were fused", spectral[0], help, True)
    for name, word in zip(spectral, words):
        help = (
            "If each band has its own file, choose the other files here. Their bands follow "
            f"those of the {word} layer."
        )
        widgets.add_rasters(algorithm, f"{name}_MORE", f"Further {word} layers", help, True)


def _given(form: Form, algorithm: Algorithm) -> AssessInput:
    declared = {definition.name() for definition in algorithm.parameterDefinitions()}
    reference, pan, ms = (
        form.optional_layer(role.name) if role.name in declared else None for role in _LAYERS
    )
    return AssessInput(
        form.layer("FUSED"),
        reference,
        pan,
        ms,
        form.optional_band("PAN_BAND"),
        form.bands("BANDS"),
        form.layers("MS_MORE"),
        form.layers("REFERENCE_MORE"),
        form.bands("PAN_BANDS"),
        form.layers("PAN_MORE"),
    )


def _list_output(name: str, label: str) -> QgsProcessingOutputDefinition:
    """Processing has no type for a list of numbers, but passes one on whatever the type says."""
    return QgsProcessingOutputString(name, label)
