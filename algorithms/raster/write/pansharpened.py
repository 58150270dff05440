"""Brovey as GDAL's pansharpened VRT, which computes each pixel when it is read.

GDAL knows only F = M P / sum(w M) on two images with the same corners. Small VRTs round it do the
rest. For `a.vrt` they are:

    a.vrt.ms.vrt      the chosen MS bands on their own grid, less their black levels
    a.vrt.inputs.vrt  PAN less its offset, and those bands, shifted and enlarged to the output grid
    a.vrt.fused.vrt   the pansharpened VRT, if `a.vrt` has to turn it back into stored values
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.placement import Placement
from ...filters.kernels import Lanczos
from ..image import Image
from ..read.dataset import gdal_type, open_dataset
from ..read.layer import Layer
from . import vrt
from .vrt import element, number
from .writer import Layout

_MARK = -(2.0**100)  # NoData between the steps: exact in Float32, and no measured value
_PLAIN_TRANSFORM = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)


@dataclass(frozen=True)
class Term:
    """A band of a file. The formula takes its stored value times `gain`, plus `offset`."""

    source: str
    number: int
    gain: float
    offset: float
    nodata: float | None
    masked: bool  # Whether its mask or alpha band marks NoData

    @classmethod
    def of(
        cls, layer: Image, number: int, gain: float, offset: float, nodata: float | None
    ) -> Term:
        """`nodata` is the user's value, which overrides the band's own."""
        dataset = open_dataset(Layer(layer.name))
        band = dataset.GetRasterBand(number)
        flags, tag = band.GetMaskFlags(), band.GetNoDataValue()
        # An alpha band that holds an image is counted among the layer's bands.
        false_alpha = flags & gdal.GMF_ALPHA and layer.stored_bands == dataset.RasterCount
        masked = bool(flags & gdal.GMF_PER_DATASET and not false_alpha)
        if nodata is None and layer.nodata is not None:
            nodata = layer.nodata if tag is None else tag
        if nodata is None and layer.dtype.kind == "f":
            nodata = math.nan
        return cls(vrt.anchored(layer.name, layer.files), number, gain, offset, nodata, masked)

    def xml(self, folder: Path) -> str:
        parts = [vrt.file_name(self.source, folder), element("SourceBand", str(self.number))]
        if (self.gain, self.offset) != (1, 0):
            parts += [number("ScaleRatio", self.gain), number("ScaleOffset", self.offset)]
        if self.masked:
            parts.append(element("UseMaskBand", "true"))
        elif self.nodata is not None:
            parts.append(number("NODATA", self.nodata))
        return "".join(parts)


@dataclass(frozen=True)
class Recipe:
    """All that the files say. Shifts are rows and columns of PAN."""

    layout: Layout
    tags: Mapping[str, str]
    pan: Term
    corner: tuple[int, int]  # Of the output, on PAN
    pan_shift: tuple[float, float]
    ms: Sequence[Term]  # The output's bands that are not empty
    ms_shape: tuple[int, int]
    placement: Placement  # Of the MS, on the output
    ms_shift: tuple[float, float]
    resampling: str  # GDAL's name
    weights: Sequence[float]
    lift: float  # Added to sum(w M)


def write_pansharpened(recipe: Recipe, path: Path, folder: Path) -> None:
    """Write `path` and its parts, to work once they are in `folder`."""
    ms, inputs, fused = (Path(f"{path}.{part}.vrt") for part in ("ms", "inputs", "fused"))
    layout, transform = recipe.layout, recipe.layout.grid.transform
    direct = (
        transform is not None
        and transform[2] == transform[4] == 0
        and not layout.encoding.always_tagged
        and all((term.gain, term.offset) == (1, 0) for term in recipe.ms)
    )
    mark = math.nan if direct else _MARK
    bands, weights = _on_output_grid(recipe, ms, folder)
    everything = vrt.rectangles(Placement.scaled(1), recipe.ms_shape)
    sources = [element("ComplexSource", term.xml(folder), everything) for term in recipe.ms]
    whole, descriptions = vrt.described(layout, recipe.tags)
    kind = gdal.GetDataTypeName(gdal_type(layout.encoding.dtype))
    texts = {
        ms: vrt.working_dataset(recipe.ms_shape, _PLAIN_TRANSFORM, sources, _MARK),
        inputs: vrt.working_dataset(
            layout.grid.shape,
            transform if direct and transform else _PLAIN_TRANSFORM,
            bands,
            mark,
        ),
    }
    if direct:
        texts[path] = _pansharpened(recipe, inputs, weights, "None", whole, descriptions, kind)
    else:
        plain = [number("NoDataValue", mark)] * len(recipe.ms)
        texts[fused] = _pansharpened(recipe, inputs, weights, repr(mark), "", plain, "Float32")
        texts[path] = _as_stored(recipe, fused, whole, descriptions, kind)
    for file, text in texts.items():
        file.write_bytes(f"{text}\n".encode("utf-8", "surrogateescape"))


def _on_output_grid(recipe: Recipe, ms: Path, folder: Path) -> tuple[list[str], list[float]]:
    """The sources of PAN and of each band that GDAL sums, and the weights of the latter."""
    shape, pan = recipe.layout.grid.shape, recipe.pan.xml(folder)
    # Sources that lie on top of each other: the one below shows where a shift leaves a bare edge.
    unmoved = element(
        "ComplexSource", pan, vrt.rectangles(Placement.scaled(1, *recipe.corner), shape)
    )
    sharp = unmoved + (_moved_pan(recipe, pan) if any(recipe.pan_shift) else "")

    def enlarged(place: int, shift: tuple[float, float], resampling: str) -> str:
        where = vrt.rectangles(recipe.placement.move(*shift).inverse(), shape)
        band = vrt.own_file_name(ms) + element("SourceBand", str(place + 1))
        return element("ComplexSource", band, where, number("NODATA", _MARK), resampling=resampling)

    places = range(len(recipe.ms))
    nearest = [enlarged(place, (0, 0), "nearest") for place in places]
    bands = [
        (nearest[place] if any(recipe.ms_shift) else "")
        + enlarged(place, recipe.ms_shift, recipe.resampling)
        for place in places
    ]
    weights = list(recipe.weights)
    if recipe.lift:  # A band of ones
        ones = number("ScaleRatio", 0) + number("ScaleOffset", 1)
        bands.append(nearest[0].replace("<NODATA>", f"{ones}<NODATA>"))
        weights.append(recipe.lift)
    # Interpolation spreads data into NoData. Bands without weight put the edge back.
    edges = [
        band for band, term in zip(nearest, recipe.ms) if term.masked or term.nodata is not None
    ]
    if any(recipe.pan_shift) and (recipe.pan.masked or recipe.pan.nodata is not None):
        edges.append(unmoved)
    return [sharp, *bands, *edges], weights + [0.0] * len(edges)


def _moved_pan(recipe: Recipe, pan: str) -> str:
    """Whole pixels by its rectangle, the rest by a kernel, which GDAL skips when zoomed out."""
    whole = [round(shift) for shift in recipe.pan_shift]
    taps = np.arange(-3, 4)
    rows, cols = (Lanczos().weights(taps - (s - n), 1) for s, n in zip(recipe.pan_shift, whole))
    kernel = element(
        "Kernel",
        element("Size", str(len(taps))),
        element("Coefs", " ".join(f"{weight:.5f}" for weight in np.outer(rows, cols).ravel())),
        normalized=1,
    )
    where = Placement.scaled(1, *recipe.corner).move(*whole)
    return element(
        "KernelFilteredSource", pan, vrt.rectangles(where, recipe.layout.grid.shape), kernel
    )


def _pansharpened(
    recipe: Recipe,
    inputs: Path,
    weights: Sequence[float],
    nodata: str,
    whole: str,
    descriptions: Sequence[str],
    kind: str,
) -> str:
    def band(place: int) -> str:
        return vrt.own_file_name(inputs) + element("SourceBand", str(place))

    options = [
        element("AlgorithmOptions", element("Weights", ",".join(map(repr, weights)))),
        element("Resampling", "Nearest"),
        element("NoData", nodata),
        element("PanchroBand", band(1)),
    ]
    for place in range(1, len(weights) + 1):
        shown = {"dstBand": place} if place <= len(descriptions) else {}
        options.append(element("SpectralBand", band(place + 1), **shown))
    bands = [
        element(
            "VRTRasterBand", text, dataType=kind, band=place, subClass="VRTPansharpenedRasterBand"
        )
        for place, text in enumerate(descriptions, start=1)
    ]
    parts = [whole, *bands, element("PansharpeningOptions", *(f"\n    {o}" for o in options))]
    return vrt.dataset(recipe.layout.grid.shape, parts, subClass="VRTPansharpenedDataset")


def _as_stored(
    recipe: Recipe, fused: Path, whole: str, descriptions: Sequence[str], kind: str
) -> str:
    encoding, terms, bands = recipe.layout.encoding, enumerate(recipe.ms, start=1), []
    clip = ""
    if encoding.dtype.kind != "f":  # No valid pixel is clipped to a NoData value at either end.
        low, high = np.iinfo(encoding.dtype).min, np.iinfo(encoding.dtype).max
        low, high = low + (encoding.nodata == low), high - (encoding.nodata == high)
        clip = element("LUT", f"{low}:{low},{high}:{high}")
    for place, (band, text) in enumerate(zip(recipe.layout.bands, descriptions), start=1):
        if not band.empty:
            among, term = next(terms)
            text += element(
                "ComplexSource",
                vrt.own_file_name(fused),
                element("SourceBand", str(among)),
                # Without rectangles, GDAL 3.6 draws the overviews of such a band as NoData.
                vrt.rectangles(Placement.scaled(1), recipe.layout.grid.shape),
                number("ScaleRatio", 1 / term.gain),
                number("ScaleOffset", -term.offset / term.gain),
                number("NODATA", _MARK),
                clip,
            )
        bands.append(element("VRTRasterBand", text, dataType=kind, band=place))
    note = "<!-- The stored values of a VRTPansharpenedDataset, which needs its parts beside it -->"
    return vrt.dataset(recipe.layout.grid.shape, [note, whole, *bands])
