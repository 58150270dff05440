"""Sharp bands that were made by reducing a finer image are crisper than any optics deliver.

The bands do not follow their very finest detail, so less of it is injected. Delivered pairs, which
show themselves by their mismatch, are never softened.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array, divide, total
from ....filters.smooth import gaussian
from ...calibration.probe import Patch, Probe

_CRISP, _VERY_CRISP = 2.8, 3.1  # Curvature over that after a blur of one pixel
_MOST = 0.35
_SIDE = 256


def softening(probe: Probe, delivered: float) -> float:
    """The share of the finest detail to leave out. `delivered` is 1 for a pair with mismatch."""

    def curvatures(patch: Patch) -> Array:
        sharp, shown = patch.sharp[:, :_SIDE, :_SIDE], patch.shown[:_SIDE, :_SIDE]
        both = np.stack([sharp, gaussian(sharp, 1.0)])
        return total(
            np.abs(np.diff(both, 2, axis) * middles).sum(axis=(2, 3))
            for axis, middles in ((2, shown[1:-1]), (3, shown[:, 1:-1]))
        )

    if delivered > 0.9:
        return 0.0
    own, blurred = total(probe.map(curvatures))
    crispness = float(np.median(divide(own, blurred)))
    share = np.interp(crispness, [_CRISP, _VERY_CRISP], [0, _MOST]) * (1 - delivered / 0.9)
    return round(float(share), 2)
