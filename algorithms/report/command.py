"""The `qgis_process` line that runs the winner of a comparison."""

from __future__ import annotations

import os
import re
import shlex
from typing import Any

from ..jobs.compare import Comparison
from ..raster.read.layer import LayerLike, as_layer


def winner_command(comparison: Comparison, windows: bool = os.name == "nt") -> str:
    given, winner = comparison.given, comparison.winner
    sharp = winner.method.sharp_input
    pairs: list[tuple[str, Any]] = [(sharp, _path(given.pan)), ("MS", _path(given.ms))]
    if given.pan_band not in (None, 1):
        pairs.append((f"{sharp}_BAND", given.pan_band))
    if given.pan_bands:
        pairs.append(("PAN_BANDS", ",".join(map(str, given.pan_bands))))
    pairs += [("PAN_MORE", _path(layer)) for layer in given.pan_more]
    if given.bands:
        pairs.append(("BANDS", ",".join(map(str, given.bands))))
    pairs += [("MS_MORE", _path(layer)) for layer in given.ms_more]
    pairs += [*winner.settings.items(), *comparison.common.items(), ("OUTPUT", "fused.tif")]
    quote = _for_cmd if windows else shlex.quote
    arguments = " ".join(quote(f"{name}={value}") for name, value in pairs)
    return f"qgis_process run panfuse:{winner.method.id} -- {arguments}"


def _path(layer: LayerLike) -> str:
    source = as_layer(layer).source
    return os.path.abspath(source) if os.path.exists(source) else source


def _for_cmd(argument: str) -> str:
    if re.fullmatch(r"[\w=.:\\/-]+", argument):
        return argument
    # Even in quotes cmd expands %NAME%; a caret escapes the sign, but only outside them.
    return '"' + argument.replace('"', '""').replace("%", '"^%"') + '"'
