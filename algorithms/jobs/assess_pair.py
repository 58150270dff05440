"""The sharp image and the MS, lined up with a fused image in the way that it was made."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.feedback import Feedback
from ..core.placement import SAME_SIZE, Placement
from ..core.source import Source
from ..core.views import PickedSource, StackedSource
from ..filters.kernels import Mtf
from ..fusion.calibration.probe import USUAL_GAIN
from ..fusion.calibration.true_grid import with_true_grid
from ..fusion.sample import Sample
from ..fusion.scene import Align
from ..quality.views import FilteredSource
from ..raster.image import Image
from ..raster.place.overlay import onto
from .pairing.groups import Group, scene_of
from .records import Record
from .sharp_choice import likeness

_SAME_GRID = Placement.scaled(1)


@dataclass(frozen=True)
class Placed:
    """An image, and where it lies on the fused one."""

    image: Image
    placement: Placement


@dataclass(frozen=True)
class Part:
    """Fused bands that were made alike, with their inputs."""

    places: tuple[int, ...]
    record: Record
    pan: Placed | None
    ms: Placed | None


def parts_of(pan: Placed | None, groups: Sequence[Group], found: Sequence[Record]) -> list[Part]:
    """`groups` are those of the MS on the fused image, if there is one."""
    parts = []
    for record in found:
        if not groups:
            parts.append(Part(record.places, record, pan, None))
        for group in groups:
            if chosen := [at for at, place in enumerate(group.places) if place in record.places]:
                own = group.pick(chosen)
                parts.append(Part(own.places, record, pan, Placed(own.ms, own.scene.placement)))
    return parts


def lined_up(part: Part, fused: Image, feedback: Feedback, threads: int | None) -> Part:
    """The part with its alignment repeated. Of several sharp bands, each band gets the likest."""
    pan, ms, record = part.pan, part.ms, part.record
    several = pan is not None and len(pan.image.bands) > 1
    moved_input = pan if record.mode is Align.MOVE_PAN else ms
    if not (several or (record.moves and (moved_input or ms))):
        return part
    own = fused.pick(part.places)
    # The fused image stands in for an input that is missing.
    sharp = pan or Placed(own, _SAME_GRID)
    coarse = ms or _reduced(own, record.ratio or 1)
    if ms is None:
        record = replace(record, registration=replace(record.registration, bands=None))
    if moved_input is None:
        record = replace(record, has_field=False)
    quiet = feedback.part(0, 0, quiet=True)
    scene = scene_of(sharp.image, coarse.image, coarse.placement.then(sharp.placement.inverse()))
    if record.has_field and (record.ratio or 0) > scene.ratio * SAME_SIZE:
        scene = with_true_grid(scene, record.ratio, quiet, threads)
    sample = Sample.of(scene, quiet, threads) if several or record.has_field else None
    scene = record.repeated(sample or Sample(scene, [], quiet))
    if pan is not None:
        image = replace(pan.image, source=scene.pan)
        if sample is not None and several:
            image = image.pick(likeness(sample.on(scene)).argmax(axis=1).tolist())
        pan = replace(pan, image=image)
    if ms is not None:
        ms = Placed(replace(ms.image, source=scene.ms), ms.placement.move(*scene.ms_shift))
    return replace(part, pan=pan, ms=ms)


def joined_pan(parts: Sequence[Part], fused: Image) -> Source | None:
    """On the fused grid: one band, or one for each fused band."""
    placed = [part.pan for part in parts if part.pan is not None]
    if not placed:
        return None
    if len(placed[0].image.bands) == 1 and all(each is placed[0] for each in placed):
        return onto(placed[0].image, placed[0].placement, fused).source
    return _in_order(parts, placed, fused)


def joined_ms(parts: Sequence[Part], fused: Image) -> tuple[Source | None, Placement | None]:
    """On its own grid; on the fused one if its bands have no grid in common."""
    placed = [part.ms for part in parts if part.ms is not None]
    if len(placed) > 1:
        return _in_order(parts, placed, fused), _SAME_GRID
    return (placed[0].image.source, placed[0].placement) if placed else (None, None)


def _in_order(parts: Sequence[Part], placed: Sequence[Placed], fused: Image) -> Source:
    sources = [onto(each.image, each.placement, fused).source for each in placed]
    stacked_at, first = {}, 0
    for part, source in zip(parts, sources):
        count = source.shape[0]
        stacked_at.update({place: first + at % count for at, place in enumerate(part.places)})
        first += count
    return PickedSource(StackedSource(sources), [stacked_at[place] for place in sorted(stacked_at)])


def _reduced(fused: Image, ratio: float) -> Placed:
    placement = Placement.scaled(ratio)
    rows, cols = (math.ceil(size / ratio) for size in fused.grid.shape)
    kernels = [Mtf(USUAL_GAIN)] * len(fused.bands)
    source = FilteredSource(fused.source, placement, (rows, cols), kernels)
    return Placed(replace(fused, source=source), placement)
