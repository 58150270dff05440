"""The values that a user gave to an algorithm, as plain Python."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from typing import Any, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRasterRange,
)
from qgis.PyQt.QtCore import QVariant

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.settings import Settings
from ..core.spelling import band_number, band_numbers, decimal_comma_advice, field_name, listed
from ..jobs.pair import Area, PairInput
from ..raster.read.dataset import web_layer_error
from ..raster.read.inputs import Inputs
from ..raster.read.layer import Layer
from .loading import Load, short_name
from .styling import Look

S = TypeVar("S", bound=Settings)


class Form:
    """Reads parameters on the main thread. When only `checking`, it registers no outputs.

    A file that is not in the project is not loaded as a layer: QGIS would spend a third of a Brovey
    run on a stretch for it, and leave an .aux.xml beside it.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        checking: bool = False,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._checking = checking
        self.layer_files: list[str] = []  # Outputs that a layer may be showing
        self.loads: dict[str, Load] = {}

    def field(self, name: str) -> str:
        """How a message names a parameter."""
        definition = self._algorithm.parameterDefinition(name)
        return name if definition is None else field_name(definition.description(), name)

    def value(self, name: str) -> Any:
        """The value as given, an expression evaluated; None if it is not given, or not declared."""
        if self._algorithm.parameterDefinition(name) is None:
            return None
        value = self._parameters.get(name)
        if isinstance(value, QgsProperty):
            value, _ = value.value(self._context.expressionContext())
        if isinstance(value, QVariant):
            value = None if value.isNull() else value.value()
        return None if isinstance(value, (str, list)) and not value else value

    def values(self, declared: type[Settings]) -> dict[str, Any]:
        return {parameter.name: self.value(parameter.name) for parameter in declared.parameters()}

    def settings(self, declared: type[S]) -> S:
        return declared(**self.values(declared))

    def layer(self, name: str) -> Layer:
        layer = self.optional_layer(name)
        if layer is None:
            raise PanFuseError(f"{self.field(name)} is not set. Choose a raster layer or a file.")
        return layer

    def optional_layer(self, name: str) -> Layer | None:
        return None if self.value(name) is None else self._resolved(self.value(name))

    def layers(self, name: str) -> list[Layer]:
        # One by one: QGIS's own list drops the layers that fail to load, without a word.
        return [self._resolved(item) for item in listed(self.value(name))]

    def bands(self, name: str) -> list[int] | None:
        return band_numbers(self.value(name), self.field(name))

    def optional_band(self, name: str) -> int | None:
        band = band_number(self.value(name), self.field(name))
        return None if band == -1 else band  # The dialog's "Not set"

    def pair(self, sharp: str = "PAN") -> PairInput:
        """What `widgets.add_pair` asks for."""
        return PairInput(
            self.layer(sharp),
            self.layer("MS"),
            self.optional_band(f"{sharp}_BAND"),
            self.bands("BANDS"),
            self.layers("MS_MORE"),
            self.bands(f"{sharp}_BANDS"),
            self.layers(f"{sharp}_MORE"),
        )

    def area(self) -> Area | None:
        """EXTENT."""
        given = self.value("EXTENT")
        if given is None:
            return None
        box = self._algorithm.parameterAsExtent(self._parameters, "EXTENT", self._context)
        crs = self._algorithm.parameterAsExtentCrs(self._parameters, "EXTENT", self._context)
        typed = re.fullmatch(r"([-+.,;\deE\s]+)(?:\[\s*(.*?)\s*\])?\s*", str(given))
        if typed and typed[1].count(",") not in (0, 3):
            comma = decimal_comma_advice(typed[1]) if typed[1].count(",") > 3 else ""
            raise PanFuseError(
                f"{self.field('EXTENT')} is {given!r}, but must be four numbers separated by "
                f"commas: xmin,xmax,ymin,ymax. {comma}".rstrip()
            )
        if typed and typed[2] and not crs.isValid():
            raise PanFuseError(
                f"QGIS does not know the CRS of {self.field('EXTENT')}, {typed[2]}. Correct it."
            )
        # For bare numbers QGIS answers with the project's CRS; they are meant in the layer's.
        bare = typed and not typed[2]
        extent = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        return Area(extent, _wkt(crs) if crs.isValid() and not bare else None)

    def raster_output(self, name: str) -> str:
        """The path to write; empty for an optional output that is not wanted."""
        if self._checking:
            return ""
        path = str(self._algorithm.parameterAsOutputLayer(self._parameters, name, self._context))
        if not path and not is_optional(self._algorithm.parameterDefinition(name)):
            raise PanFuseError(
                f"{self.field(name)} is not set. Give a file name, or TEMPORARY_OUTPUT."
            )
        self.layer_files += [path] if path else []
        self._note_load(path)
        return path

    def shift_map(self) -> str:
        """The path for SHIFT_MAP; empty if it is not wanted."""
        path = self.raster_output("SHIFT_MAP")
        if path in self.loads:
            self.loads[path].look = Look(title="Shift map", subject=self._subject("MS"))
        return path

    def file_output(self, name: str) -> str:
        if self._checking:
            return ""
        return str(self._algorithm.parameterAsFileOutput(self._parameters, name, self._context))

    def load_table(self, path: str, title: str) -> None:
        """Have a CSV output loaded: QGIS offers no tick box for that."""
        project = self._context.project()
        if path and project is not None:
            vector = QgsProcessingUtils.LayerHint.Vector
            details = QgsProcessingContext.LayerDetails(title, project, "", vector)
            self.loads[path] = Load(details, False, Look(None, None, title, self._subject(None)))
            self.layer_files.append(path)

    def style_like(
        self, output: str, layer: str | None, bands: Sequence[int] | None, title: str
    ) -> Look:
        """Have the output, if it gets loaded, look like the layer in the parameter `layer`.

        `bands` are those of that layer that it holds. `title` helps to name a temporary output.
        """
        if output not in self.loads:
            return Look()
        like = self._project_layer(layer) if layer else None
        if like is not None and like.bandCount() == 1 and self.value(f"{layer}_MORE"):
            like = None  # The grey style of one band's file does not suit the stack.
        look = self.loads[output].look = Look(like, bands, title, self._subject(layer))
        return look

    def _subject(self, layer: str | None) -> str:
        """The name of the layer, file or product that a result is made from."""
        for name in filter(self.value, (layer or "", "INPUT", "FUSED")):
            found = self._project_layer(name)
            return short_name(str(self.value(name))) if found is None else str(found.name())
        return ""

    def _note_load(self, path: str) -> None:
        if path and self._context.willLoadLayerOnCompletion(path):
            details = self._context.layersToLoadOnCompletion()[path]
            labels = {item.description() for item in self._algorithm.parameterDefinitions()}
            self.loads[path] = Load(details, is_named=details.name not in {"", *labels})

    def _resolved(self, given: Any) -> Layer:
        if isinstance(given, QgsProcessingOutputLayerDefinition):  # An earlier step of a model
            given, _ = given.sink.value(self._context.expressionContext())
        if isinstance(given, QgsMapLayer):
            return _described(given, given.source())
        source, is_file = str(given), are_files(given)
        layer = QgsProcessingUtils.mapLayerFromString(source, self._context, not is_file)
        return Layer(source) if is_file and layer is None else _described(layer, source)

    def _project_layer(self, name: str) -> QgsRasterLayer | None:
        """The parameter's layer, if it is one already: a file has no style worth copying."""
        given = self.value(name)
        if isinstance(given, str):
            given = QgsProcessingUtils.mapLayerFromString(given, self._context, False)
        return given if isinstance(given, QgsRasterLayer) else None


