"""Opening a fused image and what it is judged by, on one grid and in one set of units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.limits import MAX_RATIO
from ..core.placement import SAME_SIZE, Placement
from ..core.settings import OptionalNumber
from ..core.views import BoundedSource
from ..core.window import Window
from ..filters.kernels import Cubic
from ..fusion.calibration.true_grid import with_true_grid
from ..fusion.scene import Align
from ..quality.index import Index, Ratio
from ..quality.subject import Input, Subject
from ..quality.views import FilteredSource
from ..raster.image import Image
from ..raster.place.overlay import joined, locate, name_of, onto
from ..raster.read.inputs import Inputs
from ..raster.read.units import in_physical_units
from . import provenance
from .assess_layers import AssessInput, bands_with_data, open_layers
from .assess_pair import Part, Placed, joined_ms, joined_pan, lined_up, parts_of
from .options import ReadOptions
from .pairing.groups import Group, by_stored_size
from .pairing.roles import finest, sharp_image
from .records import records

__all__ = ["AssessInput", "AssessOptions", "open_subject"]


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
    feedback, ratio = inputs.feedback, options.ratio
    needed = set(Input) if every_input else {role for index in indexes for role in index.needs}
    uses_ratio = any(index.ratio_use is not Ratio.UNUSED for index in indexes)
    whole = inputs.open(given.fused)
    layers = open_layers(inputs, given, whole, needed)
    kept = bands_with_data(whole, layers, feedback)
    _report_units([whole, *(image for images in layers.values() for image in images)], feedback)
    layers = {role: list(map(in_physical_units, images)) for role, images in layers.items()}
    fused = in_physical_units(whole).pick(kept)

    reference, enlarged = None, False
    if Input.REFERENCE in layers:
        placed = _placed(_on_finest_grid(layers[Input.REFERENCE], feedback), fused, feedback)
        reference = onto(placed.image, placed.placement, fused).pick(kept)
        enlarged = placed.placement.ratio > SAME_SIZE
    pan = None
    if Input.PAN in layers:
        pan = _placed(sharp_image(layers[Input.PAN], feedback), fused, feedback)
        if pan.placement.ratio > SAME_SIZE:  # Recorded shifts are in pixels of the fused image.
            pan = Placed(onto(pan.image, pan.placement, fused), Placement.scaled(1))
    groups = _ms_groups(layers.get(Input.MS, []), kept, fused, feedback)
    if uses_ratio:
        only_for_ratio = None if groups or given.ms is None else inputs.open(given.ms)
        sizes = _ms_groups([only_for_ratio], None, fused, feedback) if only_for_ratio else groups
        ratio = _true_ratio(ratio, fused, sizes, feedback, options.threads)

    parts = parts_of(pan, groups, records(whole, kept))
    _report_parts(parts, whole, ratio, Input.REFERENCE in layers, feedback)
    parts = [lined_up(part, fused, feedback, options.threads) for part in parts]
    ms, placement = joined_ms(parts, fused) if Input.MS in needed else (None, None)
    ms_bands = [band for image in layers.get(Input.MS, [whole]) for band in image.bands]
    subject = Subject(
        fused.source,
        None if reference is None else reference.source,
        joined_pan(parts, fused),
        ms,
        placement,
        ratio,
        full_scale=_full_scale(reference),
        numbers=[ms_bands[place].number for place in kept],
        places=kept,
        names={Input.FUSED: whole.name, **{role: name_of(x) for role, x in layers.items()}},
        reference_was_enlarged=enlarged,
    )
    return subject, whole


def _is_scaled(image: Image) -> bool:
    return in_physical_units(image).units is not None


def _report_units(images: Sequence[Image], feedback: Feedback) -> None:
    scaled = [image.name for image in images if _is_scaled(image)]
    plain = [image.name for image in images if not _is_scaled(image)]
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


def _located(image: Image, fused: Image, feedback: Feedback) -> tuple[Image, Placement]:
    image, placement = locate(image, fused, feedback)
    apart = max(placement.longest_step, placement.inverse().longest_step)
    if apart > MAX_RATIO * 1.001:
        raise PanFuseError(
            f"The pixels of {image.name} and {fused.name} differ in size by a factor of "
            f"{apart:.4g}; the limit on this ratio is {MAX_RATIO}. Check both CRSs."
        )
    return image, placement


def _ms_groups(
    layers: Sequence[Image], kept: Sequence[int] | None, fused: Image, feedback: Feedback
) -> list[Group]:
    """The MS bands by pixel size. With `kept`, just those, and their places count among them."""
    groups = by_stored_size(layers, fused, feedback)
    if groups and max(group.scene.ratio for group in groups) * SAME_SIZE < 1:
        raise PanFuseError(
            f"{name_of(layers)} is given as the MS, but has smaller pixels than {fused.name}. "
            "The two seem to be swapped: swap them back."
        )
    if kept is None:
        return groups
    chosen = [[at for at, place in enumerate(g.places) if place in kept] for g in groups]
    groups = [group.pick(own) for group, own in zip(groups, chosen) if own]
    return [replace(group, places=tuple(map(kept.index, group.places))) for group in groups]


def _on_finest_grid(layers: Sequence[Image], feedback: Feedback) -> Image:
    return joined(layers, feedback, finest(layers, feedback))


def _placed(image: Image, fused: Image, feedback: Feedback) -> Placed:
    """An image that is to be compared pixel by pixel. A finer one is reduced to the fused grid."""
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
        image = replace(image, source=BoundedSource(view, covered), grid=fused.grid)
        return Placed(image, Placement.scaled(1))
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
    return Placed(image, placement)


def _report_parts(
    parts: Sequence[Part],
    fused: Image,
    ratio: float | None,
    has_reference: bool,
    feedback: Feedback,
) -> None:
    if len(parts) > 1 and ratio:
        feedback.warning(
            f"The bands of {fused.name} were sharpened from different pixel sizes. Indexes that "
            f"depend on the resolution ratio take it to be {ratio:.4g} for all of them."
        )
    moved = next((part for part in parts if part.record.moves), None)
    if moved is None:
        return
    moves_pan = moved.record.mode is Align.MOVE_PAN
    if (moved.pan if moves_pan else moved.ms) is not None:
        feedback.info(
            f"{fused.name} was made with the {'PAN' if moves_pan else 'MS'} moved by "
            f"{moved.record.extent}. The same is done here, so that the indexes allow for it."
        )
    if has_reference and not moves_pan:
        feedback.warning(
            f"{fused.name} was made with the MS moved onto the PAN. If the reference lies where "
            "the MS does, that counts as error. For such a test, fuse with the PAN moved (ALIGN=0)."
        )


def _true_ratio(
    stated: float | None,
    fused: Image,
    groups: Sequence[Group],
    feedback: Feedback,
    threads: int | None,
) -> float | None:
    field = AssessOptions.ratio.field
    # Of bands with several pixel sizes, the most that are coarser than the fused image decide.
    main = max(groups, key=lambda g: (not g.on_sharp_grid, len(g.places)), default=None)
    by_pixels = None if main is None or main.on_sharp_grid else main.scene.ratio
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
    if main is None:
        return None
    ms, scene = main.ms, with_true_grid(main.scene, None, feedback.part(0, 0, quiet=True), threads)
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
