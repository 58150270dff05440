"""Processing parameters, made from declarations."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..core.settings import Bounded, Choice, Flag, Parameter, Settings

EXTENT_HELP = "Process only this area. The pixels equal those of a run on the whole scene."
_OPTION_ORDER = (
    *("ALIGN", "ALIGN_MODEL", "RATIO", "RESAMPLING", "NODATA", "DATA_TYPE", "STRETCH"),
    *("CREATION_OPTIONS", "COG", "OVERVIEWS", "TILE_SIZE", "THREADS"),
)
_SHARP_INPUTS = {
    "PAN": ("Panchromatic (sharp) layer", "The image with the small pixels."),
    "SAR": ("Radar (SAR) layer", "Backscatter as power, amplitude or decibels."),
}


def add(
    algorithm: QgsProcessingAlgorithm,
    definition: QgsProcessingParameterDefinition,
    help: str,
    advanced: bool = False,
) -> None:
    definition.setHelp(html.escape(help, quote=False))
    if advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    algorithm.addParameter(definition)


def add_declared(algorithm: QgsProcessingAlgorithm, parameters: Iterable[Parameter[Any]]) -> None:
    for parameter in parameters:
        add(algorithm, _definition(parameter), parameter.help, parameter.advanced)


def add_raster(
    algorithm: QgsProcessingAlgorithm, name: str, label: str, help: str, optional: bool = False
) -> None:
    add(algorithm, QgsProcessingParameterRasterLayer(name, label, optional=optional), help)


def add_band(algorithm: QgsProcessingAlgorithm, layer: str, advanced: bool = False) -> None:
    """`<layer>_BAND`. Were it not optional, QGIS 3.22 would demand it in spite of its default."""
    definition = QgsProcessingParameterBand(f"{layer}_BAND", f"{layer} band", 1, layer, True)
    add(algorithm, definition, f"The band of the {layer} layer to use.", advanced)


def add_ms_bands(algorithm: QgsProcessingAlgorithm, advanced: bool = False) -> None:
    """`BANDS` and `MS_MORE`."""
    add(
        algorithm,
        QgsProcessingParameterBand("BANDS", "MS bands (by default all)", None, "MS", True, True),
        "The bands of the multispectral layer to use, in output order. By default all but alpha.",
        advanced,
    )
    raster = QgsProcessing.SourceType.TypeRaster
    add(
        algorithm,
        QgsProcessingParameterMultipleLayers(
            "MS_MORE", "Further MS layers (one file per band)", raster, optional=True
        ),
        "For one file per band: these layers are stacked after the multispectral layer.",
        advanced,
    )


def add_pair(algorithm: QgsProcessingAlgorithm, sharp: str = "PAN") -> None:
    """The fusion inputs, which `Form.pair` reads."""
    add_raster(algorithm, sharp, *_SHARP_INPUTS[sharp])
    add_band(algorithm, sharp)
    add_raster(algorithm, "MS", "Multispectral layer", "The image with the colours to sharpen.")
    add_ms_bands(algorithm)


def add_options(
    algorithm: QgsProcessingAlgorithm, options: type[Settings], extent_help: str = ""
) -> None:
    """Common options, those that change the result first; with `extent_help`, EXTENT too."""
    declared = sorted(options.parameters(), key=lambda item: _OPTION_ORDER.index(item.name))
    add_declared(algorithm, [item for item in declared if item.name.startswith("ALIGN")])
    if extent_help:
        extent = QgsProcessingParameterExtent("EXTENT", "Extent", optional=True)
        add(algorithm, extent, extent_help, advanced=True)
    add_declared(algorithm, [item for item in declared if not item.name.startswith("ALIGN")])


def add_raster_output(
    algorithm: QgsProcessingAlgorithm, name: str, label: str, help: str, optional: bool = False
) -> None:
    definition = QgsProcessingParameterRasterDestination(name, label, None, optional, not optional)
    add(algorithm, definition, help)


def _definition(parameter: Parameter[Any]) -> QgsProcessingParameterDefinition:
    name, label, default = parameter.name, parameter.label, parameter.plain(parameter.default)
    optional = parameter.optional
    if isinstance(parameter, Choice):
        options = [option.value for option in parameter.options]
        return QgsProcessingParameterEnum(
            name, label, options, defaultValue=default, optional=optional
        )
    if isinstance(parameter, Flag):
        return QgsProcessingParameterBoolean(name, label, default, optional)
    if not isinstance(parameter, Bounded):
        return QgsProcessingParameterString(name, label, default or None, optional=True)
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if parameter.whole else kinds.Double
    number = QgsProcessingParameterNumber(name, label, kind, default, optional=optional)
    if math.isfinite(parameter.low):
        number.setMinimum(parameter.low)
    if math.isfinite(parameter.high):
        number.setMaximum(parameter.high)
    return number
