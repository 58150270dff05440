"""Which image is which, and what becomes of each MS band: sharpened, copied or left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...core.errors import PanFuseError
from ...core.feedback import Feedback
from ...core.placement import SAME_SIZE, Placement
from ...core.views import CroppedSource
from ...core.window import Window
from ...filters.kernels import Bilinear
from ...raster.image import Image
from ...raster.place.overlay import joined, locate, name_of, onto
from .groups import Group, Measure, by_true_size, part_copies, scene_of
from .layers import Layers

_RATIO = "the true resolution ratio (RATIO)"


def finest(images: Sequence[Image], feedback: Feedback) -> Image:
    """The first of the images with the smallest pixels."""
    quiet = feedback.part(0, 0, quiet=True)
    sizes = [1.0, *(locate(image, images[0], quiet)[1].ratio for image in images[1:])]
    return next(image for image, size in zip(images, sizes) if size < min(sizes) * SAME_SIZE)


def sharp_image(layers: Sequence[Image], feedback: Feedback) -> Image:
    """The bands of all sharp layers, on the finest of their grids."""
    image = joined(layers, feedback, finest(layers, feedback))
    return image.pick(image.data_places)


def guides(pan: Image, ms: Sequence[Image], measure: Measure, feedback: Feedback) -> Image:
    """Of a sharp image that shares bands with the MS, the bands that are truly sharp."""
    shared = {band.stored_in for band in pan.bands} & {b.stored_in for i in ms for b in i.bands}
    twin = any(image.grid == pan.grid and len(image.bands) == len(pan.bands) for image in ms)
    if len(pan.bands) == 1 or not (shared or twin):
        return pan
    kinds = measure(scene_of(pan, pan, Placement.scaled(1))).kinds()
    sharp = [place for kind in kinds if not kind.enlarged for place in sorted(kind.places)]
    if len(sharp) in (0, len(pan.bands)):
        return pan
    pan = pan.pick(sharp)
    labels = ", ".join(band.label for band in pan.bands)
    feedback.info(f"The sharp bands of {pan.name} are {labels}. They guide the others.")
    return pan


def on_optical_grid(radar: Image, ms: Sequence[Image], feedback: Feedback) -> Image:
    """Radar with larger pixels than the optical image, on the part of its grid that it covers."""
    base = finest(ms, feedback)
    if locate(base, radar, feedback.part(0, 0, quiet=True))[1].ratio * SAME_SIZE >= 1:
        return radar
    _refuse_swapped_bands(radar, ms)
    feedback.info(f"{radar.name} has larger pixels than {base.name}, and is enlarged to its grid.")
    radar, placement = locate(radar, base, feedback)
    covered = placement.covered(Window.of(radar.grid.shape)) & Window.of(base.grid.shape)
    base = replace(base, source=CroppedSource(base.source, covered), grid=base.grid.crop(covered))
    # Cubic would undershoot beside strong scatterers, to a power below zero.
    return onto(radar, placement.move(-covered.top, -covered.left), base, Bilinear())


def refuse_swapped(pan: Image, ms: Sequence[Image], groups: Sequence[Group]) -> None:
    ratio = max(group.scene.placement.ratio for group in groups)
    if ratio * SAME_SIZE < 1:
        raise PanFuseError(
            f"{pan.name} is given as the sharp image, but its pixels are {1 / ratio:.3g} times "
            f"as large as those of {name_of(ms)}. The two seem to be swapped: swap them back."
        )
    if ratio < SAME_SIZE and len(pan.bands) == 1:
        _refuse_swapped_bands(pan, ms)


def sorted_bands(
    layers: Layers,
    pan: Image,
    stored: Sequence[Group],
    ratio: float | None,
    optical: bool,
    measure: Measure,
    feedback: Feedback,
) -> tuple[list[Group], list[int]]:
    """The groups by true pixel size, and the places of bands that are no MS bands at all."""
    given, name = layers.given, name_of(layers.ms)
    if given.ratios is not None:
        sizes = [[given.ratios[place] for place in group.places] for group in stored]
        return [part for each in zip(stored, sizes) for part in by_true_size(*each, measure)], []

    parts = [part for group in stored for part in part_copies(group, pan, measure)]
    copies, rest = [part for part in parts if part.sharp], [p for p in parts if not p.sharp]
    copied = sorted(place for group in copies for place in group.places)
    in_first = [place for place in copied if place < len(layers.ms[0].bands)]
    # A dialog opens with the same layer in both fields, and with no bands chosen.
    untouched = in_first and not (given.bands or given.chosen_pan_bands)
    if not rest or (untouched and not optical):
        raise _same_image(pan, name)
    _check_ratio(ratio, rest, pan, name)
    groups = rest
    if optical or ratio is not None:
        stated = [None if ratio is None else [ratio] * len(group.places) for group in rest]
        groups = [part for each in zip(rest, stated) for part in by_true_size(*each, measure)]
    if all(group.sharp for group in groups):
        if in_first and ratio is None:
            raise _same_image(pan, name)
        groups = rest
    if optical and ratio is None:
        _report_sizes(groups, name, feedback)

    # Among other sharp bands, as in Sentinel-2, the sharp image is a band of the MS like them.
    is_pan = len(pan.bands) == 1 and not any(group.sharp for group in groups)
    if copies and is_pan and not (in_first and given.bands):
        feedback.info(
            f"The sharp image is also {' and '.join(group.listed for group in copies)} of {name}. "
            "It is not an MS band, and is left out of the output."
        )
        return groups, copied
    return groups + copies, []


def _report_sizes(groups: Sequence[Group], name: str, feedback: Feedback) -> None:
    for group in groups:
        what = name if len(groups) == 1 else f"In {name}, {group.listed}"
        verb = "was" if len(groups) == 1 or len(group.places) == 1 else "were"
        if group.sharp:
            feedback.info(f"{what} {verb} found to be sharp already, and left unchanged.")
        elif group.scene.true_grid is not None:
            feedback.warning(
                f"{what} {verb} already enlarged to the PAN's pixel size. The true ratio is "
                f"estimated as {group.scene.ratio:.4g}; set {_RATIO} if you know better."
            )
        elif group.on_sharp_grid:
            feedback.warning(
                f"{name} has the pixel size of PAN and shows no sign of having been enlarged, so "
                "the true resolution ratio is taken to be 1 and little is sharpened. If it was "
                "enlarged, set True resolution ratio (RATIO)."
            )


def _check_ratio(ratio: float | None, groups: Sequence[Group], pan: Image, name: str) -> None:
    stored = min(group.scene.placement.ratio for group in groups)
    if ratio is not None and ratio * SAME_SIZE < stored:
        raise PanFuseError(
            f"RATIO is {ratio:g}, but the pixels of {name} are already {stored:g} times those "
            f"of {pan.name}. Leave {_RATIO} unset: it is for an MS that was enlarged."
        )


def _refuse_swapped_bands(pan: Image, ms: Sequence[Image]) -> None:
    if pan.stored_bands >= 3 and sum(image.stored_bands for image in ms) == 1:
        raise PanFuseError(
            f"{pan.name} is given as the sharp image but has {pan.stored_bands} bands, and "
            f"{name_of(ms)} has one. The two seem to be swapped: swap them back."
        )


def _same_image(pan: Image, name: str) -> PanFuseError:
    return PanFuseError(
        f"The sharp image, {pan.name}, and the multispectral one, {name}, are the same image, and "
        "no band of it is found to be coarser than the others. Choose another layer for one of "
        f"them. If one file does hold both, choose the MS bands (BANDS), and set {_RATIO} if they "
        "were enlarged."
    )
