"""Telling the user, before any slow work begins, that the chosen settings are slow."""

from __future__ import annotations

import math

from ..core.stream import default_threads, tile_size
from .method import Method
from .sample import Sample

_ORDINARY = 2e-6  # Seconds per pixel on one core. Up to here, the progress bar says enough.
_NOTICEABLE = 1.0  # Seconds


def announce_time(
    method: Method, sample: Sample, seconds_per_pixel: float, advice: str, fitting: bool = False
) -> None:
    """Log the time for the overlap, given what a pixel costs. The method has set its `reach`.

    With `fitting`, the same work is first done on the sample.
    """
    overlap, margin = sample.scene.overlap, method.reach
    side = tile_size(sample.scene.band_count, largest=method.largest_tile)
    counts = [math.ceil(length / side) for length in overlap.shape]
    read = math.prod(length + 2 * margin * n for length, n in zip(overlap.shape, counts))
    pixels = math.sqrt(read * overlap.size)  # Filters drop their margin as they go.
    if pixels * seconds_per_pixel < _ORDINARY * overlap.size:
        return
    if fitting:
        pixels *= 1 + sum(patch.size for patch in sample.patches) / overlap.size
    threads = sample.threads or default_threads()
    seconds = pixels * seconds_per_pixel / min(threads, math.prod(counts))
    if seconds >= _NOTICEABLE:
        time = f"{math.ceil(seconds)} seconds" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
        sample.feedback.info(
            f"Expected time with these settings: roughly {time} for the whole image. {advice}"
        )
