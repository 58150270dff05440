"""An input as the user describes it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Union

from ...core.errors import PanFuseError


@dataclass(frozen=True)
class Layer:
    """A GDAL source, and what a QGIS layer's properties can add to it. Bands count from 1."""

    source: str
    crs: str | None = None  # WKT that overrides the file's
    fill_ranges: Mapping[int, Sequence[tuple[float, float]]] = field(default_factory=dict)
    untagged_bands: frozenset[int] = frozenset()  # Their nodata tag is switched off.
    open_options: tuple[str, ...] = ()


LayerLike = Union[Layer, str, "os.PathLike[str]"]


def as_layer(layer: LayerLike) -> Layer:
    if isinstance(layer, Layer):
        return layer
    if not isinstance(layer, (str, bytes, os.PathLike)):
        raise PanFuseError(f"An input is a {type(layer).__name__}. Give the path of a raster.")
    return Layer(os.fsdecode(layer))
