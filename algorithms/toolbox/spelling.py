"""Parameters as people type them in a script or on the command line, turned into QGIS's form."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
)

from ..core.errors import PanFuseError
from ..core.settings import Choice, Flag, Parameter
from ..core.spelling import band_numbers


def respelled(
    algorithm: QgsProcessingAlgorithm,
    declared: Mapping[str, Parameter[Any]],
    parameters: Mapping[str, Any],
) -> dict[str, Any]:
    """Names in capitals, options as positions and bands as lists. Mistakes are left as they are."""
    definitions = {item.name(): item for item in algorithm.parameterDefinitions()}
    spelled = dict(parameters)
    for key in parameters:
        if key.upper() in definitions and key.upper() not in spelled:
            spelled[key.upper()] = spelled.pop(key)
    for name, definition in definitions.items():
        value, parameter = spelled.get(name), declared.get(name)
        with suppress(PanFuseError, ValueError):
            if isinstance(value, str) and isinstance(parameter, (Choice, Flag)):
                spelled[name] = parameter.plain(parameter.parse(value))
            elif definition.type() == "band" and definition.allowMultiple() and value is not None:
                spelled[name] = band_numbers(value, name)
    return spelled


def ignored(algorithm: QgsProcessingAlgorithm, parameters: Mapping[str, Any]) -> list[str]:
    """A sentence for each of the `respelled` parameters that the algorithm does not have."""
    known = [item.name() for item in algorithm.parameterDefinitions()]
    sentences = []
    for key in parameters:
        if key in known:
            continue
        if key.upper() in known:
            sentences.append(f"{key} is ignored, because {key.upper()} is given too.")
            continue
        close = get_close_matches(key.upper(), known, 1)
        advice = f"Did you mean {close[0]}?" if close else f"It has {', '.join(known)}."
        sentences.append(f"{key} is ignored: {algorithm.id()} has no such parameter. {advice}")
    return sentences


def leave_checks_to_the_algorithm(definition: QgsProcessingParameterDefinition) -> None:
    """qgis_process would call PAN missing when it is given as pan, before the algorithm sees it."""
    if QgsApplication.platform() == "qgis_process":
        definition.checkValueIsAcceptable = lambda *_: True


def is_acceptable(
    definition: QgsProcessingParameterDefinition, value: Any, context: QgsProcessingContext | None
) -> bool:
    """QGIS's own check, also where `leave_checks_to_the_algorithm` has switched it off."""
    return bool(type(definition).checkValueIsAcceptable(definition, value, context))
