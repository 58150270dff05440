"""What an output's tags record of its sharp image and its alignment, and repeating that."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.limits import MAX_RATIO
from ..fusion.calibration.alignment import align
from ..fusion.calibration.registration import Registration
from ..fusion.sample import Sample
from ..fusion.scene import Align, AlignModel, Scene
from ..raster.image import Image

_MOST_SHIFT = 10_000  # Pixels. More is a damaged tag.


@dataclass(frozen=True)
class Record:
    """How some bands of an output were aligned. The tags do not hold a field's values."""

    places: tuple[int, ...]  # Of these bands in the output, from 0
    mode: Align = Align.OFF
    ratio: float | None = None
    registration: Registration = Registration()  # noqa: RUF009 - it is frozen
    has_field: bool = False

    @property
    def moves(self) -> bool:
        made = self.registration
        return self.has_field or any(made.shift) or made.bands is not None

    @property
    def extent(self) -> str:
        """How far things were moved, in words."""
        more = (
            "a field of shifts" * self.has_field,
            "a shift per band" * (self.registration.bands is not None),
        )
        further = f", and further by {' and '.join(filter(None, more))}" if any(more) else ""
        return f"{math.hypot(*self.registration.shift):.1f} pixels{further}"

    def repeated(self, sample: Sample) -> Scene:
        """The sample's scene as the method saw it. A field is measured anew."""
        made, scene = self.registration, sample.scene
        if self.has_field:
            measured = align(sample, self.mode, AlignModel.FIELD)[1]
            made = made if measured.field is None else measured
        if made.bands is not None and made.bands.shape != (scene.band_count, 2):
            made = replace(made, bands=None)  # Tags outlive a cut to fewer bands.
        return made.applied(scene, self.mode)


def records(fused: Image, kept: Sequence[int]) -> list[Record]:
    """One for each group of bands that was sharpened on its own, with places among the `kept`.

    An image from another tool gets one record, by which nothing was moved.
    """
    everything, tags = tuple(range(len(kept))), fused.tags
    try:
        parameters, findings = (
            json.loads(tags[f"PANFUSE_{x}"]) for x in ("PARAMETERS", "FINDINGS")
        )
        mode, numbers = list(Align)[parameters["ALIGN"]], parameters["BANDS"]
        if "groups" not in findings or len(numbers) != len(fused.bands):
            return [_record(everything, mode, tags["PANFUSE_RATIO"], findings)]
        found, left = [], everything
        for group in findings["groups"]:
            places = tuple(at for at in left if numbers[kept[at]] in group["bands"])
            found.append(_record(places, mode, group["ratio"], group))
            left = tuple(at for at in left if at not in places)
        return [record for record in (*found, Record(left)) if record.places]
    except (LookupError, TypeError, ValueError):
        return [Record(everything)]


def records_radar(tags: Mapping[str, str]) -> bool:
    return '"SAR_BAND"' in tags.get("PANFUSE_PARAMETERS", "")


def recorded_sharp_bands(tags: Mapping[str, str]) -> list[int]:
    try:
        parameters = json.loads(tags["PANFUSE_PARAMETERS"])
        numbers = parameters.get("PAN_BANDS") or [
            parameters.get("SAR_BAND") or parameters["PAN_BAND"]
        ]
        return [int(number) for number in numbers]
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
        return []


def _record(places: tuple[int, ...], mode: Align, ratio: Any, found: Mapping[str, Any]) -> Record:
    ratio = float(ratio)
    if not 0 < ratio < 2 * MAX_RATIO:
        raise ValueError(ratio)
    if mode is Align.OFF or "shift" not in found:
        return Record(places, Align.OFF, ratio)
    rows, cols = _shifts(found["shift"]).tolist()
    bands = _shifts(found["band_shifts"]).T if "band_shifts" in found else None
    return Record(
        places, mode, ratio, Registration((float(rows), float(cols)), bands), "field" in found
    )


def _shifts(recorded: Mapping[str, Any]) -> np.ndarray:
    shifts = np.array([recorded["y"], recorded["x"]], float)
    if not (np.abs(shifts) < _MOST_SHIFT).all():
        raise ValueError(recorded)
    return shifts
