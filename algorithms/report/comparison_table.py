"""The ranking as a table."""

from __future__ import annotations

from typing import Any

from ..jobs.compare import Comparison
from ..jobs.ranking import Entry
from .csv_text import csv_text


def measured(comparison: Comparison) -> list[str]:
    """The ids of the indexes that any method has a value for."""
    indexes = [index for half in comparison.protocol.halves for index in half.indexes]
    indexes += comparison.protocol.unranked
    return [index for index in indexes if any(index in e.scores for e in comparison.entries)]


def remark(entry: Entry, comparison: Comparison) -> str:
    """What a reader should know about a row besides its numbers."""
    has_truth = comparison.protocol.has_truth
    if entry.is_baseline:
        return "No sharpening." if has_truth else "The MS without fusion, which is not ranked."
    if entry.scores and has_truth and entry.loss("ergas") > comparison.baseline.loss("ergas"):
        return "Further from the truth than no sharpening."
    return entry.note


def comparison_rows(comparison: Comparison) -> list[dict[str, Any]]:
    indexes = measured(comparison)
    return [
        {
            "method": entry.method.id,
            "title": entry.title,
            "rank": entry.rank,
            "score": entry.score,
            **{index: entry.value(index) for index in indexes},
            "settings": " ".join(f"{key}={value}" for key, value in entry.settings.items()),
            "note": remark(entry, comparison),
        }
        for entry in comparison.entries
    ]


def comparison_csv(comparison: Comparison) -> str:
    rows = comparison_rows(comparison)
    return csv_text([rows[0].keys(), *(row.values() for row in rows)])
