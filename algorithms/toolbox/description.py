"""An algorithm's parameters in words, for its help, its help page and the reference."""

from __future__ import annotations

import html
import re

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition

from .form import is_optional

HEADINGS = ("Parameter", "Takes", "Default", "Meaning")
_DEFAULT = " Default: "
_KINDS = {
    "multilayer": "rasters",
    "rasterDestination": "raster to write",
    "fileDestination": "file to write",
    "boolean": "true or false",
    "string": "text",
}


def with_default(help: str, definition: QgsProcessingParameterDefinition) -> str:
    """`qgis_process help` prints a parameter's help, but in QGIS 3.22 not its default."""
    default = _default(definition)
    return f"{help}{_DEFAULT}{default}." if default else help


def row(definition: QgsProcessingParameterDefinition) -> tuple[str, str, str, str]:
    """The cells under `HEADINGS`, in Markdown."""
    default = _default(definition) or ("not set" if is_optional(definition) else "required")
    help = definition.help().rsplit(_DEFAULT, 1)[0]
    name = f"{escaped(definition.description())}, `{definition.name()}`"
    return name, escaped(_takes(definition)), escaped(default), escaped(html.unescape(help))


def summary(algorithm: QgsProcessingAlgorithm) -> str:
    """The text beside its dialog, in Markdown."""
    return escaped(html.unescape(algorithm.shortHelpString())).replace("\n", "\n\n")


def escaped(text: str) -> str:
    return re.sub(r"([\\<*`]|\](?=\())", r"\\\1", text)


def _default(definition: QgsProcessingParameterDefinition) -> str:
    default = definition.defaultValue()
    if not isinstance(default, (int, float, str)):
        return ""
    if definition.type() == "enum":
        return f"{default} ({definition.options()[default]})"
    if isinstance(default, bool):
        return str(default).lower()
    return f"{default:g}" if isinstance(default, float) else str(default)


def _takes(definition: QgsProcessingParameterDefinition) -> str:
    kind = definition.type()
    if kind == "enum":
        return "; ".join(f"{place}: {label}" for place, label in enumerate(definition.options()))
    if kind == "number":
        low, high = definition.minimum(), definition.maximum()
        ends = [f"from {low:g}"] * (low > -1e300) + [f"to {high:g}"] * (high < 1e300)
        return " ".join(["number", *ends])
    return "bands" if kind == "band" and definition.allowMultiple() else _KINDS.get(kind, str(kind))
