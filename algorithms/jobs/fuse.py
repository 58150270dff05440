"""Fusing two files into a third."""

from __future__ import annotations

import os

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.stream import tile_size
from ..fusion.method import Method
from ..raster.read.inputs import Inputs
from ..raster.write.writer import Layout
from . import provenance
from .assembly import Fusion
from .coverage import Losses
from .fitting import FusionOptions
from .output import encoding_for, open_output
from .pair import Area, Pair, PairInput, open_pair

_FIT_SHARE = 0.08


def fuse_files(
    given: PairInput,
    output: os.PathLike[str] | str,
    method: Method,
    options: FusionOptions,
    feedback: Feedback,
    area: Area | None = None,
) -> Pair:
    """Write the fused image. The pair that is returned is closed: it only describes the inputs."""
    with Inputs(feedback.part(0, 0), options.nodata) as inputs:
        optical, several = method.sharp_input == "PAN", method.several_sharp
        pair = open_pair(inputs, given, options.ratio, optical, options.threads, several, area)
        write_fused(pair, inputs.files, output, method, options, feedback, area)
    return pair


def write_fused(
    pair: Pair,
    inputs: list[str],
    output: os.PathLike[str] | str,
    method: Method,
    options: FusionOptions,
    feedback: Feedback,
    area: Area | None = None,
) -> None:
    _check_sharp_bands(pair, method, feedback)
    window, count = pair.window(area, feedback), len(pair.ms.bands)
    layout = Layout(
        pair.grid.crop(window),
        pair.ms.bands,
        encoding_for(options, pair.ms, pair.pan),
        tile_size(count, options.tile_size, method.largest_tile),
        options,
        pair.ms.units,
    )
    with open_output(output, layout, inputs, feedback) as out:
        rows, cols = window.shape
        ratios = sorted({group.scene.ratio for group in pair.sharpened or pair.groups})
        feedback.info(
            f"{method.title}: {count} bands to {cols} x {rows} pixels, "
            f"at ratio {' and '.join(f'{ratio:.4g}' for ratio in ratios)}."
        )
        fusion = Fusion.fitted(pair, method, options, window, out.feedback.part(0, _FIT_SHARE))
        parameters = {**method.plain(), **options.recorded(), **pair.recorded(method.sharp_input)}
        out.writer.tags = provenance.tags(method.id, parameters, fusion.findings, pair.scene.ratio)
        losses = Losses([pair.layers.sharp, pair.layers.ms], pair.pan, feedback)
        out.fill(
            lambda tile: losses.counted(tile, fusion.fused(tile)),
            window,
            out.feedback.part(_FIT_SHARE, 1),
            options.threads,
            "For a quick trial, cancel and set EXTENT to a small area.",
            fallback=fusion.enlarged,
        )
        losses.report()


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
