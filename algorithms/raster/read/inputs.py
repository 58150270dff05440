"""Opening the inputs of a job: choosing their bands, and finding out what marks NoData."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack

from osgeo import gdal

from ...core.errors import PanFuseError
from ...core.feedback import Feedback
from ...core.limits import MAX_BANDS
from ..image import Image
from ..place.grid import Grid
from .dataset import check_imagery, files_of, open_dataset
from .detection import Border, blank_bands, border_of, real_alpha_bands
from .fill import FillRule
from .layer import Layer, LayerLike, as_layer
from .metadata import described_bands, tags_of
from .reader import FileSource, reading


class Inputs(ExitStack):
    """Opens the inputs of one job, and closes them when the `with` block ends."""

    def __init__(self, feedback: Feedback, nodata: float | None = None) -> None:
        """`nodata` is the user's fill value: it overrides nodata tags and collar detection."""
        super().__init__()
        self.feedback, self._nodata = feedback, nodata
        self.files: list[str] = []

    def open(self, layer: LayerLike, numbers: Sequence[int] | None = None) -> Image:
        """The bands `numbers` of a raster, counted from 1. By default all but alpha."""
        layer = as_layer(layer)
        dataset = open_dataset(layer)
        files = files_of(dataset)
        self.files += files
        with reading(layer.source):
            check_imagery(dataset, layer.source)
            alpha = real_alpha_bands(dataset)
            numbers = self._choose(layer.source, dataset.RasterCount, alpha, numbers)
            rule, nodata = self._fill_rule(layer, dataset, numbers, alpha)
            dataset.FlushCache()
            for number in numbers:
                if dataset.GetRasterBand(number).GetColorInterpretation() == gdal.GCI_AlphaBand:
                    self.feedback.info(
                        f"Band {number} of {layer.source} is tagged as alpha, but holds an image, "
                        "and is used as one."
                    )
            source = FileSource(layer, dataset, numbers, rule)
            self.callback(source.close)
            bits = dataset.GetRasterBand(numbers[0]).GetMetadataItem("NBITS", "IMAGE_STRUCTURE")
            return Image(
                layer.source,
                source,
                Grid.of(dataset, layer.crs),
                described_bands(dataset, numbers),
                source.dtype,
                int(bits) if bits and source.dtype.kind != "f" else None,
                nodata,
                rule.marks_any or nodata is not None,
                tags_of(dataset),
                tuple(files),
                dataset.RasterCount - len(alpha),
            )

    def _choose(
        self, name: str, count: int, alpha: Sequence[int], numbers: Sequence[int] | None
    ) -> list[int]:
        for number in numbers or ():
            if not 1 <= number <= count:
                raise PanFuseError(f"{name} has no band {number}. Choose from 1 to {count}.")
            if number in alpha:
                self.feedback.warning(f"Band {number} of {name} is alpha: it only marks fill.")
        chosen = [int(n) for n in numbers or range(1, count + 1) if n not in alpha]
        if not chosen:
            raise PanFuseError(f"Only the alpha band of {name} is chosen. Choose an image band.")
        check_band_count(len(chosen), name)
        return chosen

    def _fill_rule(
        self, layer: Layer, dataset: gdal.Dataset, numbers: Sequence[int], alpha: Sequence[int]
    ) -> tuple[FillRule, float | None]:
        rule = FillRule.of(dataset, layer, numbers, alpha, self._nodata)
        switched_off = numbers[0] in layer.untagged_bands
        nodata = None if switched_off else dataset.GetRasterBand(numbers[0]).GetNoDataValue()
        if self._nodata is not None:
            if nodata is not None and nodata != self._nodata and not math.isnan(nodata):
                self.feedback.warning(
                    f"NODATA overrides the tag of {layer.source}, so {nodata:g} is data there. For "
                    "different fill in each input, set it in the layers' properties instead."
                )
            return rule, self._nodata
        if nodata is None:
            nodata = next((low for low, high in rule.ranges[0] if low == high), None)
        # Under a mask or an alpha band zeros are usual, and what that leaves visible is data.
        decided = switched_off or rule.marks(0) or rule.alpha_bands or rule.masked_bands
        border = Border.PLAIN if decided else border_of(dataset, numbers)
        if border is Border.FADING:
            self.feedback.warning(
                f"{layer.source} is black along its border, but that black fades in, as a shadow "
                "does, and is kept as data. If it is a collar, set NODATA to 0 or mask it."
            )
        if border is not Border.COLLAR:
            return rule, nodata
        self.feedback.info(
            f"{layer.source} has an untagged collar or gaps of zeros, which are treated as fill "
            "(nodata). If they are data, set NODATA to a value that does not occur."
        )
        return rule.with_zero(blank_bands(dataset, numbers)), 0.0 if nodata is None else nodata


def check_band_count(count: int, name: str) -> None:
    if count > MAX_BANDS:
        raise PanFuseError(
            f"{name} has {count} bands, above the limit of {MAX_BANDS}. "
            "Choose fewer with BANDS, and do the rest in another run."
        )