def are_files(given: Any) -> bool:
    items = listed(given)
    return bool(items) and all(
        isinstance(item, str) and (os.path.isfile(item) or item.startswith("/vsi"))
        for item in items
    )


def is_optional(definition: QgsProcessingParameterDefinition) -> bool:
    return bool(definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional)


def _described(layer: QgsMapLayer | None, source: str) -> Layer:
    """The layer's source, with what its properties add."""
    if not isinstance(layer, QgsRasterLayer) or not layer.isValid():
        with Inputs(Feedback()) as inputs:
            inputs.open(source)  # QGIS gives no reason; this raises one.
        return Layer(source)
    if layer.providerType() in ("wms", "wcs", "arcgismapserver", "arcgisimageserver"):
        raise web_layer_error(layer.name())
    if layer.providerType() != "gdal":
        raise PanFuseError(
            f"{layer.name()} is not stored in a file. Export it as a GeoTIFF, and use that."
        )
    provider, source, options = layer.dataProvider(), layer.source(), ()
    if "|" in source and not os.path.exists(source):
        options = QgsProviderRegistry.instance().decodeUri("gdal", source).get("openOptions") or ()
        source = source.split("|")[0]
    numbers = range(1, layer.bandCount() + 1)
    return Layer(
        source,
        _wkt(layer.crs()) if layer.crs().isValid() and layer.crs() != provider.crs() else None,
        {n: _nodata_ranges(provider.userNoDataValues(n)) for n in numbers},
        frozenset(
            n
            for n in numbers
            if provider.sourceHasNoDataValue(n) and not provider.useSourceNoDataValue(n)
        ),
        tuple(options),
    )


def _wkt(crs: QgsCoordinateReferenceSystem) -> str:
    """By default QGIS gives WKT1, or nothing for a CRS that WKT1 cannot express."""
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def _nodata_ranges(ranges: list[QgsRasterRange]) -> list[tuple[float, float]]:
    """QGIS writes an open end as NaN. NaN at both ends is the value NaN, always NoData."""
    ends = [(item.min(), item.max()) for item in ranges]
    return [
        (-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)
        for low, high in ends
        if not (math.isnan(low) and math.isnan(high))
    ]
