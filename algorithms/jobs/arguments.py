"""The arguments of the Python functions, turned into what the jobs take."""

from __future__ import annotations

import inspect
import math
import os
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar, Union, cast

from ..core.errors import PanFuseError
from ..core.spelling import Bands, band_number, band_numbers, listed
from ..raster.read.layer import Layer
from .pair import Area, PairInput

PathLike = Union[str, "os.PathLike[str]"]
Paths = Union[PathLike, Iterable[PathLike], None]
F = TypeVar("F", bound=Callable[..., Any])

_SYNONYMS = {"sar": "pan", "sar_band": "pan_band"}


def any_case(function: F) -> F:
    """Let a function take its keywords in any case.

    A keyword that names an argument which is already given goes on to `**parameters`: that is how
    `sarfusion`'s METHOD differs from the `method` of `fuse`.
    """
    declared = inspect.signature(function).parameters.values()
    own = [item.name for item in declared if item.kind is not item.VAR_KEYWORD]

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        spelled: dict[str, Any] = {}
        for key in sorted(keywords, key=lambda key: key not in own):
            name = _SYNONYMS.get(key.lower(), key.lower())
            if name not in own:
                name = key.upper()
            elif name in own[: len(arguments)] or name in spelled:
                name = "METHOD" if name == "method" else ""
            if not name or name in spelled:
                raise PanFuseError(f"{key.upper()} is given twice. Give it once.")
            spelled[name] = keywords[key]
        return function(*arguments, **spelled)

    return cast(F, call)


def layer(given: Any, field: str) -> Layer:
    if isinstance(given, Layer):
        return given
    if not isinstance(given, (str, bytes, os.PathLike)):
        raise PanFuseError(
            f"{field} is of type {type(given).__name__}, but must be the path of a file."
        )
    return Layer(os.fsdecode(given))


def layers(given: Paths, field: str) -> list[Layer]:
    """From one path or several."""
    return [layer(item, field) for item in listed(given) if item != ""]


def pair(
    pan: PathLike,
    ms: PathLike,
    pan_band: Bands,
    bands: Bands,
    ms_more: Paths,
    pan_bands: Bands,
    pan_more: Paths,
) -> PairInput:
    return PairInput(
        layer(pan, "PAN"),
        layer(ms, "MS"),
        band_number(pan_band, "PAN_BAND"),
        band_numbers(bands, "BANDS"),
        layers(ms_more, "MS_MORE"),
        band_numbers(pan_bands, "PAN_BANDS"),
        layers(pan_more, "PAN_MORE"),
    )


def area(extent: Any) -> Area | None:
    """Text is refused: Processing writes an extent's numbers in another order."""
    if extent is None:
        return None
    try:
        left, bottom, right, top = map(float, listed(extent))
        if not all(map(math.isfinite, (left, bottom, right, top))):
            raise ValueError(extent)
    except (TypeError, ValueError):
        raise PanFuseError(
            f"EXTENT is {extent!r}, but must be four numbers: (x min, y min, x max, y max)."
        ) from None
    return Area((left, bottom, right, top))
