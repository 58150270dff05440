"""Despeckling a radar file with the Lee filter."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np

from ..core.arrays import trim
from ..core.feedback import Feedback
from ..core.settings import Choice, Settings
from ..core.source import Block, simplify
from ..core.stream import tile_size
from ..core.window import Window
from ..filters import lee
from ..filters.infill import read_padded
from ..raster.image import Image
from ..raster.read.inputs import Inputs
from ..raster.read.layer import LayerLike
from ..raster.read.units import in_physical_units
from ..raster.write.encoding import DataType
from ..raster.write.writer import Layout
from . import provenance
from .output import encoding_for, open_output
from .pair import Area
from .single import SURVEY_SHARE, ImageOptions, Survey, window_of


class LeeSettings(Settings):
    window = lee.window_parameter()
    looks = lee.looks_parameter()
    scale = lee.scale_parameter()


class DespeckleOptions(ImageOptions):
    data_type = Choice(
        "Output data type",
        DataType.AS_INPUT,
        "By default that of the input. Integers are rounded, and clipped to the type's range.",
        advanced=True,
    )


def despeckle_file(
    layer: LayerLike,
    output: os.PathLike[str] | str,
    settings: LeeSettings,
    options: ImageOptions,
    feedback: Feedback,
    area: Area | None = None,
    bands: Sequence[int] | None = None,
) -> None:
    """Filter each of `bands` (default all) on its own. The output keeps their scale."""
    with Inputs(feedback.part(0, 0), options.nodata) as inputs:
        image = in_physical_units(inputs.open(layer, bands))
        window = window_of(image, area, feedback)
        side, filled = tile_size(len(image.bands), options.tile_size), image.pick(image.data_places)
        encoding = encoding_for(options, image)
        layout = Layout(image.grid.crop(window), image.bands, encoding, side, options, image.units)
        with open_output(output, layout, inputs.files, feedback) as out:
            survey = Survey(filled, out.feedback.part(0, SURVEY_SHARE), options.threads, window)
            speckles = lee.fit_speckle(
                survey.draw, image.name, image.holds_integers, settings.scale, settings.looks
            )
            for band, speckle in zip(filled.bands, speckles):
                feedback.info(f"Despeckling band {band.number} as {speckle}.")
            numbers = [band.number for band in image.bands]
            out.writer.tags = provenance.tags(
                "lee",
                {**settings.plain(), **options.recorded(), "BANDS": numbers},
                {
                    "scale": [speckle.scale.name.lower() for speckle in speckles],
                    "looks": [speckle.looks for speckle in speckles],
                },
            )
            out.fill(
                lambda tile: _despeckled(image, tile, speckles, settings.window),
                window,
                out.feedback.part(SURVEY_SHARE, 1),
                options.threads,
                "For a quick trial, cancel and set Extent (EXTENT) to a small area.",
            )


def _despeckled(image: Image, tile: Window, speckles: list[lee.Speckle], size: int) -> Block:
    reach = size // 2
    values, valid = read_padded(image.source, tile.grow(reach), reach)
    filtered = np.zeros((len(values), *tile.shape), np.float32)
    for place, speckle in zip(image.data_places, speckles):
        filtered[place] = speckle.remove(values[place], size)
    return Block(filtered, None if valid is None else simplify(trim(valid, reach)))
