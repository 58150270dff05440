"""What the MS gets wrong at its finest scale, as far as PAN can tell.

Real bands carry aliasing, noise and local misregistration. Deblurring would turn those into rings
and chequers, so `sharpen` measures them, removes what it can, and deblurs only as far as is safe.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, divide, mix
from ...filters.smooth import gaussian, gaussian_reach
from .probe import Patch, Probe, detail, explained

_BROAD_SIGMA = 1.5
_HALF_TRUST = 0.045  # The mismatch at which half the deblurring is done
_DOUBT = 0.15  # Of the detail that the bands cannot explain at any scale, this might be mismatch.

MISMATCH_REACH = gaussian_reach(_BROAD_SIGMA)


class Mismatch:
    """Light that only PAN sees is unexplained at every scale; mismatch, mainly at the finest."""

    def __init__(self, probe: Probe, mtf: float) -> None:
        def planes(patch: Patch) -> list[Array]:
            images = np.concatenate([patch.reduced_pan(mtf)[None], patch.ms])
            broad = detail(images, _BROAD_SIGMA)
            return [detail(images[0]), patch.ms_detail, broad, gaussian(broad, 1.0)]

        moments, size = probe.moments(planes), len(probe.patches[0].ms) + 1
        finest, broad, coarser = (moments[i * size : (i + 1) * size] for i in range(3))
        fine_misfit, coarse_misfit = 1 - explained(finest), 1 - explained(coarser)
        self.share = max(fine_misfit - coarse_misfit, 0.0)  # Of the finest detail's variance
        self.trust = 1 / (1 + ((self.share + _DOUBT * coarse_misfit) / _HALF_TRUST) ** 3)
        self._removable = (1 - self.trust) * self.share / max(fine_misfit, 1e-9)
        self._weights = broad.regress()[0]

    def __call__(self, coarse: Array, valid: Array | None) -> Array:
        """The detail that the MS's intensity lacks, from reduced PAN stacked on the coarse MS."""
        lacking = coarse[0] - mix(self._weights, coarse[1:])
        if valid is None:
            return self._removable * detail(lacking, _BROAD_SIGMA)
        sums, weights = gaussian(
            np.stack([lacking * valid, valid.astype(np.float32)]), _BROAD_SIGMA
        )
        return self._removable * (lacking - divide(sums, weights)) * valid
