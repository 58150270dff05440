"""Computing any number of indexes in one pass over the tiles."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.feedback import Feedback
from ..core.stream import stream, tile_size
from ..core.window import Window
from .catalogue import configured
from .index import Index, NotApplicableError, Score
from .patch import Patch
from .subject import Subject
from .tallies import pooled

_SURVEY_SHARE = 0.1
_COPIES = 3  # Of the bands, that a tile holds beyond what a fusion's would


@dataclass(frozen=True)
class Assessment:
    """By id: the score of each index that applies, and for each other one the reason why not."""

    scores: dict[str, Score] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


def evaluate(
    subject: Subject,
    indexes: Iterable[str | Index],
    feedback: Feedback | None = None,
    threads: int | None = None,
    tile: int | None = None,
) -> Assessment:
    """Score a subject. An index given by its id has its default parameters."""
    feedback = feedback or Feedback()
    chosen = [configured([item])[0] if isinstance(item, str) else item for item in indexes]
    tiles = subject.bounds.tiles(tile_side(subject, tile))
    result = Assessment()

    @contextmanager
    def attempt(index: Index) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except NotApplicableError as error:
            result.skipped[index.id] = str(error)

    def totals(steps: Sequence[Callable[[Patch], Any]], margin: int, part: Feedback) -> Any:
        total: tuple[Any, ...] = ()

        def work(window: Window) -> tuple[Any, ...]:
            patch = Patch(window, subject.bounds, margin)
            return tuple(step(patch) for step in steps)

        def add(_: Window, tallies: tuple[Any, ...]) -> None:
            nonlocal total
            total = pooled(total, tallies) if total else tallies

        stream(work, tiles if steps else [], add, part, threads)
        return total

    for index in chosen:
        with attempt(index):
            index.start(subject)

    early = [index for index in chosen if index.surveys and index.id not in result.skipped]
    share = max(_SURVEY_SHARE, 0.3 / len(chosen)) if early else 0
    surveys = totals([index.survey for index in early], 0, feedback.part(0, share))
    for index, total in zip(early, surveys):
        with attempt(index):
            index.settle(total)

    running = [index for index in chosen if index.id not in result.skipped]
    margin = max((index.reach for index in running), default=0)
    # Sliding windows need much memory for a moment, so they go before the blocks, which are kept.
    order = sorted(running, key=lambda index: not index.reach)
    tallies = totals([index.tally for index in order], margin, feedback.part(share, 1))
    for index in running:
        with attempt(index):
            result.scores[index.id] = _checked(index, index.score(tallies[order.index(index)]))
    return result


def tile_side(subject: Subject, wanted: int | None) -> int:
    return tile_size(_COPIES * subject.band_count, wanted)


def _checked(index: Index, score: Score) -> Score:
    if math.isnan(score.value):
        raise NotApplicableError(
            f"The values of {index.names} are too large to square. If some mark missing pixels, "
            "set that value as NoData (NODATA)."
        )
    return score
