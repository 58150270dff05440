"""Opening the inputs of a job: choosing their bands, and finding out what marks NoData."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from osgeo import gdal

from ...core.errors import PanFuseError
from ...core.feedback import Feedback
from ...core.limits import MAX_BANDS
from ...core.window import Window
from ...core.workspace import return_freed_memory
from ..image import Image
from ..place.grid import Extent, Grid
from .collar import Border, Collar, border_of
from .dataset import check_imagery, open_dataset
from .detection import empty_bands, real_alpha_bands
from .layer import Layer, LayerLike, as_layer
from .metadata import described_bands, tags_of
from .nodata import NodataRule
from .reader import FileSource, Footprint, reading
from .storage import SHARED_FILES, Storage

_NODATA = "the NoData value (NODATA)"
_MANY_FILES = 16  # Further ones spare handles: macOS lets a process open only 256.


class Inputs(ExitStack):
    """Opens the inputs of one job, and closes them when the `with` block ends."""

    def __init__(self, feedback: Feedback, nodata: float | None = None) -> None:
        """`nodata` is the user's NoData value: it overrides tags and collar detection."""
        super().__init__()
        self.feedback, self._nodata = feedback, nodata
        self.files: list[str] = []
        # The job's EXTENT and its CRS: where to look for data in a mosaic that is mostly NoData
        self.area: tuple[Extent, str | None] | None = None
        self._opened: list[tuple[Layer, list[int], Image]] = []
        self._sources: list[FileSource] = []
        self.callback(return_freed_memory)  # Else QGIS keeps it for as long as it runs.

    def open(self, layer: LayerLike, numbers: Sequence[int] | None = None) -> Image:
        """The bands `numbers` of a raster, counted from 1. By default all but alpha."""
        layer = as_layer(layer)
        with SHARED_FILES:  # What a raster's handles share is not known until it is open.
            dataset = open_dataset(layer)
            with reading(layer.source):
                check_imagery(dataset, layer.source)
                storage = Storage.of(dataset)
        self.files += storage.files
        with storage.turns(), reading(layer.source):
            alpha = real_alpha_bands(dataset)
            numbers = self._choose(layer.source, dataset.RasterCount, alpha, numbers)
            # Bands that serve in two roles are then decoded once.
            image = next((seen for *how, seen in self._opened if how == [layer, numbers]), None)
            if image is None:
                image = self._image(layer, dataset, storage, numbers, alpha)
                self._opened.append((layer, numbers, image))
            del dataset  # A handle that is not kept closes here, in its turn.
        return image

    def cache_memory(self, tallest: float) -> float:
        """About how many bytes the caches take, for tiles of this share of a file's height."""
        return sum(source.cache_memory(tallest) for source in self._sources)

    @contextmanager
    def keeping_patches(self) -> Iterator[None]:
        """For a fit after which the tiles are read once, row by row."""
        for source in self._sources:
            source.keep_patches()
        yield
        for source in self._sources:
            source.forget_patches()

    def _image(
        self,
        layer: Layer,
        dataset: gdal.Dataset,
        storage: Storage,
        numbers: Sequence[int],
        alpha: Sequence[int],
    ) -> Image:
        rule = NodataRule.of(dataset, layer, numbers, alpha, self._nodata)
        nodata, collar = self._nodata_value(layer, dataset, numbers[0], rule), None
        grid = Grid.of(dataset, layer.crs)
        if len(numbers) > 1:
            near = Window(0, 0, 0, 0) if self.area is None else grid.window_of(*self.area)
            rule = replace(rule, empty_places=frozenset(empty_bands(dataset, numbers, rule, near)))
        shown = [n for place, n in enumerate(numbers) if place not in rule.empty_places]
        if self._has_collar(layer, dataset, shown, rule):
            collar, nodata = Collar.of(dataset, numbers, shown), 0.0 if nodata is None else nodata
        dataset.FlushCache()
        for number in numbers:
            if dataset.GetRasterBand(number).GetColorInterpretation() == gdal.GCI_AlphaBand:
                self.feedback.info(
                    f"Band {number} of {layer.source} is tagged as alpha, but holds an image, "
                    "and is used as one."
                )
        sparing = len(self._sources) >= _MANY_FILES
        source = FileSource(layer, dataset, storage, numbers, rule, collar, sparing)
        self._keep(source)
        path = os.path.realpath(layer.source) if os.path.exists(layer.source) else layer.source
        bands = tuple(
            replace(band, empty=place in rule.empty_places, stored_in=(path, band.number))
            for place, band in enumerate(described_bands(dataset, numbers))
        )
        if rule.empty_places:
            self.feedback.warning(
                f"These bands of {layer.source} hold only NoData, and stay NoData: "
                f"{', '.join(band.label for band in bands if band.empty)}."
            )
        bits = dataset.GetRasterBand(numbers[0]).GetMetadataItem("NBITS", "IMAGE_STRUCTURE")
        return Image(
            layer.source,
            source,
            grid,
            bands,
            source.dtype,
            int(bits) if bits and bits.isdigit() and source.dtype.kind != "f" else None,
            nodata,
            rule.marks_any or nodata is not None or bool(rule.empty_places),
            tags_of(dataset),
            storage.files,
            dataset.RasterCount - len(alpha),
            footprint=Footprint(source),
        )

    def _keep(self, source: FileSource) -> None:
        self.callback(source.close)
        self._sources.append(source)
        for each in self._sources:
            each.cache.share = min(2 / len(self._sources), 1.0)

    def _choose(
        self, name: str, count: int, alpha: Sequence[int], numbers: Sequence[int] | None
    ) -> list[int]:
        for number in numbers or ():
            if not 1 <= number <= count:
                raise PanFuseError(f"{name} has no band {number}. Choose from 1 to {count}.")
            if number in alpha:
                self.feedback.warning(f"Band {number} of {name} is alpha: it only marks NoData.")
        chosen = [int(n) for n in numbers or range(1, count + 1) if n not in alpha]
        if not chosen:
            raise PanFuseError(f"Only the alpha band of {name} is chosen. Choose an image band.")
        check_band_count(len(chosen), name)
        return chosen

    def _nodata_value(
        self, layer: Layer, dataset: gdal.Dataset, number: int, rule: NodataRule
    ) -> float | None:
        switched_off = number in layer.untagged_bands
        tag = None if switched_off else dataset.GetRasterBand(number).GetNoDataValue()
        if self._nodata is None:
            single = (low for low, high in rule.ranges[0] if low == high)
            return next(single, None) if tag is None else float(tag)
        if tag is not None and tag != self._nodata and not math.isnan(tag):
            self.feedback.warning(
                f"The NoData value (NODATA) overrides the tag of {layer.source}, so {tag:g} is "
                "data there. For a different value in each input, set it in the layers' properties "
                "instead."
            )
        return self._nodata

    def _has_collar(
        self, layer: Layer, dataset: gdal.Dataset, numbers: Sequence[int], rule: NodataRule
    ) -> bool:
        stated = self._nodata is not None or numbers[0] in layer.untagged_bands
        # Under a mask or an alpha band zeros are usual, and what that leaves visible is data.
        if stated or rule.marks(0) or rule.has_masks:
            return False
        border = border_of(dataset, numbers)
        if border is Border.FADING:
            self.feedback.warning(
                f"{layer.source} is black along its border, but that black fades in, as a shadow "
                f"does, and is kept as data. If it is a collar, set {_NODATA} to 0, or mask it."
            )
        elif border is Border.COLLAR:
            self.feedback.info(
                f"{layer.source} has an untagged collar or gaps of zeros, which are treated as "
                f"NoData. If they are data, set {_NODATA} to one that does not occur."
            )
        return border is Border.COLLAR


def check_band_count(count: int, name: str) -> None:
    if count > MAX_BANDS:
        raise PanFuseError(
            f"{name} has {count} bands, above the limit of {MAX_BANDS}. "
            "Choose fewer bands (BANDS), and do the rest in another run."
        )
