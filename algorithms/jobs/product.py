"""Sharpening a satellite product as it was downloaded."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from enum import Enum
from typing import Any, ClassVar

import numpy as np

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.placement import SAME_SIZE
from ..core.settings import Choice, Settings
from ..fusion.method import Method
from ..fusion.methods.sharpening.hypersharpen import Hypersharpen
from ..fusion.methods.sharpening.sharpen import Sharpen
from ..fusion.scene import Align, AlignModel
from ..products import landsat, sentinel2
from ..products.product import ZERO_IS_NODATA, Product
from ..products.sentinel2_offset import Offset
from ..raster.image import Image
from ..raster.read.inputs import Inputs
from ..raster.read.layer import Layer, LayerLike
from .fitting import FusionOptions, options_of
from .fuse import write_fused
from .pair import Area, PairInput, open_pair


class ValueUnits(Enum):
    AS_STORED = "As stored"
    REFLECTANCE = "Reflectance (0 to 1)"


class _OntoSharpBands(Hypersharpen):
    align = Align.MOVE_MS  # The sharp bands are copied, and the others must line up with them.


class ProductSettings(Settings):
    """One kind of product: its own parameters, and how it is read."""

    method: ClassVar[type[Method]]  # Whose defaults the common parameters take
    units: Choice[ValueUnits]

    @classmethod
    def with_options(cls, values: dict[str, Any]) -> tuple[ProductSettings, FusionOptions]:
        """Check the product's own parameters and the common ones, given together."""
        own, common = cls.split(values)

        class Options(options_of(cls.method)):  # type: ignore[misc]
            def recorded(self) -> dict[str, Any]:
                return {**super().recorded(), **own.plain()}

        options = Options(**common)
        if own.physical and options.data_type.of(np.dtype(np.float32)).kind != "f":
            raise PanFuseError(
                f"{FusionOptions.data_type.field} is {options.data_type.value}, which would round "
                f"reflectance to 0 or 1. Leave it at its default, or change {cls.units.field}."
            )
        return own, options

    @property
    def physical(self) -> bool:
        return self.units is ValueUnits.REFLECTANCE

    def read(self, path: str, pan: str | None, feedback: Feedback) -> Product:
        raise NotImplementedError


class LandsatSettings(ProductSettings):
    method = Sharpen

    band_set = Choice(
        "Bands",
        landsat.BandSet.TRUE_COLOUR,
        "The bands to sharpen, in the order of the output. The infrared bands lie outside the "
        "panchromatic band's range, and gain less detail than the visible ones.",
    )
    units = Choice(
        "Units",
        ValueUnits.AS_STORED,
        "Reflectance is written as Float32. For Level 1 it is that at the top of the atmosphere, "
        "corrected for the sun's elevation. Thermal bands are then in kelvin: brightness "
        "temperature for Level 1, and surface temperature for Level 2.",
    ).added_later()

    def read(self, path: str, pan: str | None, feedback: Feedback) -> Product:
        return landsat.read_landsat(path, self.band_set, self.physical, pan)


class Sentinel2Settings(ProductSettings):
    method = _OntoSharpBands

    band_set = Choice(
        "Bands",
        sentinel2.BandSet.TWELVE,
        "The bands to write. The first three sets are in the order of wavelength; the others are "
        "colour composites.",
    )
    units = Choice(
        "Units",
        ValueUnits.AS_STORED,
        "Stored values stay whole numbers, tagged with the scale and offset that turn them into "
        "reflectance. Reflectance is written as Float32, with the offset removed.",
    )
    offset = Choice(
        "Radiometric offset",
        Offset.AUTOMATIC,
        "ESA adds 1000 to all values from processing baseline 04.00 on, and some archives take it "
        "out again. Set this if the log shows that it was not recognised in your files.",
        advanced=True,
    )

    def read(self, path: str, pan: str | None, feedback: Feedback) -> Product:
        return sentinel2.read_sentinel2(path, self.band_set, self.physical, self.offset, feedback)


def sharpen_product(
    path: str,
    output: os.PathLike[str] | str,
    settings: ProductSettings,
    options: FusionOptions,
    feedback: Feedback,
    area: Area | None = None,
    pan: str | None = None,
    shift_map: os.PathLike[str] | str | None = None,
) -> str:
    """Write the sharpened bands, and return the product's name. `pan` is Landsat's PAN."""
    product = settings.read(path, pan, feedback)
    feedback.info(f"{product.name}: {', '.join(band.channel.name for band in product.bands)}.")
    if product.is_thermal:
        options = _for_thermal(options, feedback)
    zero = ZERO_IS_NODATA if options.nodata is None else {}
    sharp, bands = (
        [Layer(band.path, fill_ranges=zero) for band in side]
        for side in (product.sharp, product.bands)
    )
    method = Sharpen() if product.has_pan else Hypersharpen()
    with _ProductInputs(product, settings.physical, feedback.part(0, 0), options.nodata) as inputs:
        ratios = None
        if options.ratio is None and not product.has_pan:
            ratios = _true_ratios(product, [inputs.open(layer) for layer in (sharp[0], *bands)])
        given = PairInput(sharp[0], bands[0], ms_more=bands[1:], pan_more=sharp[1:], ratios=ratios)
        several = method.several_sharp
        pair = open_pair(inputs, given, options.ratio, True, options.threads, several, area)
        inputs.files += [path, *filter(None, [pan])]
        write_fused(pair, inputs, output, method, options, feedback, area, shift_map)
    return product.name


def _for_thermal(options: FusionOptions, feedback: Feedback) -> FusionOptions:
    if (options.align, options.align_model) != (Align.MOVE_PAN, AlignModel.AUTOMATIC):
        return options
    feedback.info(
        "The thermal bands are not aligned, because shadows and sunlit slopes would pass for a "
        f"shift. To align them all the same, choose another {type(options).align_model.field}."
    )
    return type(options)(**{**options.given, "ALIGN": Align.OFF})


class _ProductInputs(Inputs):
    def __init__(
        self, product: Product, physical: bool, feedback: Feedback, nodata: float | None
    ) -> None:
        super().__init__(feedback, nodata)
        self._product, self._physical = product, physical

    def open(self, layer: LayerLike, numbers: Sequence[int] | None = None) -> Image:
        return self._product.described(super().open(layer, [1]), self._physical)


def _true_ratios(product: Product, images: Sequence[Image]) -> list[float] | None:
    """Given a sharp band and those to write. None, to have them measured, if it was resampled."""
    transforms = [image.grid.transform or (0, math.nan, 0, 0, 0, 0) for image in images]
    sharp, *stored = (math.hypot(transform[1], transform[4]) for transform in transforms)
    metres = product.sharp[0].channel.metres
    ratios = [band.channel.metres / metres for band in product.bands]
    native = np.allclose(sharp, metres, SAME_SIZE - 1)
    in_proportion = np.allclose(stored, np.multiply(ratios, sharp), SAME_SIZE - 1, 0)
    return ratios if native or in_proportion else None
