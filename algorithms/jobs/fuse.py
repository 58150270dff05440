"""Fusing two files into a third."""

from __future__ import annotations

import os

from ..core.feedback import Feedback
from ..core.stream import tile_size
from ..fusion.method import Method
from ..fusion.sample import Sample
from ..fusion.tile import Tile
from ..raster.read.inputs import Inputs
from ..raster.write.writer import Layout
from . import provenance
from .fitting import FusionOptions, fit, fuse_window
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
        pair = open_pair(inputs, given, options.ratio, method.sharp_input == "PAN", options.threads)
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
    window, scene = pair.window(area), pair.scene
    layout = Layout(
        pair.grid.crop(window),
        pair.ms.bands,
        encoding_for(options, pair.ms, pair.pan),
        tile_size(scene.band_count, options.tile_size, method.largest_tile),
        options,
        pair.ms.units,
    )
    with open_output(output, layout, inputs, feedback) as out:
        rows, cols = window.shape
        feedback.info(
            f"{method.title}: {scene.band_count} bands to {cols} x {rows} pixels, "
            f"at ratio {scene.ratio:.4g}."
        )
        sample = Sample.of(scene, out.feedback.part(0, _FIT_SHARE), options.threads)
        scene = fit(method, options, sample)
        parameters = {**method.plain(), **options.recorded()}
        parameters["BANDS"] = [band.number for band in pair.ms.bands]
        parameters[f"{method.sharp_input}_BAND"] = pair.pan.bands[0].number
        out.writer.tags = provenance.tags(method.id, parameters, method.findings, scene.ratio)
        out.fill(
            lambda tile: fuse_window(method, scene, tile),
            window,
            out.feedback.part(_FIT_SHARE, 1),
            options.threads,
            "For a quick trial, cancel and set EXTENT to a small area.",
            fallback=lambda tile: Tile(scene, tile).ms,
        )
