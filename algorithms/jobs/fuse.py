"""Fusing two files into a third."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.placement import SAME_SIZE
from ..core.stream import tile_size
from ..core.window import Window
from ..fusion.method import Method
from ..fusion.methods.cubic import CubicEnlargement
from ..fusion.scene import Align
from ..raster.read.inputs import Inputs
from ..raster.write.staging import refuse_repeats
from ..raster.write.writer import Layout
from . import provenance
from .assembly import Fusion, planes_of
from .budget import Budget
from .coverage import Losses
from .fitting import FusionOptions
from .output import encoding_for, open_output
from .pair import Area, Pair, PairInput, open_pair
from .preview import is_preview, write_preview
from .shift_map import shift_map_written

_FIT_SHARE = 0.08


def fuse_files(
    given: PairInput,
    output: os.PathLike[str] | str,
    method: Method,
    options: FusionOptions,
    feedback: Feedback,
    area: Area | None = None,
    shift_map: os.PathLike[str] | str | None = None,
) -> Pair:
    """Write the fused image. The pair that is returned is closed: it only describes the inputs."""
    with Inputs(feedback.part(0, 0), options.nodata) as inputs:
        optical, several = method.sharp_input == "PAN", method.several_sharp
        pair = open_pair(inputs, given, options.ratio, optical, options.threads, several, area)
        write_fused(pair, inputs, output, method, options, feedback, area, shift_map)
    return pair


def write_fused(
    pair: Pair,
    inputs: Inputs,
    output: os.PathLike[str] | str,
    method: Method,
    options: FusionOptions,
    feedback: Feedback,
    area: Area | None = None,
    shift_map: os.PathLike[str] | str | None = None,
) -> None:
    _check_sharp_bands(pair, method, feedback)
    window = pair.window(area, feedback)
    options = _kept_in_register(pair, options)
    refuse_repeats([output, shift_map])
    with shift_map_written(shift_map, pair, window, inputs.files, method, options, feedback):
        if is_preview(output, method):
            write_preview(pair, inputs.files, output, method, options, window, feedback)
            return
        findings = _write_pixels(pair, inputs, output, method, options, window, feedback)
    feedback.info(f"Done: {_summary(pair, method, options, findings)}, and saved as {output}.")


def _write_pixels(
    pair: Pair,
    inputs: Inputs,
    output: os.PathLike[str] | str,
    method: Method,
    options: FusionOptions,
    window: Window,
    feedback: Feedback,
) -> dict[str, Any]:
    """Returns the method's findings."""
    count, encoding = len(pair.ms.bands), encoding_for(options, pair.ms, pair.pan)
    budget = Budget(
        planes_of(method, pair),
        count,
        encoding.dtype.itemsize,
        lambda side: inputs.cache_memory(side / pair.overlap.shape[0]),
    )
    side = tile_size(count, options.tile_size, budget.side(method.largest_tile))
    layout = Layout(pair.grid.crop(window), pair.ms.bands, encoding, side, options, pair.ms.units)
    with open_output(output, layout, inputs.files, feedback) as out:
        rows, cols = window.shape
        feedback.info(
            f"{method.title}: {count} bands to {cols} x {rows} pixels, at ratio {_ratios(pair)}."
        )
        with inputs.keeping_patches():
            fusion = Fusion.fitted(pair, method, options, window, out.feedback.part(0, _FIT_SHARE))
        parameters = {**method.plain(), **options.recorded(), **pair.recorded(method.sharp_input)}
        out.writer.tags = provenance.tags(method.id, parameters, fusion.findings, pair.scene.ratio)
        losses = Losses([pair.layers.sharp, pair.layers.ms], pair.pan, feedback)
        budget = replace(budget, planes=budget.planes + fusion.field_planes)
        out.fill_in_strips(
            lambda tile: losses.counting(fusion.in_strips(tile)),
            window,
            out.feedback.part(_FIT_SHARE, 1),
            options.threads or budget.threads(side),
            "For a quick trial, cancel and set Extent (EXTENT) to a small area.",
            fallback=fusion.enlarged,
        )
        losses.report()
    return fusion.findings


def _kept_in_register(pair: Pair, options: FusionOptions) -> FusionOptions:
    """Where the sharp image's own bands are in the output, the others have to move to them."""
    own = {band.stored_in for band in pair.pan.bands}
    if options.align is Align.MOVE_PAN and any(band.stored_in in own for band in pair.ms.bands):
        return type(options)(**{**options.given, "ALIGN": Align.MOVE_MS})
    return options


def _summary(pair: Pair, method: Method, options: FusionOptions, findings: dict[str, Any]) -> str:
    changed = sum(len(group.places) for group in pair.sharpened)
    copied = len(pair.ms.data_places) - changed
    if not changed:
        return f"{_bands_were(copied)} stacked unchanged"
    finer = f"to pixels {_ratios(pair)} times as fine"
    if method.sharp_input != "PAN":
        text = f"{_bands_were(changed)} fused with the radar image"
    elif isinstance(method, CubicEnlargement):
        text = f"{_bands_were(changed)} enlarged, without sharpening, {finer}"
    elif pair.scene.ratio < SAME_SIZE:
        text = f"{_bands_were(changed)} fused with PAN at the same pixel size"
    else:
        text = f"{_bands_were(changed)} sharpened {finer}"
    shift = math.hypot(*findings.get("shift", {}).values())
    moved = "the MS" if options.align is Align.MOVE_MS else "the sharp image"
    if shift >= 0.05:
        text += f", after moving {moved} by {shift:.1f} pixels"
    elif "field" in findings or "band_shifts" in findings:
        text += ", after correcting local shifts"
    return text + (f", stacked with {copied} that needed no sharpening" if copied else "")


def _bands_were(count: int) -> str:
    return "1 band was" if count == 1 else f"{count} bands were"


def _ratios(pair: Pair) -> str:
    ratios = (f"{group.scene.ratio:.4g}" for group in pair.sharpened or pair.groups)
    return " and ".join(dict.fromkeys(ratios))


def _check_sharp_bands(pair: Pair, method: Method, feedback: Feedback) -> None:
    pan = pair.pan
    if method.several_sharp:
        return
    if len(pan.bands) > 1:
        raise PanFuseError(
            f"{method.title} takes one sharp band, but {len(pan.bands)} of {pan.name} are chosen. "
            "Choose one, or use panfuse:hypersharpen."
        )
    unchosen = pan.stored_bands > 1 and not pair.layers.given.chosen_pan_bands
    if unchosen and method.sharp_input == "PAN":
        feedback.info(
            f"{pan.name} has {pan.stored_bands} bands, and only the first is used as PAN. Choose "
            "another as the PAN band (PAN_BAND), or use them all with panfuse:hypersharpen."
        )
