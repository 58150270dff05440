"""Making a reduced pair as flawed as the real one, or it would flatter methods that deblur."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.source import Source
from ..fusion.calibration.blur import measure_blur
from ..fusion.calibration.mismatch import Mismatch
from ..fusion.calibration.probe import Probe
from ..fusion.sample import Sample
from ..quality.aliasing import AliasedSource

_NEGLIGIBLE = 0.01  # Of the variance of the finest detail
# Beyond the last, mismatch is misregistration or changed ground rather than aliasing.
_STRENGTHS = (0.0, 0.5, 0.75, 1.0, 1.4, 2.0)


@dataclass(frozen=True)
class Mismatches:
    """Shares of the finest detail in which the two images of a pair disagree."""

    real: float
    textbook: float  # Of the pair as reduced
    tested: float  # Of the pair that the methods get


def mismatch_of(sample: Sample) -> float | None:
    """None if the images have too little in common to tell."""
    probe = Probe.of(sample).richest
    blur = measure_blur(probe)
    return Mismatch(probe, blur.gain).share if blur.reliable else None


def as_delivered(
    small: Sample, aliases: Source, real: float | None
) -> tuple[Sample, Mismatches | None]:
    """The reduced pair `small`, with so much of its `aliases` that it has the `real` mismatch."""

    def aliased(strength: float) -> Sample:
        return small.on(replace(small.scene, ms=AliasedSource(small.scene.ms, aliases, strength)))

    textbook = None if real is None else mismatch_of(small)
    if real is None or textbook is None:
        return small, None
    if real < textbook + _NEGLIGIBLE:
        return small, Mismatches(real, textbook, textbook)
    shares = [textbook]
    while shares[-1] < real and len(shares) < len(_STRENGTHS):
        share = mismatch_of(aliased(_STRENGTHS[len(shares)]))
        if share is None:
            break
        shares.append(max(share, shares[-1]))
    # Mismatch is a share of the variance, so it grows with the square of the strength.
    squared = np.interp(real, shares, np.square(_STRENGTHS[: len(shares)]))
    flawed = aliased(float(np.sqrt(squared)))
    return flawed, Mismatches(real, textbook, mismatch_of(flawed) or shares[-1])
