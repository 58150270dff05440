"""What a comparison measures, and the rule that turns the measures into a ranking."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..fusion.method import Method
from ..fusion.methods.cubic import CubicEnlargement
from ..quality.catalogue import INDEXES
from ..quality.index import Score


class Measure(NamedTuple):
    label: str
    summary: str
    ideal: float


MEASURES = {
    **{index.id: Measure(index.label, index.summary, index.ideal or 0.0) for index in INDEXES},
    "optical_detail": Measure(
        "Optical detail",
        "How closely the finest detail of each fused band follows that of the optical band.",
        1.0,
    ),
    "radar_shown": Measure(
        "Radar shown", "How closely the change in brightness follows the backscatter.", 1.0
    ),
}


@dataclass(frozen=True)
class Half:
    """One of the two tests, which weigh the same."""

    title: str
    about: str
    indexes: tuple[str, ...]
    # Errors that share one scale are added first; otherwise each is made relative on its own.
    one_scale: bool = False


@dataclass(frozen=True)
class Protocol:
    spectral: Half
    spatial: Half
    rule: str  # How to read the score
    has_truth: bool = False
    is_radar: bool = False  # Then all errors run from 0 to 1, and are taken as they are.
    unranked: tuple[str, ...] = ()  # Indexes that are only listed

    @property
    def halves(self) -> tuple[Half, Half]:
        return self.spectral, self.spatial


WALD = Protocol(
    Half(
        "Accuracy test",
        "Both images are made coarser and fused again, and the result is compared with your MS, "
        "which is then the truth (ERGAS, SAM and Q2n).",
        ("ergas", "sam", "q2n"),
    ),
    Half(
        "Detail test",
        "At full resolution, the result should follow the sharp image's detail and still agree "
        "with your MS (D_rho and HQNR).",
        ("hqnr", "drho"),
        one_scale=True,  # HQNR alone would flatter a blurred image.
    ),
    "Lower is better. No sharpening scores 1, and 0.5 means half as much error. The score is the "
    "average of two tests.",
    has_truth=True,
)
LIKENESS = Protocol(
    Half(
        "Colour test",
        "The result should stay close to the enlarged MS (ERGAS, SAM and CC).",
        ("ergas", "sam", "cc"),
    ),
    Half(
        "Detail test",
        "The result should follow the sharp image (SCC and spatial CC).",
        ("scc", "spatialcc"),
        one_scale=True,
    ),
    "Lower is better, and the average method scores 1. This pair allows no test against a truth, "
    "because it is too small or its pixels have the same size. The score is the average of two "
    "tests that pull in opposite directions, so choose by the pictures as well.",
)
RADAR = Protocol(
    Half(
        "Optical lost",
        "How much of the optical image's fine detail and band values is gone.",
        ("optical_detail", "cc"),
    ),
    Half(
        "Radar missing",
        "How far the change in brightness fails to follow the backscatter.",
        ("radar_shown",),
    ),
    "Lower is better: 0 is no error, and 1 is a total loss. Radar allows no test against a truth, "
    "so choose by the pictures as well. The score is the average of two errors.",
    is_radar=True,
    unranked=("ergas", "sam", "scc", "spatialcc"),
)
SHARP_RADAR = replace(
    RADAR,
    spatial=replace(
        RADAR.spatial,
        about="How far the result fails to follow the backscatter and the radar's finer detail.",
        indexes=("radar_shown", "scc"),
    ),
    unranked=("ergas", "sam", "spatialcc"),
)


@dataclass
class Entry:
    """One method in a comparison."""

    method: type[Method]
    title: str
    settings: Mapping[str, Any] = field(default_factory=dict)  # Those not at their defaults
    scores: dict[str, Score] = field(default_factory=dict)
    note: str = ""
    errors_by_test: dict[Half, float] = field(default_factory=dict)
    rank: int | None = None
    crop: Array | None = None  # The bands on show, NaN as NoData
    errors: Array | None = None  # Per pixel, as a share of the band means

    @property
    def is_baseline(self) -> bool:
        return self.method is CubicEnlargement

    @property
    def score(self) -> float | None:
        """Lower is better."""
        return fmean(self.errors_by_test.values()) if self.errors_by_test else None

    def value(self, index: str) -> float | None:
        return self.scores[index].value if index in self.scores else None

    def loss(self, index: str) -> float:
        """How far the value lies from the ideal one; infinite if there is no value."""
        value = self.value(index)
        return math.inf if value is None else round(abs(value - MEASURES[index].ideal), 6)


def contenders(entries: Sequence[Entry], protocol: Protocol) -> list[Entry]:
    """Those that ran. Without a truth the baseline is the reference itself, so it stays out."""
    return [e for e in entries if e.scores and (protocol.has_truth or not e.is_baseline)]


def ranked(entries: Sequence[Entry], protocol: Protocol) -> list[Entry]:
    """Best first, by the mean of the errors in the two tests, each a multiple of the baseline's.

    So a score does not depend on who else competes. Where the baseline is perfect, or does not
    compete, the mean of all takes its place.
    """
    running = contenders(entries, protocol)

    def relative(row: Array) -> Array:
        if protocol.is_radar:
            return np.minimum(row, 1)
        baseline = sum(loss for loss, entry in zip(row, running) if entry.is_baseline)
        return row / (baseline or row.mean() or 1)

    for half in protocol.halves:
        table = [np.array([entry.loss(index) for entry in running]) for index in half.indexes]
        known = [row for row in table if np.isfinite(row).any()]
        losses = [np.minimum(row, row[np.isfinite(row)].max()) for row in known]
        if losses:
            rows = [np.sum(losses, axis=0)] if half.one_scale else losses
            for entry, error in zip(running, np.mean([relative(row) for row in rows], axis=0)):
                entry.errors_by_test[half] = float(error)
    running.sort(key=lambda entry: entry.score or 0)
    for place, entry in enumerate(running, start=1):
        entry.rank = place
    others = [entry for entry in entries if entry.rank is None]
    return running + sorted(others, key=lambda entry: not entry.scores)
