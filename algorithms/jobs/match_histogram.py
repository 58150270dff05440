"""Giving one file the histograms of another."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.settings import Choice
from ..core.source import Block, Source
from ..core.stream import checkpoint, tile_size
from ..core.window import Window
from ..filters.histogram import HistogramMatch
from ..raster.image import Band, Image
from ..raster.read.inputs import Inputs
from ..raster.read.layer import LayerLike
from ..raster.write.encoding import DataType
from ..raster.write.writer import Layout
from . import provenance
from .output import encoding_for, open_output
from .pair import Area
from .single import SURVEY_SHARE, ImageOptions, Survey, window_of


@dataclass(frozen=True)
class MatchInput:
    """The layers and bands (from 1; default all) that the user chose."""

    layer: LayerLike
    reference: LayerLike
    bands: Sequence[int] | None = None
    reference_bands: Sequence[int] | None = None


class MatchOptions(ImageOptions):
    data_type = Choice(
        "Output data type",
        DataType.AS_INPUT,
        "By default that of the reference, whose values the result takes on. Integers are "
        "rounded, and clipped to the type's range.",
        advanced=True,
    )


def match_file(
    given: MatchInput,
    output: os.PathLike[str] | str,
    options: ImageOptions,
    feedback: Feedback,
    area: Area | None = None,
) -> None:
    """Match band to band, or every band to a reference of one. The grids need not be related."""
    with Inputs(feedback.part(0, 0), options.nodata) as inputs:
        image = inputs.open(given.layer, given.bands)
        reference = inputs.open(given.reference, given.reference_bands)
        partners = _partners(image, reference)
        targets = [reference.bands[partner] for partner in partners]
        bands = [_in_units_of(band, target) for band, target in zip(image.bands, targets)]
        window, side = window_of(image, area, feedback), tile_size(len(bands), options.tile_size)
        encoding = encoding_for(options, reference, image)
        layout = Layout(image.grid.crop(window), bands, encoding, side, options)
        with open_output(output, layout, inputs.files, feedback) as out:
            surveying = out.feedback.part(0, SURVEY_SHARE)
            own = Survey(image, surveying.part(0, 0.5), options.threads, window).draw()
            wanted = Survey(reference, surveying.part(0.5, 1), options.threads).draw()
            matches = []
            for values, partner in zip(own, partners):
                feedback.check()
                matches.append(HistogramMatch.of(values, wanted[partner, None]))
            chosen = {
                "BANDS": [band.number for band in bands],
                "REFERENCE_BANDS": [target.number for target in targets],
            }
            out.writer.tags = provenance.tags("histogrammatch", {**options.recorded(), **chosen})
            out.fill(
                lambda tile: _matched(image.source, tile, matches),
                window,
                out.feedback.part(SURVEY_SHARE, 1),
                options.threads,
                "For a quick trial, cancel and set Extent (EXTENT) to a small area.",
            )


def _in_units_of(band: Band, target: Band) -> Band:
    """A band without a histogram to take on stays NoData."""
    return replace(
        band,
        scale=target.scale,
        offset=target.offset,
        unit=target.unit,
        reflectance_scale=target.reflectance_scale,
        empty=band.empty or target.empty,
    )


def _partners(image: Image, reference: Image) -> list[int]:
    """For each band, the position of its target among the reference's."""
    count, available = len(image.bands), len(reference.bands)
    if available not in (1, count):
        raise PanFuseError(
            f"{available} bands of {reference.name} cannot be paired with {count} of {image.name}. "
            "With BANDS and REFERENCE_BANDS, choose as many of each, or a single reference band."
        )
    return [position % available for position in range(count)]


def _matched(source: Source, tile: Window, matches: list[HistogramMatch]) -> Block:
    values, valid = source.read(tile)
    if valid is not None:
        values[:, ~valid] = 0  # NaN has no place on a curve.
    for band, match in zip(values, matches):
        checkpoint()
        band[...] = next(match(band))
    return Block(values, valid)
