"""The Python interface. It needs numpy and GDAL, but not QGIS.

Keyword parameters are those of the Processing algorithms, in either case. A choice is given by its
position or its label. Mistakes raise `PanFuseError`; messages go to the `panfuse` logger.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Union

from .algorithms.core.errors import Cancelled, PanFuseError
from .algorithms.core.feedback import Feedback
from .algorithms.fusion.catalogue import method_named
from .algorithms.jobs.assess import AssessOptions, assess_files
from .algorithms.jobs.assess_inputs import AssessInput
from .algorithms.jobs.compare import CompareOptions, CompareSettings, compare_files
from .algorithms.jobs.fitting import split_parameters
from .algorithms.jobs.fuse import fuse_files
from .algorithms.jobs.pair import Area, PairInput
from .algorithms.quality.catalogue import configured
from .algorithms.raster.place.grid import Extent
from .algorithms.report.comparison_page import comparison_page
from .algorithms.report.comparison_table import comparison_csv, comparison_rows

__all__ = ["Cancelled", "Feedback", "PanFuseError", "Ranking", "assess", "compare", "fuse"]

PathLike = Union[str, "os.PathLike[str]"]


@dataclass(frozen=True)
class Ranking:
    """`rows` are those of the comparison's CSV table, best first."""

    best_method: str
    rows: list[dict[str, Any]]


def fuse(
    pan: PathLike,
    ms: PathLike,
    output: PathLike,
    method: str = "sharpen",
    *,
    pan_band: int = 1,
    bands: Sequence[int] | None = None,
    ms_more: Sequence[PathLike] = (),
    extent: Extent | None = None,
    feedback: Feedback | None = None,
    **parameters: Any,
) -> Path:
    """Fuse a sharp image (PAN or SAR) with a multispectral one, and return the output's path.

    `extent` is (x min, y min, x max, y max) in the sharp image's CRS. Bands count from 1.
    """
    chosen, options = split_parameters(method_named(method), parameters)
    given = PairInput(pan, ms, pan_band, bands, ms_more)
    fuse_files(given, output, chosen, options, feedback or Feedback(), _area(extent))
    return Path(output)


def assess(
    fused: PathLike,
    reference: PathLike | None = None,
    *,
    pan: PathLike | None = None,
    ms: PathLike | None = None,
    indexes: Sequence[str] | None = None,
    pan_band: int = 1,
    bands: Sequence[int] | None = None,
    ms_more: Sequence[PathLike] = (),
    feedback: Feedback | None = None,
    **parameters: Any,
) -> dict[str, float]:
    """The value of every index that the inputs allow, by id.

    With `indexes`, just those; it is then an error if one of them cannot be computed.
    """
    options, rest = AssessOptions.split(parameters)
    given = AssessInput(fused, reference, pan, ms, pan_band, bands, ms_more)
    found = assess_files(given, configured(indexes, **rest), options, feedback or Feedback())
    if indexes is not None:
        for index, reason in found.skipped.items():
            raise PanFuseError(f"{index} cannot be computed. {reason}")
    return {index: score.value for index, score in found.scores.items()}


def compare(
    pan: PathLike,
    ms: PathLike,
    report: PathLike | None = None,
    *,
    table: PathLike | None = None,
    output: PathLike | None = None,
    methods: Sequence[str] = (),
    pan_band: int = 1,
    bands: Sequence[int] | None = None,
    ms_more: Sequence[PathLike] = (),
    extent: Extent | None = None,
    feedback: Feedback | None = None,
    **parameters: Any,
) -> Ranking:
    """Rank `methods` (by default the quick ones) on a scene.

    If they are named, it writes the HTML `report`, the CSV `table`, and the winner's `output`.
    """
    settings, rest = CompareSettings.split(parameters)
    result = compare_files(
        PairInput(pan, ms, pan_band, bands, ms_more),
        methods,
        settings,
        CompareOptions(**rest),
        feedback or Feedback(),
        [(report, comparison_page), (table, comparison_csv)],
        output,
        _area(extent),
    )
    return Ranking(result.winner.method.id, comparison_rows(result))


def _area(extent: Extent | None) -> Area | None:
    return None if extent is None else Area(extent)
