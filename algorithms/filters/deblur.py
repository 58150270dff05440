"""A short filter that undoes a sensor's blur, and that of the enlargement which follows."""

from __future__ import annotations

import numpy as np

from .kernels import Kernel

DEBLUR_REACH = 3


def deblur_taps(gain: float, enlargement: Kernel, noise: float = 0.01) -> tuple[float, ...]:
    """Taps for a coarse image, so that enlarging it and reducing it again gives it back.

    `gain` is the sensor's MTF at Nyquist. This is back-projection run to its end, in one step and
    at the coarse resolution. `noise` is Wiener's noise-to-signal ratio.
    """
    frequencies = np.linspace(0, 0.5, 33)
    aliases = frequencies + np.arange(-3, 4)[:, None]
    places = np.arange(-enlargement.radius + 0.025, enlargement.radius, 0.05)
    weights = enlargement.weights(places, 1.0)
    enlarging = np.cos(2 * np.pi * aliases[..., None] * places) @ weights / weights.sum()
    round_trip = (gain ** (4 * aliases**2) * enlarging).sum(axis=0)
    wanted = round_trip * (1 + noise) / (round_trip**2 + noise)
    # Each pair of taps adds 2 cos - 2 to the response, which leaves the mean as it is.
    pairs = 2 * np.cos(2 * np.pi * np.outer(frequencies, np.arange(1, DEBLUR_REACH + 1))) - 2
    fit = np.linalg.lstsq(pairs * round_trip[:, None], (wanted - 1) * round_trip, rcond=None)
    side = fit[0].tolist()
    return (*side[::-1], 1 - 2 * sum(side), *side)
