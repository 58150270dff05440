"""Whether a Sentinel-2 tile's values hold the offset that ESA adds from baseline 04.00 on.

Some archives take it out, and still pass on metadata that states it. So only ESA's own files are
taken at their word. For others, dark pixels can rule the offset out, though none can prove it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from enum import Enum

import numpy as np

from ..core.arrays import Array
from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.window import Window
from ..raster.image import Image
from ..raster.read.inputs import Inputs
from ..raster.read.layer import Layer
from .files import name_of
from .mtd import Mtd
from .product import ZERO_IS_NODATA, Scaling
from .sentinel2_files import TileFiles

_FIELD = "Radiometric offset (OFFSET)"
_QUANTIFICATION = 10_000
_OFFSET = -0.1  # In reflectance
_FIRST_DAY = "20220125"  # Of baseline 04.00
# With the offset, a twentieth of a band below this would be a reflectance below -0.02.
_DARK_PERCENTILE, _TOO_DARK = 5, 0.08
_BRIGHTEST_REFLECTANCE = 10


class Offset(Enum):
    AUTOMATIC = "Automatic"
    PRESENT = "Present (zero reflectance is stored as 1000)"
    ABSENT = "Absent (zero reflectance is stored as 0)"


def scalings(
    tile: TileFiles,
    mtd: Mtd | None,
    bands: Sequence[int],
    dark_files: Sequence[str],
    choice: Offset,
    feedback: Feedback,
) -> Mapping[int, Scaling] | None:
    """For these bands, numbered as in `Mtd`. None if nothing tells.

    `dark_files` are those of the bands in which water and vegetation are darkest.
    """
    steps = (mtd and mtd.quantification) or _QUANTIFICATION
    stated = {band: offset for band in bands if mtd and (offset := mtd.offset(band)) is not None}
    if len(stated) < len(bands):
        stated = {}
    original = tile.in_safe_folder or all(path.lower().endswith(".jp2") for path in dark_files)
    if stated and original and choice is Offset.AUTOMATIC:
        zeros = " or ".join(sorted({f"{abs(offset):g}" for offset in stated.values()}))
        feedback.info(f"By the product's metadata, zero reflectance is stored as {zeros}.")
        return {band: Scaling(1 / steps, stated[band] / steps) for band in bands}

    image, samples = _sampled(dark_files, feedback)
    if image.dtype.itemsize == 1:  # A picture
        return None
    tags, scale = image.bands[0], 1 / steps
    if tags.scale != 1 or (samples and max(map(np.max, samples)) < _BRIGHTEST_REFLECTANCE):
        scale = tags.scale
    if choice is not Offset.AUTOMATIC:
        return dict.fromkeys(bands, Scaling(scale, _OFFSET if choice is Offset.PRESENT else 0.0))

    offset, reason = _by_name(f"{mtd.name if mtd else ''} {name_of(tile.folder)} {tile.stem}")
    if tags.scale != 1:
        offset, reason = tags.offset, "the band files' tags say so"
    elif stated:
        offset, reason = min(stated.values()) / steps, "the product's metadata says so"
    darkest = min((np.percentile(values, _DARK_PERCENTILE) for values in samples), default=np.inf)
    if offset != 0 and darkest * scale < _TOO_DARK:
        offset = 0.0
        reason = f"{_DARK_PERCENTILE}% of one band is below {darkest:.4g}, too dark for an offset"
    if offset is None:
        return None
    feedback.warning(
        "These are not ESA's original files with their metadata. Zero reflectance is taken to be "
        f"stored as {abs(offset) / scale:g}, because {reason}, and a reflectance of 1 as "
        f"{(1 - offset) / scale:g}. If the archive says otherwise, set {_FIELD}."
    )
    return dict.fromkeys(bands, Scaling(scale, offset))


def report_unknown(given: str, physical: bool, feedback: Feedback) -> None:
    problem = (
        f"Nothing in {given} tells how its values turn into reflectance: ESA has added 1000 to "
        "them since baseline 04.00, some archives take that out again, and 8-bit files are only "
        f"pictures. Add the product's MTD file to the folder, or set {_FIELD}."
    )
    if physical:
        raise PanFuseError(problem)
    feedback.warning(f"{problem} The result keeps the stored values, without a scale or an offset.")


def _by_name(names: str) -> tuple[float | None, str]:
    if baseline := re.search(r"_N(0\d)(\d\d)_", names):
        reason = f"the name states baseline {baseline[1]}.{baseline[2]}"
        return _OFFSET if int(baseline[1]) >= 4 else 0.0, reason
    # An earlier day says nothing: ESA has reprocessed the older scenes with the offset.
    day = re.search(r"(?<!\d)20\d{6}(?!\d)", names)
    if day and day[0] >= _FIRST_DAY:
        return _OFFSET, "the name states a day after ESA introduced the offset"
    return None, ""


def _sampled(paths: Sequence[str], feedback: Feedback) -> tuple[Image, list[Array]]:
    """The first file's description, and valid values from all over each file that has any."""
    samples = []
    with Inputs(feedback.part(0, 0, quiet=True)) as inputs:
        images = [inputs.open(Layer(path, fill_ranges=ZERO_IS_NODATA), [1]) for path in paths]
        for image in images:
            blocks = map(image.source.read, Window.of(image.source.shape).lattice(64, 25))
            parts = [values.ravel() if ok is None else values[0, ok] for values, ok in blocks]
            samples.append(np.concatenate(parts))
    return images[0], [values for values in samples if values.size]
