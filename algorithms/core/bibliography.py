"""The works that help texts and the manual cite, from resources/bibliography.csv."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import NamedTuple

_TABLE = Path(__file__).parents[2] / "resources" / "bibliography.csv"


class Work(NamedTuple):
    """What could not be confirmed is empty."""

    authors: str
    year: str
    title: str
    published: str
    doi: str

    @property
    def name(self) -> str:
        return f"{self.authors} ({self.year})" if self.year else self.authors


WORKS = {
    key: Work(*fields)
    for key, *fields in csv.reader(_TABLE.read_text(encoding="utf-8").splitlines()[1:])
}


def cite(*keys: str) -> str:
    """Authors, year, title and DOI of each work, as plain text without a full stop."""
    return "; ".join(
        f"{work.name}: {work.title}" + (f", doi:{work.doi}" if work.doi else "")
        for work in (WORKS[key] for key in keys)
    )
