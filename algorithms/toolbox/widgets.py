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
from .description import with_default
from .spelling import leave_checks_to_the_algorithm

EXTENT_HELP = (
    "Process only this area, for example as a quick trial. The pixels are the same as in a run on "
    "the whole scene. By default all of the area that the inputs share is processed."
)
ALL_BUT_ALPHA = "By default all are used, except an alpha band."
_OPTION_ORDER = (
    *("ALIGN", "ALIGN_MODEL", "RATIO", "RESAMPLING", "NODATA", "DATA_TYPE", "STRETCH"),
    *("CREATION_OPTIONS", "COG", "OVERVIEWS", "TILE_SIZE", "THREADS"),
)
_SHARP_INPUTS = {
    "PAN": (
        "Panchromatic (sharp) layer",
        "The image with the smaller pixels, usually the panchromatic band (PAN).",
    ),
    "SAR": (
        "Radar (SAR) layer",
        "Terrain-corrected radar backscatter, as power, amplitude or decibels.",
    ),
}


def add(
    algorithm: QgsProcessingAlgorithm,
    definition: QgsProcessingParameterDefinition,
    help: str,
    advanced: bool = False,
) -> None:
    definition.setHelp(html.escape(with_default(help, definition), quote=False))
    leave_checks_to_the_algorithm(definition)
    if advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    algorithm.addParameter(definition)


def add_declared(algorithm: QgsProcessingAlgorithm, parameters: Iterable[Parameter[Any]]) -> None:
    for parameter in parameters:
        algorithm.declared[parameter.name] = parameter
        add(algorithm, _definition(parameter), parameter.help, parameter.advanced)


def add_raster(
    algorithm: QgsProcessingAlgorithm, name: str, label: str, help: str, optional: bool = False
) -> None:
    add(algorithm, QgsProcessingParameterRasterLayer(name, label, optional=optional), help)


def add_band(algorithm: QgsProcessingAlgorithm, layer: str, advanced: bool = False) -> None:
    """`<layer>_BAND`."""
    label = f"{layer} band (by default the first)"
    definition = QgsProcessingParameterBand(f"{layer}_BAND", label, None, layer, True)
    help = f"The band to use, if the {layer} layer has several. By default it is the first."
    add(algorithm, definition, help, advanced)


def add_bands(
    algorithm: QgsProcessingAlgorithm,
    name: str,
    label: str,
    layer: str,
    help: str,
    advanced: bool = False,
) -> None:
    definition = QgsProcessingParameterBand(name, label, None, layer, True, True)
    add(algorithm, definition, help, advanced)


def add_rasters(
    algorithm: QgsProcessingAlgorithm, name: str, label: str, help: str, advanced: bool = False
) -> None:
    raster = QgsProcessing.SourceType.TypeRaster
    definition = QgsProcessingParameterMultipleLayers(name, label, raster, optional=True)
    add(algorithm, definition, help, advanced)


def add_sharp_bands(algorithm: QgsProcessingAlgorithm, beside_one_band: bool = False) -> None:
    """`PAN_BANDS` and `PAN_MORE`. Beside a `PAN_BAND` they are advanced parameters."""
    if beside_one_band:
        label, help = "Several sharp bands", "Choose these to use more than one sharp band."
    else:
        label, help = "Sharp bands (by default all)", f"The sharp bands to use. {ALL_BUT_ALPHA}"
    add_bands(algorithm, "PAN_BANDS", label, "PAN", help, beside_one_band)
    help = "If each sharp band has its own file, choose the other files here."
    label = "Further sharp layers (one file per band)"
    add_rasters(algorithm, "PAN_MORE", label, help, beside_one_band)


def add_ms_bands(algorithm: QgsProcessingAlgorithm) -> None:
    """`BANDS` and `MS_MORE`."""
    help = f"The multispectral bands to use, in the order of the output. {ALL_BUT_ALPHA}"
    add_bands(algorithm, "BANDS", "MS bands (by default all)", "MS", help)
    help = (
        "If each band has its own file, choose the other files here. In the output, their bands "
        "follow those of the multispectral layer."
    )
    add_rasters(algorithm, "MS_MORE", "Further MS layers (one file per band)", help)


def add_pair(algorithm: QgsProcessingAlgorithm, sharp: str = "PAN", several: bool = False) -> None:
    """The fusion inputs, which `Form.pair` reads. `several` is for several sharp bands."""
    if several:
        help = "The image with the smaller pixels, such as Sentinel-2's 10 m bands."
        add_raster(algorithm, sharp, "Sharp layer", help)
        add_sharp_bands(algorithm)
    else:
        add_raster(algorithm, sharp, *_SHARP_INPUTS[sharp])
        add_band(algorithm, sharp)
    help = "The multispectral image (MS), whose bands are to be sharpened."
    add_raster(algorithm, "MS", "Multispectral layer", help)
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


def add_shift_map(algorithm: QgsProcessingAlgorithm) -> None:
    """`SHIFT_MAP`, which `Form.shift_map` reads."""
    help = (
        "Shows how far the sharp image lay from the multispectral one across the scene. Band 1 is "
        "the shift in x and band 2 the shift in y, both in pixels of the sharp image."
    )
    add_raster_output(algorithm, "SHIFT_MAP", "Shift map", help, optional=True)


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
