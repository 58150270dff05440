"""An assessment as a table: in CSV, and as text for the log."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..jobs.review import Review
from ..quality.catalogue import index_named
from ..quality.evaluate import Assessment
from .csv_text import csv_text

_MOST_LOGGED_BANDS = 16


def table_text(review: Review) -> str:
    """One row for each index that has a value."""
    found, bands = review.found, review.bands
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
    return lines + skipped_lines(found)


def skipped_lines(found: Assessment) -> list[str]:
    lines = []
    for reason in dict.fromkeys(found.skipped.values()):
        labels = [index_named(name).label for name, why in found.skipped.items() if why == reason]
        if len(labels) > 1:
            reason = re.sub(r"^It\b", "Each", reason)
        lines.append(f"Skipped {', '.join(labels)}. {reason}")
    return lines


def _band_text(values: Sequence[float | None]) -> str:
    shown = ["none" if value is None else f"{value:.4g}" for value in values[:_MOST_LOGGED_BANDS]]
    more = ", ..." if len(values) > len(shown) else ""
    return f"; by band {', '.join(shown)}{more}" if shown else ""
