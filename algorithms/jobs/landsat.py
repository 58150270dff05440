"""Sharpening a Landsat product as it was downloaded."""

from __future__ import annotations

import os
from dataclasses import replace

from ..core.feedback import Feedback
from ..core.settings import Choice, Settings
from ..fusion.methods.sharpening.sharpen import Sharpen
from ..products.landsat import BandSet, read_product
from ..raster.read.inputs import Inputs
from ..raster.read.layer import Layer
from .fitting import FusionOptions
from .fuse import write_fused
from .pair import Area, PairInput, open_pair

_FILL = {1: [(0.0, 0.0)]}  # Zero, in every Level-1 product, tagged or not


class LandsatSettings(Settings):
    band_set = Choice(
        "Bands",
        BandSet.TRUE_COLOUR,
        "The bands to sharpen, in output order. Those that PAN does not see gain less detail.",
    )


def sharpen_landsat(
    path: str,
    output: os.PathLike[str] | str,
    settings: LandsatSettings,
    options: FusionOptions,
    feedback: Feedback,
    area: Area | None = None,
) -> None:
    """`path` is the product's MTL file or its archive."""
    product = read_product(path, settings.band_set)
    feedback.info(f"{product.name}: {', '.join(band.name for band in product.bands)}.")
    paths = [product.pan, *(band.path for band in product.bands)]
    fill = _FILL if options.nodata is None else {}
    pan, first, *more = (Layer(band, fill_ranges=fill) for band in paths)
    with Inputs(feedback, options.nodata) as inputs:
        pair = open_pair(inputs, PairInput(pan, first, ms_more=more), options.ratio)
        bands = tuple(
            replace(band, name=known.name, colour=known.colour)
            for band, known in zip(pair.ms.bands, product.bands)
        )
        pair = replace(pair, ms=replace(pair.ms, bands=bands))
        write_fused(pair, [path, *inputs.files], output, Sharpen(), options, feedback, area)
