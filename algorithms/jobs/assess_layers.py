"""The layers of an assessment, each with the bands that match the fused image's."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..quality.subject import Input
from ..raster.image import Image
from ..raster.place.overlay import name_of, numbered
from ..raster.read.inputs import Inputs
from ..raster.read.layer import LayerLike
from . import provenance
from .records import recorded_sharp_bands, records

_BANDS = "Bands that were fused (BANDS)"


@dataclass(frozen=True)
class AssessInput:
    """The layers that the user chose. `bands` are those of `reference` and `ms`, from 1."""

    fused: LayerLike
    reference: LayerLike | None = None
    pan: LayerLike | None = None
    ms: LayerLike | None = None
    pan_band: int | None = None
    bands: Sequence[int] | None = None
    ms_more: Sequence[LayerLike] = ()
    reference_more: Sequence[LayerLike] = ()
    pan_bands: Sequence[int] | None = None  # In place of `pan_band`
    pan_more: Sequence[LayerLike] = ()


def open_layers(
    inputs: Inputs, given: AssessInput, fused: Image, needed: Collection[Input]
) -> dict[Input, list[Image]]:
    """The files of each input that is given and needed, each on its own grid.

    To measure a field of shifts again, each of PAN and MS needs the other.
    """
    pair, wanted = {Input.PAN, Input.MS}, set(needed)
    if wanted & pair and any(record.has_field for record in records(fused, fused.data_places)):
        wanted |= pair
    if provenance.is_picture(fused.tags):
        inputs.feedback.warning(
            f"{fused.name} is a stretched 8-bit picture, so its values differ from those of the "
            "inputs. To judge a method, assess a GeoTIFF that was made without a stretch."
        )
    layers = {}
    for role, layer, more in (
        (Input.REFERENCE, given.reference, given.reference_more),
        (Input.MS, given.ms, given.ms_more),
    ):
        if layer is not None and role in wanted:
            first = inputs.open(layer, _spectral_bands(inputs, layer, bool(more), given, fused))
            layers[role] = numbered([first, *map(inputs.open, more)])
    if given.pan is not None and Input.PAN in wanted:
        first = inputs.open(given.pan, _sharp_bands(inputs, given.pan, given, fused))
        layers[Input.PAN] = numbered([first, *map(inputs.open, given.pan_more)])
    ms_bands = sum(len(image.bands) for image in layers.get(Input.MS, ()))
    if Input.MS not in needed and ms_bands != len(fused.bands):
        layers.pop(Input.MS, None)  # It may be one band's file, given only for the ratio.
    return layers


def bands_with_data(
    fused: Image, layers: Mapping[Input, Sequence[Image]], feedback: Feedback
) -> list[int]:
    """The places of the bands that are empty in none of the images."""
    kept = fused.data_places
    for images in (layers[role] for role in (Input.REFERENCE, Input.MS) if role in layers):
        bands = [band for image in images for band in image.bands]
        if len(bands) != len(fused.bands):
            raise PanFuseError(
                f"The band counts differ: {fused.name} has {len(fused.bands)}, and "
                f"{name_of(images)} has {len(bands)} in use. List the matching bands, in their "
                f"order, under {_BANDS}."
            )
        kept = [place for place in kept if not bands[place].empty]
        if not kept:
            raise PanFuseError(
                f"No band holds data in both {fused.name} and {name_of(images)}. Check {_BANDS}."
            )
    if empty := [band.label for place, band in enumerate(fused.bands) if place not in kept]:
        feedback.info(f"Bands that hold only NoData are left out: {', '.join(empty)}.")
    return kept


def _spectral_bands(
    inputs: Inputs, layer: LayerLike, has_more: bool, given: AssessInput, fused: Image
) -> list[int] | None:
    """BANDS, or else those that the fused image's tags record. None stands for all."""
    wanted = list(given.bands or _recorded_bands(fused))
    if not wanted:
        return None
    whole = _described(inputs, layer)
    count = whole.stored_bands
    if has_more and not given.bands:  # The record counts on through the further layers.
        wanted = [number for number in wanted if number <= count]
    holds_just_those = count == len(wanted) and (
        max(wanted) > count or _recorded_bands(whole) == wanted
    )
    if not wanted or holds_just_those or not (given.bands or max(wanted) <= count):
        return None
    if not given.bands and wanted != list(range(1, count + 1)):
        inputs.feedback.warning(
            f"Using bands {', '.join(map(str, wanted))} of {whole.name}, as the tags of "
            f"{fused.name} record. If it was fused from a file with other bands, set {_BANDS}."
        )
    return wanted


def _sharp_bands(
    inputs: Inputs, layer: LayerLike, given: AssessInput, fused: Image
) -> Sequence[int] | None:
    """The chosen bands; else the recorded ones; else the first, or all if more layers follow."""
    if given.pan_bands or given.pan_band is not None:
        return given.pan_bands or [given.pan_band or 0]
    usual, recorded = None if given.pan_more else [1], recorded_sharp_bands(fused.tags)
    if recorded in ([], usual):
        return usual
    whole = _described(inputs, layer)
    if own := [number for number in recorded if 1 <= number <= whole.stored_bands]:
        inputs.feedback.info(
            f"The sharp bands of {whole.name} are {', '.join(map(str, own))}, as the tags of "
            f"{fused.name} record."
        )
    return own or usual


def _described(inputs: Inputs, layer: LayerLike) -> Image:
    """A file's tags and band count, without a message."""
    with Inputs(inputs.feedback.part(0, 0, quiet=True)) as trial:
        return trial.open(layer, [1])


def _recorded_bands(image: Image) -> list[int]:
    numbers = provenance.recorded_bands(image.tags)
    # Tags outlive a cut to fewer bands.
    return numbers if len(numbers) == image.stored_bands else []
