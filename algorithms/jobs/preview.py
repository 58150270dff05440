"""The instant preview: `brovey` fitted as usual, and written as a formula instead of pixels."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.placement import Placement
from ..core.window import Window
from ..fusion.method import Method
from ..fusion.methods.brovey import Brovey
from ..fusion.patches import valid_patches
from ..fusion.scene import Align, AlignModel
from ..raster.image import Image
from ..raster.place.overlay import locate
from ..raster.write.formats import Stretch
from ..raster.write.pansharpened import Recipe, Term, write_pansharpened
from ..raster.write.staging import staged, writing
from ..raster.write.vrt import read_back
from ..raster.write.writer import Layout
from . import provenance
from .assembly import Fusion
from .fitting import FusionOptions
from .output import encoding_for
from .pair import Pair

_CHECK_SIDE = 128
_CHECK_PATCHES = 9
# The mean difference from the stored result, as a share of the mean value, and the share of
# pixels that are NoData in only one of the two
_NOTABLE = 0.01
_TOO_MUCH = 0.1


def is_preview(output: os.PathLike[str] | str, method: Method) -> bool:
    """Any other method goes on to write pixels, and learns there that a .vrt cannot hold them."""
    return isinstance(method, Brovey) and Path(output).suffix.lower() == ".vrt"


def write_preview(
    pair: Pair,
    inputs: Sequence[str],
    output: os.PathLike[str] | str,
    method: Method,
    options: FusionOptions,
    window: Window,
    feedback: Feedback,
) -> None:
    placement = _placement(pair, output, feedback.part(0, 0, quiet=True))
    _check_options(options, output, feedback)
    if options.align_model is AlignModel.AUTOMATIC:
        feedback.info("A preview holds one shift for the whole scene, so no field is looked for.")
        options = type(options)(**{**options.given, "ALIGN_MODEL": AlignModel.SHIFT})
    encoding = encoding_for(options, pair.ms, pair.pan)
    layout = Layout(pair.grid.crop(window), pair.ms.bands, encoding, 0, options, pair.ms.units)
    with staged(output, inputs) as path:
        fusion = Fusion.fitted(pair, method, options, window, feedback.part(0, 0.8))
        parameters = {**method.plain(), **options.recorded(), **pair.recorded()}
        tags = provenance.tags(method.id, parameters, fusion.findings, pair.scene.ratio)
        recipe = _recipe(pair, layout, tags, fusion.findings, options, window, placement)
        trial = path.parent / ".parts" / path.name
        with writing(output):
            trial.parent.mkdir()
            write_pansharpened(recipe, trial, trial.parent)
            write_pansharpened(recipe, path, path.parent.parent)
        _compare(trial, output, fusion, layout, window, feedback.part(0.8, 1))
    feedback.info(
        f"{output} is a preview: GDAL computes its pixels from the inputs whenever it is drawn. "
        f"Keep it with the inputs and with the small {Path(output).name}.*.vrt files beside it."
    )
    feedback.progress(1)


def _refusal(output: os.PathLike[str] | str, cause: str) -> PanFuseError:
    return PanFuseError(f"{output} cannot be a preview: {cause}. Write a .tif instead.")


def _placement(pair: Pair, output: os.PathLike[str] | str, quiet: Feedback) -> Placement:
    """Where the files of the MS lie on that of PAN."""
    layers = pair.layers.ms
    if len(pair.groups) > 1 or any(layer.grid != layers[0].grid for layer in layers):
        raise _refusal(output, "the MS bands differ in pixel size or extent")
    located, placement = locate(layers[0], pair.pan, quiet)
    if located.source is not layers[0].source:
        raise _refusal(output, f"{layers[0].name} has to be turned or reprojected to fit PAN")
    return placement


def _check_options(
    options: FusionOptions, output: os.PathLike[str] | str, feedback: Feedback
) -> None:
    if options.stretch is Stretch.ALWAYS or options.cog:
        raise _refusal(output, "Stretch to 8 bits (STRETCH) and COG need stored pixels")
    if options.align is not Align.OFF and options.align_model is AlignModel.FIELD:
        raise _refusal(
            output, "it holds one shift, but Alignment model (ALIGN_MODEL) asks for a field"
        )
    if options.creation_options or options.overviews:
        feedback.warning(
            "A preview stores no pixels, so CREATION_OPTIONS and OVERVIEWS are ignored."
        )


def _recipe(
    pair: Pair,
    layout: Layout,
    tags: Mapping[str, str],
    findings: Mapping[str, Any],
    options: FusionOptions,
    window: Window,
    placement: Placement,
) -> Recipe:
    """Brovey's equation with M - b as the bands, which takes sum(w b) out of the divisor."""
    weights, places = findings["weights"], pair.ms.data_places
    lift, black = findings.get("lift", 0.0), findings.get("black", [0.0] * len(places))
    pan = _term(pair.pan, 0, pair.layers.sharp, lift - findings.get("offset", 0.0), options)
    ms = [_term(pair.ms, at, pair.layers.ms, -level, options) for at, level in zip(places, black)]
    found = findings.get("shift", {"x": 0.0, "y": 0.0})
    shift, none = (found["y"], found["x"]), (0.0, 0.0)
    return Recipe(
        layout,
        tags,
        pan,
        (window.top, window.left),
        shift if options.align is Align.MOVE_PAN else none,
        ms,
        pair.layers.ms[0].grid.shape,
        placement.move(-window.top, -window.left),
        shift if options.align is Align.MOVE_MS else none,
        options.resampling.name.lower(),
        weights,
        lift + float(np.dot(weights, black)),
    )


