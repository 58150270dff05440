"""Opening a fused image and what it is judged by, on one grid and in one set of units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.limits import MAX_RATIO
from ..core.placement import SAME_SIZE, Placement
from ..core.settings import OptionalNumber
from ..core.views import BoundedSource
from ..core.window import Window
from ..filters.kernels import Cubic
from ..fusion.calibration.true_grid import with_true_grid
from ..fusion.scene import Scene
from ..quality.index import Index, Ratio
from ..quality.subject import Input, Subject
from ..quality.views import FilteredSource
from ..raster.image import Image
from ..raster.place.overlay import locate, onto, stack
from ..raster.read.inputs import Inputs
from ..raster.read.layer import LayerLike
from ..raster.read.units import in_physical_units
from . import provenance
from .options import ReadOptions
from .pair import origin

_BANDS = "Bands that were fused (BANDS)"


@dataclass(frozen=True)
class AssessInput:
    """The layers that the user chose. `bands` are those of `reference` and `ms`, from 1."""

    fused: LayerLike
    reference: LayerLike | None = None
    pan: LayerLike | None = None
    ms: LayerLike | None = None
    pan_band: int = 1
    bands: Sequence[int] | None = None
    ms_more: Sequence[LayerLike] = ()
    reference_more: Sequence[LayerLike] = ()


class AssessOptions(ReadOptions):
    ratio = OptionalNumber(
        "Resolution ratio",
        None,
        1,
        MAX_RATIO,
        "The pixel size of the MS divided by that of the PAN, such as 4 (not 0.25). By default it "
        "comes from the multispectral layer, or else from the tags of an image that PanFuse fused.",
    )


def open_subject(
    inputs: Inputs,
    given: AssessInput,
    indexes: Sequence[Index],
    options: AssessOptions,
    every_input: bool = False,
) -> tuple[Subject, Image]:
    """What these indexes need of the inputs, or else `every_input`; and the fused image."""
    feedback, ratio, threads = inputs.feedback, options.ratio, options.threads
    needed = set(Input) if every_input else {role for index in indexes for role in index.needs}
    uses_ratio = any(index.ratio_use is not Ratio.UNUSED for index in indexes)
    fused = inputs.open(given.fused)
    images = {Input.FUSED: fused}
    ms = placement = None
    enlarged = False
    if given.reference is not None and Input.REFERENCE in needed:
        reference = _open_bands(inputs, given.reference, given.reference_more, given.bands, fused)
        images[Input.REFERENCE], enlarged = _on_grid(reference, fused, feedback)
    if given.pan is not None and Input.PAN in needed:
        images[Input.PAN], _ = _on_grid(inputs.open(given.pan, [given.pan_band]), fused, feedback)
        if moved := provenance.recorded_pan_move(fused.tags):
            feedback.warning(
                f"{fused.name} was made with PAN moved by {moved:.1f} pixels, which counts against "
                "it in every index that uses PAN. To judge its detail, fuse with ALIGN=1."
            )
    if given.ms is not None and Input.MS in needed:
        chosen = _open_bands(inputs, given.ms, given.ms_more, given.bands, fused)
        ms, placement = _located_ms(chosen, fused, feedback)
        images[Input.MS] = ms
    elif given.ms is not None and uses_ratio:
        ms, placement = _located_ms(inputs.open(given.ms), fused, feedback)
    if uses_ratio:
        ratio = _true_ratio(ratio, fused, ms, placement, feedback, threads)
    _report_units(images, feedback)
    sources = {role: in_physical_units(image).source for role, image in images.items()}
    subject = Subject(
        sources[Input.FUSED],
        sources.get(Input.REFERENCE),
        sources.get(Input.PAN),
        sources.get(Input.MS),
        placement,
        ratio,
        full_scale=_full_scale(images.get(Input.REFERENCE)),
        numbers=origin(images.get(Input.MS, fused)).numbers,
        names={role: image.name for role, image in images.items()},
        reference_was_enlarged=enlarged,
    )
    return subject, fused


def _is_scaled(image: Image) -> bool:
    return in_physical_units(image).units is not None


def _report_units(images: dict[Input, Image], feedback: Feedback) -> None:
    scaled = [image.name for image in images.values() if _is_scaled(image)]
    plain = [image.name for image in images.values() if not _is_scaled(image)]
    if scaled and plain:
        feedback.warning(
            f"The scale and offset tags of {' and '.join(scaled)} are applied. There are none on "
            f"{' and '.join(plain)}, whose values are taken to be in physical units already."
        )
    elif scaled:
        feedback.info("Scale and offset tags are applied: values are in physical units.")


def _full_scale(image: Image | None) -> float | None:
    """The size of a wider type says nothing: 11-bit data and reflectances both come as UInt16."""
    if image is None or not (image.bits or image.dtype.itemsize == 1):
        return None
    return float(2 ** (image.bits or 8) - 1) * max(abs(band.scale) for band in image.bands)


def _open_bands(
    inputs: Inputs,
    layer: LayerLike,
    more: Sequence[LayerLike],
    bands: Sequence[int] | None,
    fused: Image,
) -> Image:
    """The bands that match the fused image's: `bands`, or else those that its tags record."""
    wanted = list(bands or _recorded_bands(fused))
    numbers = None
    if wanted:
        with Inputs(inputs.feedback.part(0, 0, quiet=True)) as trial:
            whole = trial.open(layer, [1])
        count = whole.stored_bands
        if more and not bands:  # The record counts on through the further layers.
            wanted = [number for number in wanted if number <= count]
        holds_just_those = count == len(wanted) and (
            max(wanted) > count or _recorded_bands(whole) == wanted
        )
        if wanted and not holds_just_those and (bands or max(wanted) <= count):
            numbers = wanted
        if numbers and not bands and numbers != list(range(1, count + 1)):
            inputs.feedback.warning(
                f"Using bands {', '.join(map(str, numbers))} of {whole.name}, as the tags of "
                f"{fused.name} record. If it was fused from a file with other bands, set "
                f"{_BANDS}."
            )
    return stack([inputs.open(layer, numbers), *map(inputs.open, more)], inputs.feedback)


