"""The `qgis_process` line that runs the winner of a comparison."""

from __future__ import annotations

import os
import re
import shlex
from pathlib import PureWindowsPath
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
    quote = for_cmd if windows else shlex.quote
    arguments = " ".join(quote(f"{name}={value}") for name, value in pairs)
    program = for_cmd(_windows_program()) if windows else "qgis_process"
    return f"{program} run panfuse:{winner.method.id} -- {arguments}"


def _path(layer: LayerLike) -> str:
    source = as_layer(layer).source
    return os.path.abspath(source) if os.path.exists(source) else source


def _windows_program() -> str:
    """QGIS's installers name the script after their edition, and do not put it on the PATH."""
    edition = PureWindowsPath(os.environ.get("QGIS_PREFIX_PATH", "")).name
    script = f"qgis_process-{edition if edition.startswith('qgis') else 'qgis'}.bat"
    path = os.path.join(os.environ.get("OSGEO4W_ROOT", ""), "bin", script)
    return path if os.path.isabs(path) and os.path.isfile(path) else script


def for_cmd(argument: str) -> str:
    """Quoted so that cmd, a .bat file that passes it on, and the program all leave it whole."""
    if re.fullmatch(r"[\w=.:\\/-]+", argument):
        return argument
    parts = argument.split('"')
    for place, part in enumerate(parts):
        if place % 2:  # The program sees \" as text, but to cmd it ends the quotes.
            part = re.sub(r"(\\*)([&|<>^()]+)", r'\1\1"\2"', part).replace("%", "^%")
        else:  # Even in quotes cmd expands %NAME%. A caret prevents that, but only outside them.
            part = re.sub(r"(\\*)(%+)", lambda m: f'{m[1] * 2}"{"^%" * len(m[2])}"', part)
        parts[place] = re.sub(
            r"\\+$", r"\g<0>\g<0>", part
        )  # Backslashes before a quote count half.
    return '"' + '\\"'.join(parts) + '"'
