"""Setting a method up on a scene, and running it on a window. No file is touched here."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.blas import single_threaded_blas
from ..core.settings import Choice, Settings
from ..core.source import Block, Strips, mask_part
from ..core.window import Window
from ..filters.kernels import Resampling
from ..fusion.calibration.alignment import align
from ..fusion.method import Method
from ..fusion.sample import Sample
from ..fusion.scene import Align, AlignModel, Scene
from ..fusion.tile import Tile
from .options import PairOptions, ReadOptions, WriteOptions


class FusionOptions(ReadOptions, WriteOptions, PairOptions):
    """The parameters of every fusion algorithm. `options_of` adds those whose defaults vary."""

    align: Choice[Align]
    align_model: Choice[AlignModel]
    resampling: Choice[Resampling]


def align_model_parameter(default: AlignModel) -> Choice[AlignModel]:
    return Choice(
        "Alignment model",
        default,
        "What the alignment corrects. A field of shifts follows relief and the satellite's wobble, "
        "and a shift per band removes colour fringes. Automatic uses each of them only where the "
        "scene shows a need for it.",
        advanced=True,
    ).added_later()


def options_of(method: type[Method]) -> type[FusionOptions]:
    class Geometry(Settings):
        align = Choice(
            "Alignment",
            method.align,
            "Measure how far PAN and MS lie apart, and move one of them. Moving PAN keeps the "
            "result where the MS is; moving the MS keeps it where the PAN is.",
            advanced=True,
        )
        align_model = align_model_parameter(method.align_model)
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


def as_seen_by(method: Method, options: FusionOptions, sample: Sample) -> Sample:
    """The sample on which a run aligns and fits."""
    if method.sharp_input == "SAR" and sample.fences is not None:
        # Bright scatterers are real, and whether they stand out depends on the radar's scale.
        radar, ms = sample.fences
        sample = replace(sample, fences=(replace(radar, crossed=False), ms))
    return sample.on(replace(sample.scene, kernel=options.resampling.kernel))


@single_threaded_blas()
def fit(method: Method, options: FusionOptions, sample: Sample) -> Scene:
    """Align the scene and fit the method. Returns the scene to fuse."""
    sample = as_seen_by(method, options, sample)
    if options.align is not Align.OFF:
        sample, made = align(sample, options.align, options.align_model)
        method.findings.update(made.findings)
    with np.errstate(all="ignore"):
        method.fit(sample)
    return sample.scene


def fuse_window(method: Method, scene: Scene, window: Window) -> Block:
    """The fused pixels of any window of the overlap."""
    return fuse_in_strips(method, scene, window)(window)


def fuse_in_strips(method: Method, scene: Scene, window: Window) -> Strips:
    tile = method.tile(scene, window)
    valid = tile.valid
    if tile.empty:
        return lambda strip: Block(
            np.zeros((scene.band_count, *strip.shape), np.float32), mask_part(valid, strip, window)
        )
    fused = method.in_strips(tile)

    def finished(strip: Window) -> Block:
        values = fused(strip)
        if (covered := scene.under_moved_pan(strip)) is not None:
            np.copyto(values, Tile(scene, strip).ms, where=~covered)
        return Block(values, mask_part(valid, strip, window))

    return finished
