"""Fusing two files into a third."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.feedback import Feedback
from ..core.settings import Choice, Settings
from ..core.source import Block
from ..core.stream import tile_size
from ..core.window import Window
from ..filters.kernels import Resampling
from ..fusion.calibration.alignment import align
from ..fusion.method import Method
from ..fusion.sample import Sample
from ..fusion.scene import Align, Scene
from ..fusion.tile import Tile
from ..raster.read.inputs import Inputs
from ..raster.write.writer import Layout
from . import provenance
from .options import PairOptions, ReadOptions, WriteOptions
from .output import encoding_for, open_output
from .pair import Area, Pair, PairInput, open_pair

_FIT_SHARE = 0.08


class FusionOptions(ReadOptions, WriteOptions, PairOptions):
    """The parameters of every fusion algorithm. `options_of` adds two whose defaults vary."""

    align: Choice[Align]
    resampling: Choice[Resampling]


def options_of(method: type[Method]) -> type[FusionOptions]:
    class Geometry(Settings):
        align = Choice(
            "Alignment",
            method.align,
            "Measure how far PAN and MS lie apart, and move one of them. Moving PAN keeps the "
            "result where the MS is; moving the MS keeps it where the PAN is.",
            advanced=True,
        )
        resampling = Choice(
            "Resampling",
            method.resampling,
            "How the MS is enlarged to the grid of the sharp image.",
            advanced=True,
        )

    class Options(FusionOptions, Geometry):
        pass

    return Options


def split_parameters(method: type[Method], values: dict[str, Any]) -> tuple[Method, FusionOptions]:
    """Check the method's own parameters and the common ones, given together."""
    chosen, common = method.split(values)
    return chosen, options_of(method)(**common)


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


def fit(method: Method, options: FusionOptions, sample: Sample) -> Scene:
    """Align the scene and fit the method. Returns the scene to fuse."""
    sample = sample.on(replace(sample.scene, kernel=options.resampling.kernel))
    if options.align is not Align.OFF:
        sample, shift = align(sample, options.align)
        method.findings["shift"] = {"x": round(shift[1], 3), "y": round(shift[0], 3)}
    with np.errstate(all="ignore"):
        method.fit(sample)
    return sample.scene


def fuse_window(method: Method, scene: Scene, window: Window) -> Block:
    """The fused pixels of any window of the overlap."""
    tile = Tile(scene, window, method.reach)
    if tile.empty:
        return Block(np.zeros((scene.band_count, *window.shape), np.float32), tile.valid)
    return Block(tile.crop(method.fuse(tile)), tile.valid)
