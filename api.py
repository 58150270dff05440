"""The Python interface. It needs numpy and GDAL, but not QGIS.

Keywords are the parameters of the Processing algorithms, in upper or lower case. An option is given
by its position or its name. Mistakes raise `PanFuseError`; messages go to the `panfuse` logger.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .algorithms.core.errors import Cancelled, PanFuseError  # noqa: F401 - the package exports it
from .algorithms.core.feedback import Feedback
from .algorithms.core.spelling import Bands, Names, band_number, band_numbers, names
from .algorithms.fusion.catalogue import method_named
from .algorithms.jobs.arguments import PathLike, Paths, any_case, area, layer, layers, pair
from .algorithms.jobs.assess_inputs import AssessInput, AssessOptions
from .algorithms.jobs.compare import CompareOptions, CompareSettings, compare_files
from .algorithms.jobs.fitting import split_parameters
from .algorithms.jobs.fuse import fuse_files
from .algorithms.jobs.product import LandsatSettings, Sentinel2Settings, sharpen_product
from .algorithms.quality.catalogue import configured
from .algorithms.raster.place.grid import Extent
from .algorithms.report.assessment import assess_and_report
from .algorithms.report.comparison_page import comparison_page
from .algorithms.report.comparison_table import comparison_csv, comparison_rows


@dataclass(frozen=True)
class Ranking:
    """`rows` are those of the comparison's CSV table, best first."""

    best_method: str
    rows: list[dict[str, Any]]


@any_case
def fuse(
    pan: PathLike,
    ms: PathLike,
    output: PathLike,
    method: str = "sharpen",
    *,
    pan_band: int | None = None,
    bands: Bands = None,
    ms_more: Paths = (),
    pan_bands: Bands = None,
    pan_more: Paths = (),
    extent: Extent | None = None,
    shift_map: PathLike | None = None,
    feedback: Feedback | None = None,
    **parameters: Any,
) -> Path:
    """Fuse a sharp image (PAN or SAR) with a multispectral one, and return the output's path.

    `extent` is (x min, y min, x max, y max) in the sharp image's CRS. Bands count from 1.
    """
    chosen, options = split_parameters(method_named(str(method).strip().lower()), parameters)
    given = pair(pan, ms, pan_band, bands, ms_more, pan_bands, pan_more)
    fuse_files(given, output, chosen, options, feedback or Feedback(), area(extent), shift_map)
    return Path(output)


@any_case
def landsat(
    input: PathLike,
    output: PathLike,
    *,
    pan: PathLike | None = None,
    extent: Extent | None = None,
    shift_map: PathLike | None = None,
    feedback: Feedback | None = None,
    **parameters: Any,
) -> Path:
    """Sharpen a Landsat product, given as its MTL file, folder or archive.

    For a Level-2 product, `pan` is band 8 of the Level-1 product, or that product.
    """
    settings, options = LandsatSettings.with_options(parameters)
    path, band_8 = layer(input, "INPUT").source, None if pan is None else layer(pan, "PAN").source
    feedback = feedback or Feedback()
    sharpen_product(path, output, settings, options, feedback, area(extent), band_8, shift_map)
    return Path(output)


@any_case
def sentinel2(
    input: PathLike,
    output: PathLike,
    *,
    extent: Extent | None = None,
    shift_map: PathLike | None = None,
    feedback: Feedback | None = None,
    **parameters: Any,
) -> Path:
    """Bring a Sentinel-2 product to 10 m. It is given as its zip, folder or MTD file."""
    settings, options = Sentinel2Settings.with_options(parameters)
    path, feedback = layer(input, "INPUT").source, feedback or Feedback()
    sharpen_product(path, output, settings, options, feedback, area(extent), None, shift_map)
    return Path(output)


@any_case
def assess(
    fused: PathLike,
    reference: PathLike | None = None,
    *,
    pan: PathLike | None = None,
    ms: PathLike | None = None,
    indexes: Names = None,
    report: PathLike | None = None,
    table: PathLike | None = None,
    pan_band: int | None = None,
    bands: Bands = None,
    ms_more: Paths = (),
    reference_more: Paths = (),
    pan_bands: Bands = None,
    pan_more: Paths = (),
    feedback: Feedback | None = None,
    **parameters: Any,
) -> dict[str, float]:
    """The value of every index that the inputs allow, by id.

    With `indexes`, just those; it is then an error if one of them cannot be computed.
    If they are named, it writes the HTML `report` and the CSV `table`.
    """
    options, rest = AssessOptions.split(parameters)
    given = AssessInput(
        layer(fused, "FUSED"),
        None if reference is None else layer(reference, "REFERENCE"),
        None if pan is None else layer(pan, "PAN"),
        None if ms is None else layer(ms, "MS"),
        band_number(pan_band, "PAN_BAND"),
        band_numbers(bands, "BANDS"),
        layers(ms_more, "MS_MORE"),
        layers(reference_more, "REFERENCE_MORE"),
        band_numbers(pan_bands, "PAN_BANDS"),
        layers(pan_more, "PAN_MORE"),
    )
    wanted = configured(None if indexes is None else names(indexes), **rest)
    found = assess_and_report(given, wanted, options, feedback or Feedback(), table, report)
    if indexes is not None:
        for index, reason in found.skipped.items():
            raise PanFuseError(f"{index} cannot be computed. {reason}")
    return {index: score.value for index, score in found.scores.items()}


@any_case
def compare(
    pan: PathLike,
    ms: PathLike,
    report: PathLike | None = None,
    *,
    table: PathLike | None = None,
    output: PathLike | None = None,
    methods: Names = None,
    pan_band: int | None = None,
    bands: Bands = None,
    ms_more: Paths = (),
    pan_bands: Bands = None,
    pan_more: Paths = (),
    extent: Extent | None = None,
    feedback: Feedback | None = None,
    **parameters: Any,
) -> Ranking:
    """Rank `methods` (by default the quick ones) on a scene.

    If they are named, it writes the HTML `report`, the CSV `table`, and the winner's `output`.
    """
    settings, rest = CompareSettings.split(parameters)
    result = compare_files(
        pair(pan, ms, pan_band, bands, ms_more, pan_bands, pan_more),
        names(methods),
        settings,
        CompareOptions(**rest),
        feedback or Feedback(),
        [(report, comparison_page), (table, comparison_csv)],
        output,
        area(extent),
    )
    return Ranking(result.winner.method.id, comparison_rows(result))
