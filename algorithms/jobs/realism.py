"""Giving a reduced pair the flaws of the real one. A textbook pair flatters methods that deblur."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.views import CachedSource
from ..core.window import Window
from ..filters.kernels import Mtf
from ..fusion.calibration.blur import Blur, measure_blur
from ..fusion.calibration.mismatch import Mismatch
from ..fusion.calibration.probe import Probe
from ..fusion.sample import Sample
from ..fusion.scene import Scene
from ..quality.aliasing import AliasedSource, aliasing
from ..quality.views import FilteredSource
from ..quality.wald import ReducedPair
from .degrade import reduced

_NEGLIGIBLE = 0.02
_MOST_MISMATCH = 0.2  # More is misregistration or changed ground, and no aliasing.
_MOST_STRENGTH = 4.0


@dataclass(frozen=True)
class Flaws:
    """How the MS of a pair differs from its PAN."""

    blur: Blur
    mismatch: float  # The share of their finest detail in which they disagree
    gains: Sequence[float]  # The MTF gains with which to reduce the MS

    @classmethod
    def of(cls, sample: Sample, gains: Sequence[float], stated: bool) -> Flaws:
        """Unless the `gains` were `stated` by the user, the measured one takes their place."""
        probe = Probe.of(sample).richest
        blur = measure_blur(probe)
        flaws = cls(blur, Mismatch(probe, blur.gain).share if blur.reliable else 0.0, gains)
        measured = flaws.matter and not stated
        return replace(flaws, gains=[blur.gain] * len(gains)) if measured else flaws

    @property
    def matter(self) -> bool:
        return self.mismatch >= _NEGLIGIBLE


def reduced_like(scene: Scene, flaws: Flaws) -> ReducedPair:
    """The reduced pair, whose PAN is no sharper than its truth, just as at full resolution."""
    pair = reduced(scene, flaws.gains)
    if not flaws.matter:
        return pair
    cells = scene.coarse_placement.between(pair.cells, Window.of(scene.pan.shape))
    kernels = [Mtf(flaws.blur.gain)] * scene.pan.shape[0]
    return replace(pair, pan=FilteredSource(scene.pan, cells, pair.cells.shape, kernels))


def with_mismatch(small: Sample, pair: ReducedPair, flaws: Flaws) -> tuple[Sample, float]:
    """The sample of a reduced pair with aliasing added, and the mismatch that this gave it.

    That is measured as the rise in the share of PAN's finest detail that the MS does not explain.
    `Mismatch` itself reads too low on so few pixels.
    """
    aliases = CachedSource(aliasing(pair.reference, pair.placement, pair.ms.shape[1:], flaws.gains))
    clean = measure_blur(Probe.of(small)).fit

    def aliased(strength: float) -> tuple[Sample, float]:
        ms = AliasedSource(small.scene.ms, aliases, strength)
        sample = small.on(replace(small.scene, ms=ms))
        return sample, clean - measure_blur(Probe.of(sample)).fit

    usual = aliased(1.0)[1]
    if usual <= 0:
        return small, 0.0
    # A share of the variance grows with the square of the strength.
    return aliased(min(math.sqrt(min(flaws.mismatch, _MOST_MISMATCH) / usual), _MOST_STRENGTH))