def _term(
    image: Image, place: int, layers: Sequence[Image], added: float, options: FusionOptions
) -> Term:
    stored_in = image.bands[place].stored_in
    layer = next(each for each in layers if stored_in in [band.stored_in for band in each.bands])
    gain, offset = (1.0, 0.0) if image.units is None else (terms[place] for terms in image.units)
    return Term.of(layer, stored_in[1] if stored_in else 1, gain, offset + added, options.nodata)


def _compare(
    trial: Path,
    output: os.PathLike[str] | str,
    fusion: Fusion,
    layout: Layout,
    window: Window,
    feedback: Feedback,
) -> None:
    """Read some patches through GDAL, which knows less of NoData than we do, and may change."""
    places = fusion.pair.ms.data_places
    patches = valid_patches(fusion.pair.scene, _CHECK_SIDE, _CHECK_PATCHES, feedback, area=window)
    apart = size = disputed = 0.0
    for patch in patches:
        feedback.check()
        with np.errstate(all="ignore"):
            values, valid = fusion.fused(patch)
        values = np.nan_to_num(layout.stored(values))
        ours = np.empty(values.shape, layout.encoding.dtype)
        layout.encoding.encode(values, None, ours)
        ours = ours[places].astype(np.float64)
        theirs = read_back(trial, patch.move(-window.top, -window.left), output)[places]
        valid = np.ones(patch.shape, bool) if valid is None else valid
        drawn = np.isfinite(theirs).all(axis=0)
        disputed += np.count_nonzero(valid != drawn)
        apart += np.abs(ours - theirs)[:, valid & drawn].sum()
        size += np.abs(ours)[:, valid & drawn].sum()
    shares = apart / max(size, 1e-30), disputed / sum(patch.size for patch in patches)
    text = (
        f"in a sample, GDAL's values differ from the stored result's by {shares[0]:.1%}, and "
        f"{shares[1]:.1%} of the pixels are NoData in only one of the two"
    )
    if max(shares) > _TOO_MUCH:
        raise _refusal(output, text)
    if max(shares) > _NOTABLE:
        feedback.warning(f"The preview is not exact: {text}. A .tif is.")
