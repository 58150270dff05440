"""What a quality index declares and does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import Array
from ..core.errors import PanFuseError
from ..core.limits import MAX_WINDOW
from ..core.settings import Integer, Settings
from ..core.source import Block, Source
from .patch import Patch
from .subject import Input, Subject


class Better(Enum):
    LOWER = "lower is better"
    HIGHER = "higher is better"
    NEARER = "nearer to it is better"


class Ratio(Enum):
    """What an index asks of the resolution ratio."""

    UNUSED = "unused"
    OPTIONAL = "optional"
    REQUIRED = "required"


class NotApplicableError(PanFuseError):
    """The index has no value for these inputs. Other indexes may have."""


@dataclass(frozen=True)
class Score:
    """Never NaN: a band for which the index is undefined has None, and a note says why."""

    value: float
    per_band: tuple[float | None, ...] = ()
    notes: tuple[str, ...] = ()

    def noting(self, note: str) -> Score:
        return replace(self, notes=(*self.notes, note))


class Index(Settings):
    """One run of an index: `start`, `tally` on every tile, and `score` on the sum of the tallies.

    An index that must know the data's range beforehand sets `surveys`. It then gets an earlier
    pass: `survey` on every tile, and `settle` on the sum.
    """

    id: ClassVar[str]
    label: ClassVar[str]  # The short name, for tables and messages
    title: ClassVar[str]
    summary: ClassVar[str]  # One sentence
    formula: ClassVar[str]
    ideal: ClassVar[float | None]
    better: ClassVar[Better]
    reading: ClassVar[str]
    citation: ClassVar[str]
    tags: ClassVar[tuple[str, ...]] = ()

    needs: ClassVar[tuple[Input, ...]] = (Input.REFERENCE,)  # Besides the fused image
    ratio_use: ClassVar[Ratio] = Ratio.UNUSED
    least_bands: ClassVar[int] = 1
    has_bands: ClassVar[bool] = True
    map_shows: ClassVar[str] = ""  # Empty if the index has no `draw`
    conversions: ClassVar[tuple[tuple[str, str, float], ...]] = ()  # Output, label, factor

    reach = 0  # How far beyond a tile `tally` reads. It only saves reads.
    surveys = False

    @classmethod
    def help(cls) -> str:
        """Plain text; blank lines separate paragraphs."""
        ideal = {None: "none", math.inf: "infinite"}.get(cls.ideal) or f"{cls.ideal:g}"
        symbols = ["F is the fused image", *(_SYMBOLS[role] for role in cls.needs)]
        paragraphs = [
            cls.summary,
            f"Formula: {cls.formula}",
            f"{', '.join(symbols)}, and k a band. NoData is left out.",
            f"Ideal value: {ideal}; {cls.better.value}.",
            f"How to read it: {cls.reading}",
        ]
        return "\n\n".join(paragraphs)

    @classmethod
    def loss(cls, value: float) -> float:
        """A number that is lower for the better of two values, to rank by."""
        if cls.better is Better.NEARER:
            return abs(value - (cls.ideal or 0))
        return value if cls.better is Better.LOWER else -value

    def start(self, subject: Subject) -> None:
        """Take up a subject; raise `NotApplicableError` if the index cannot judge it."""
        self.subject = subject
        missing = [_FIELDS[role] for role in self.needs if not subject.has(role)]
        if missing:
            raise NotApplicableError(f"It needs {' and '.join(missing)}.")
        if self.ratio_use is Ratio.REQUIRED and subject.ratio is None:
            raise NotApplicableError(
                f"It needs the resolution ratio, which {subject.name(Input.FUSED)} does not "
                "record. Set Resolution ratio (RATIO), such as 4, or give the multispectral layer "
                "(MS) that was sharpened."
            )
        if subject.band_count < self.least_bands:
            raise NotApplicableError(
                f"It compares bands with each other, and {subject.name(Input.FUSED)} has only one. "
                "Use an index that works band by band."
            )

    def survey(self, patch: Patch) -> Any:
        raise NotImplementedError

    def settle(self, total: Any) -> None:
        raise NotImplementedError

    def tally(self, patch: Patch) -> Any:
        """Something that `tallies.pooled` can add. Several threads call this at once."""
        raise NotImplementedError

    def score(self, total: Any) -> Score:
        raise NotImplementedError

    def draw(self, patch: Patch) -> Block:
        """The index at each pixel of the core, as one band."""
        raise NotImplementedError

    @property
    def images(self) -> tuple[Source, Source]:
        """The fused image, and the first input that it is held against."""
        return self.subject.fused, self.subject[self.needs[0]]

    @property
    def names(self) -> str:
        return " and ".join(map(self.subject.name, (Input.FUSED, *self.needs)))

    def require_pixels(self, count: int) -> None:
        if not count:
            lack = "have no valid pixel in common" if self.needs else "has no valid pixel"
            raise NotApplicableError(f"{self.names} {lack}. Check the NoData values and masks.")

    def require_windows(self, count: int, size: int) -> None:
        if not count:
            rows, cols = self.subject.bounds.shape
            cause = (
                f"{self.subject.name(Input.FUSED)} has {cols} x {rows} pixels, and is smaller "
                f"than the window of {size} x {size}"
                if min(rows, cols) < size
                else f"{self.names} have no window of {size} x {size} valid pixels in common"
            )
            adjustable = isinstance(self, WindowSettings)
            remedy = "Lower Window size (WINDOW)" if adjustable else "Use another index"
            raise NotApplicableError(f"{cause}. {remedy}, or assess a larger area without NoData.")

    def band_mean(self, values: Array | Sequence[float], undefined: str = "") -> Score:
        """The mean of per-band values. `undefined` says what makes a band's value NaN."""
        values = np.asarray(values, np.float64)
        lost, endless = np.isnan(values), np.isinf(values)
        if lost.all():
            raise NotApplicableError(
                f"It is undefined for {self.names}, because in every band "
                f"{undefined or 'the values are too large'}. Use another index, such as RMSE."
            )
        finite = values[~lost & ~endless]
        per_band = tuple(None if math.isnan(value) else value for value in values.tolist())
        score = Score(float(finite.mean()) if finite.size else math.inf, per_band)
        if lost.any():
            score = score.noting(f"Left out {self._listed(lost)}, where {undefined}.")
        if endless.any():
            rest = " The mean is that of the other bands." if finite.size else ""
            score = score.noting(
                f"Infinite in {self._listed(endless)}, where there is no error.{rest}"
            )
        return score

    def _listed(self, chosen: Array) -> str:
        numbers = np.array(self.subject.places or range(len(chosen)))[chosen] + 1
        return f"band{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


class WindowSettings(Settings):
    window = Integer(
        "Window size",
        32,
        4,
        MAX_WINDOW,
        "The side, in pixels, of the windows or blocks in which Q is computed. Values can be "
        "compared only at the same size. Most papers use 32.",
        advanced=True,
    )


_FIELDS = {
    Input.REFERENCE: "a reference layer (REFERENCE)",
    Input.PAN: "the panchromatic layer (PAN)",
    Input.MS: "the multispectral layer (MS)",
}
_SYMBOLS = {
    Input.REFERENCE: "R the reference",
    Input.PAN: "P the PAN",
    Input.MS: "M the MS after cubic enlargement",
}
