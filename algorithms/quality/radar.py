"""What fusing radar should do: keep the optical image's detail, and show the backscatter.

These take whole images of (bands, rows, cols) in which NaN is NoData, and give None where they are
undefined.
"""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array, divide
from ..core.placement import SAME_SIZE, Placement
from ..core.source import ArraySource, Source
from ..filters.kernels import Cubic
from ..filters.local import local_mean
from .evaluate import evaluate
from .index import Score
from .subject import Subject
from .views import FilteredSource

_SPECKLE_WINDOW = 5


def optical_detail(fused: Array, optical: Array, ratio: float) -> Score | None:
    """SCC of each fused band with its optical band, at the optical image's own resolution."""
    subject = Subject(_reduced(fused, ratio), pan=_reduced(optical, ratio))
    return evaluate(subject, ["scc"], threads=1).scores.get("scc")


def radar_shown(fused: Array, optical: Array, radar: Array) -> Score | None:
    """The rank correlation of the change in brightness with the backscatter, speckle averaged out.

    Ranks serve power, amplitude and decibels alike, and no bright scatterer dominates them.
    """
    if min(radar.shape[-2:]) < _SPECKLE_WINDOW:
        return None
    after, before, backscatter = (
        local_mean(image.mean(axis=0), _SPECKLE_WINDOW) for image in (fused, optical, radar)
    )
    valid = np.isfinite(after + backscatter) & (before > 0)
    if valid.sum() < 2:
        return None
    first, second = _ranks(after[valid] / before[valid]), _ranks(backscatter[valid])
    return Score(float(divide(np.mean(first * second), first.std() * second.std())))


def _reduced(image: Array, ratio: float) -> Source:
    if ratio < SAME_SIZE:
        return ArraySource(image)
    rows, cols = (max(int(size / ratio), 1) for size in image.shape[1:])
    kernels = [Cubic()] * len(image)
    return FilteredSource(ArraySource(image), Placement.scaled(ratio), (rows, cols), kernels)


def _ranks(values: Array) -> Array:
    """Centred on zero. Equal values share a rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts + len(values)) / 2)[places]
