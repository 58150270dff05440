"""Sharp bands that were made by reducing a finer image are crisper than any optics deliver.

The bands do not follow their very finest detail, so less of it is injected. Delivered pairs, which
show themselves by their mismatch, are never softened.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array, divide, total
from ....filters.smooth import gaussian
from ...calibration.probe import Patch, Probe

_CRISP, _VERY_CRISP = 2.9, 3.15  # Curvature over that after a blur of one pixel
_MOST = 0.35
_SIDE = 256


def softening(probe: Probe, delivered: float) -> float:
    """The share of the finest detail to leave out. `delivered` is 1 for a pair with mismatch."""

    def curvatures(patch: Patch) -> Array:
        pan = patch.pan[:_SIDE, :_SIDE]
        both = np.stack([pan, gaussian(pan, 1.0)])
        return total(np.abs(np.diff(both, 2, axis)).sum(axis=(1, 2)) for axis in (1, 2))

    if delivered > 0.9:
        return 0.0
    crispness = float(divide(*total(probe.map(curvatures))))
    share = np.interp(crispness, [_CRISP, _VERY_CRISP], [0, _MOST]) * (1 - delivered / 0.9)
    return round(float(share), 2)
