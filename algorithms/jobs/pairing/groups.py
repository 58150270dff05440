"""Sorting MS bands by their true pixel size, so that each is sharpened from its own grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...core.errors import PanFuseError
from ...core.feedback import Feedback
from ...core.limits import MAX_RATIO
from ...core.placement import SAME_SIZE, Placement
from ...fusion.calibration.true_grid import Excerpt
from ...fusion.scene import Origin, Scene
from ...raster.image import Image
from ...raster.place.overlay import joined, locate

Measure = Callable[[Scene], Excerpt]


@dataclass(frozen=True)
class Group:
    """MS bands that share a grid and a true pixel size."""

    ms: Image
    scene: Scene
    places: tuple[int, ...]  # Of its bands among all the MS bands, from 0
    sharp: bool = False  # As sharp as the sharp image already, and so left unchanged

    def pick(self, chosen: Sequence[int], sharp: bool = False) -> Group:
        """The bands at these positions within the group."""
        ms = self.ms.pick(chosen)
        scene = replace(self.scene, ms=ms.source, ms_origin=origin(ms))
        return Group(ms, scene, tuple(self.places[at] for at in chosen), sharp)

    @property
    def on_sharp_grid(self) -> bool:
        """Whether its pixels, as stored, are no larger than those of the sharp image."""
        return self.scene.placement.ratio < SAME_SIZE

    @property
    def listed(self) -> str:
        numbers = ", ".join(band.label for band in self.ms.bands)
        return f"band{'s' * (len(self.places) > 1)} {numbers}"


def origin(image: Image) -> Origin:
    numbers = tuple(band.number for band in image.bands)
    centres = tuple(band.nanometres for band in image.bands)
    widths = tuple(band.fwhm_nanometres for band in image.bands)
    return Origin(image.name, image.holds_integers, image.bits, numbers, centres, widths)


def scene_of(pan: Image, ms: Image, placement: Placement) -> Scene:
    return Scene(pan.source, ms.source, placement, pan_origin=origin(pan), ms_origin=origin(ms))


def by_stored_size(layers: Sequence[Image], pan: Image, feedback: Feedback) -> list[Group]:
    """One group for each pixel size among the layers. Empty bands are in none."""
    sizes: dict[tuple[float, bool], list[tuple[Image, list[int]]]] = {}
    quiet, first = feedback.part(0, 0, quiet=True), 0
    own = {band.stored_in for band in pan.bands}
    for layer in layers:
        if kept := layer.data_places:
            ratio = _checked_ratio(layer, locate(layer, pan, quiet)[1], pan)
            like = (size for size, _ in sizes if 1 / SAME_SIZE < ratio / size < SAME_SIZE)
            # A layer of the sharp image stays apart, lest it lend the others its grid or type.
            key = next(like, ratio), all(band.stored_in in own for band in layer.bands)
            sizes.setdefault(key, []).append((layer.pick(kept), [first + at for at in kept]))
        first += len(layer.bands)
    groups = []
    for members in sizes.values():
        ms, placement = locate(joined([image for image, _ in members], feedback), pan, feedback)
        places = tuple(place for _, part in members for place in part)
        groups.append(Group(ms, scene_of(pan, ms, placement), places))
    return groups


def part_copies(group: Group, pan: Image, measure: Measure) -> list[Group]:
    """The group, with any bands that are the sharp image's own set apart as sharp."""
    own = {band.stored_in for band in pan.bands}
    copies = [band.stored_in in own for band in group.ms.bands]
    if not any(copies) and group.ms.grid == pan.grid:
        copies = measure(group.scene).copies()
    return [group.pick(_places_of(sharp, copies), sharp) for sharp in sorted(set(copies))]


def by_true_size(group: Group, ratios: Sequence[float] | None, measure: Measure) -> list[Group]:
    """The group, split by its bands' true `ratios`, or else by those that they show."""
    excerpt, stored, parts = None, group.scene.placement.ratio, []
    if ratios is None and 1 / SAME_SIZE < stored < SAME_SIZE:
        excerpt = measure(group.scene)
        ratios = excerpt.ratios()
    ratios = [r if r > stored * SAME_SIZE else stored for r in ratios or [1] * len(group.places)]
    for ratio in sorted(set(ratios)):
        chosen = _places_of(ratio, ratios)
        part = group.pick(chosen, ratio < SAME_SIZE)
        if ratio > stored and not part.sharp:
            excerpt = excerpt or measure(group.scene)
            part = replace(part, scene=excerpt.at_ratio(part.scene, chosen, ratio))
        parts.append(part)
    return parts


def _places_of(wanted: object, values: Sequence[object]) -> list[int]:
    return [place for place, value in enumerate(values) if value == wanted]


def _checked_ratio(layer: Image, placement: Placement, pan: Image) -> float:
    coarse, fine = (layer, pan) if placement.ratio > 1 else (pan, layer)
    apart = max(placement.longest_step, placement.inverse().longest_step)
    if apart > MAX_RATIO * 1.001:
        raise PanFuseError(
            f"The pixels of {coarse.name} are {apart:.4g} times as large as those of "
            f"{fine.name}; the limit on this ratio is {MAX_RATIO}. Check both CRSs, or resample "
            "the sharper image to larger pixels first."
        )
    return placement.ratio
