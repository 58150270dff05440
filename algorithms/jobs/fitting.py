"""Setting a method up on a scene, and running it on a window. No file is touched here."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.settings import Choice, Settings
from ..core.source import Block
from ..core.window import Window
from ..filters.kernels import Resampling
from ..fusion.calibration.alignment import align
from ..fusion.method import Method
from ..fusion.sample import Sample
from ..fusion.scene import Align, Scene
from ..fusion.tile import Tile
from .options import PairOptions, ReadOptions, WriteOptions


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