def _recorded_bands(image: Image) -> list[int]:
    numbers = provenance.recorded_bands(image.tags)
    # Tags outlive a cut to fewer bands.
    return numbers if len(numbers) == image.stored_bands else []


def _located(image: Image, fused: Image, feedback: Feedback) -> tuple[Image, Placement]:
    image, placement = locate(image, fused, feedback)
    apart = max(placement.longest_step, placement.inverse().longest_step)
    if apart > MAX_RATIO * 1.001:
        raise PanFuseError(
            f"The pixels of {image.name} and {fused.name} differ in size by a factor of "
            f"{apart:.4g}; the limit on this ratio is {MAX_RATIO}. Check both CRSs."
        )
    return image, placement


def _located_ms(ms: Image, fused: Image, feedback: Feedback) -> tuple[Image, Placement]:
    ms, placement = _located(ms, fused, feedback)
    if placement.ratio * SAME_SIZE < 1:
        raise PanFuseError(
            f"{ms.name} is given as the MS, but has smaller pixels than {fused.name}. "
            "The two seem to be swapped: swap them back."
        )
    return ms, placement


def _on_grid(image: Image, fused: Image, feedback: Feedback) -> tuple[Image, bool]:
    """The image on the fused grid, and whether it had to be enlarged."""
    image, placement = _located(image, fused, feedback)
    shape = fused.grid.shape
    covered = placement.covered(Window.of(image.grid.shape)) & Window.of(shape)
    if covered.shape != shape:
        feedback.warning(f"{image.name} covers only part of {fused.name}. The rest is left out.")
    if placement.ratio * SAME_SIZE < 1:
        feedback.warning(
            f"{image.name} has smaller pixels than {fused.name}, and is reduced to its grid by "
            "cubic resampling."
        )
        view = FilteredSource(
            image.source, placement.inverse(), shape, [Cubic()] * len(image.bands)
        )
        return replace(image, source=BoundedSource(view, covered), grid=fused.grid), False
    if placement.ratio > SAME_SIZE:
        feedback.info(
            f"{image.name} is {placement.ratio:.4g} times as coarse as {fused.name}, and is "
            "enlarged to its grid. Detail that it lacks then counts as a difference."
        )
    elif any(axis.step != 1 or axis.origin % 1 for axis in (placement.rows, placement.cols)):
        feedback.warning(
            f"The pixels of {image.name} do not coincide with those of {fused.name}. It is "
            "resampled, which itself adds a little error."
        )
    return onto(image, placement, fused), placement.ratio > SAME_SIZE


def _true_ratio(
    stated: float | None,
    fused: Image,
    ms: Image | None,
    placement: Placement | None,
    feedback: Feedback,
    threads: int | None,
) -> float | None:
    field = AssessOptions.ratio.field
    by_pixels = placement.ratio if placement and placement.ratio > SAME_SIZE else None
    recorded = provenance.recorded_ratio(fused.tags)
    if recorded is not None and not 1 / SAME_SIZE <= recorded <= MAX_RATIO * SAME_SIZE:
        recorded = None
    if stated is not None:
        other = by_pixels or recorded
        if other and not 1 / SAME_SIZE <= stated / other <= SAME_SIZE:
            feedback.warning(
                f"{field} is {stated:g} and is used, but the inputs suggest {other:g}."
            )
        return stated
    if by_pixels:
        feedback.info(f"The resolution ratio is {by_pixels:g}, from the pixel size of the MS.")
        return by_pixels
    if recorded:
        feedback.info(f"The resolution ratio is {recorded:g}, from the tags of {fused.name}.")
        return recorded
    if ms is None or placement is None:
        return None
    scene = Scene(fused.source, ms.source, placement, Cubic(), origin(fused), origin(ms))
    scene = with_true_grid(scene, None, feedback.part(0, 0, quiet=True), threads)
    if scene.true_grid is None:
        feedback.warning(
            f"{ms.name} has the pixel size of {fused.name} and does not look enlarged, so it "
            f"gives no ratio. Choose the image that was sharpened, or set {field}."
        )
        return None
    feedback.warning(
        f"{ms.name} was already enlarged. Its true ratio is estimated as {scene.ratio:g}. "
        f"If you know the ratio, set {field}."
    )
    return scene.ratio
