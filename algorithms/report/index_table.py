"""An assessment as a table: in CSV, and as text for the log."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import nullcontext

from ..core.feedback import Feedback
from ..jobs.assess import AssessOptions, assess_subject
from ..jobs.assess_inputs import AssessInput, open_subject
from ..quality.catalogue import index_named
from ..quality.evaluate import Assessment
from ..quality.index import Index
from ..raster.image import Band
from ..raster.read.inputs import Inputs
from ..raster.write.staging import staged, writing
from .csv_text import csv_text

_MOST_LOGGED_BANDS = 16


def assess_and_report(
    given: AssessInput,
    indexes: Sequence[Index],
    options: AssessOptions,
    feedback: Feedback,
    table: os.PathLike[str] | str | None = None,
) -> Assessment:
    """`jobs.assess.assess_files`, with the table in the log and in the CSV file `table`."""
    with Inputs(feedback.part(0, 0), options.nodata) as inputs:
        subject, fused = open_subject(inputs, given, indexes, options.ratio, options.threads)
        with staged(table, inputs.files) if table else nullcontext() as path:
            found = assess_subject(subject, indexes, options, feedback)
            if table and path:
                with writing(table):
                    path.write_bytes(table_text(found, fused.bands).encode("utf-8", "replace"))
    for line in log_lines(found):
        feedback.info(line)
    return found


def table_text(found: Assessment, bands: Sequence[Band]) -> str:
    """One row for each index that has a value."""
    names = [f"band_{n} {band.name}".strip() for n, band in enumerate(bands, start=1)]
    rows: list[list[object]] = [["index", "name", "value", "ideal", "better", *names, "notes"]]
    for name, score in found.scores.items():
        index, per_band = index_named(name), score.per_band or [None] * len(bands)
        about = [name, index.label, score.value, index.ideal, index.better.name.lower()]
        rows.append([*about, *per_band, " ".join(score.notes)])
    return csv_text(rows)


def log_lines(found: Assessment) -> list[str]:
    lines = []
    for name, score in found.scores.items():
        index = index_named(name)
        ideal = "" if index.ideal is None else f" (ideal {index.ideal:g})"
        lines.append(f"{index.label}: {score.value:.6g}{ideal}{_band_text(score.per_band)}")
    for reason in dict.fromkeys(found.skipped.values()):
        labels = [index_named(name).label for name, why in found.skipped.items() if why == reason]
        lines.append(f"Skipped {', '.join(labels)}. {reason}")
    return lines


def _band_text(values: Sequence[float | None]) -> str:
    shown = ["none" if value is None else f"{value:.4g}" for value in values[:_MOST_LOGGED_BANDS]]
    more = ", ..." if len(values) > len(shown) else ""
    return f"; by band {', '.join(shown)}{more}" if shown else ""
