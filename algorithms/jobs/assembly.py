"""Fusing each group of bands with its own copy of the method, and putting the bands in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array, both
from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from ..core.lazy import lazy
from ..core.settings import Numbers
from ..core.source import Block, Source, Strips
from ..core.window import Window
from ..core.workspace import blank
from ..fusion.method import Method
from ..fusion.sample import Sample
from ..fusion.tile import Tile
from ..raster.place.overlay import onto
from .fitting import FusionOptions, fit, fuse_in_strips
from .pair import Pair
from .pairing.groups import Group

_FIELD_PLANES = 4


@dataclass(frozen=True)
class _Part:
    group: Group
    in_strips: Callable[[Window], Strips]
    findings: dict[str, Any]


@dataclass(frozen=True)
class Fusion:
    """A method fitted to a pair. Its tiles hold all MS bands, the empty ones as zeros."""

    pair: Pair
    parts: Sequence[_Part]

    @classmethod
    def fitted(
        cls, pair: Pair, method: Method, options: FusionOptions, near: Window, feedback: Feedback
    ) -> Fusion:
        parts, count = [], len(pair.sharpened)
        for done, group in enumerate(pair.sharpened):
            if count > 1:
                feedback.info(f"At ratio {group.scene.ratio:.4g}: {group.listed}.")
            own = _for_bands(method, group, pair)
            step = feedback.part(done / count, (done + 1) / count)
            parts.append(_fitted(group, own, options, near, step))
        for group in pair.groups:
            if group.sharp:
                unchanged = onto(group.ms, group.scene.placement, pair.pan).source
                parts.append(_Part(group, partial(_as_it_is, unchanged), {}))
        return cls(pair, parts)

    @property
    def findings(self) -> dict[str, Any]:
        """Those of the main group; if there are several, those of each follow under "groups"."""
        main = next(part.findings for part in self.parts if part.group is self.pair.main)
        if len(self.parts) == 1:
            return main
        each = [
            {"bands": list(scene.band_numbers), "ratio": scene.ratio, **part.findings}
            for part in self.parts
            for scene in [part.group.scene]
        ]
        return {**main, "groups": each}

    @property
    def field_planes(self) -> int:
        """What following fields of shifts adds to `planes_of` the method."""
        return _FIELD_PLANES * sum("field" in part.findings for part in self.parts)

    def fused(self, window: Window) -> Block:
        return self.in_strips(window)(window)

    def in_strips(self, window: Window) -> Strips:
        parts = [part.in_strips(window) for part in self.parts]
        return lambda strip: self._assembled(strip, (fused(strip) for fused in parts))

    def enlarged(self, window: Window) -> Array:
        """The bands without any sharpening."""
        blocks = (Block(Tile(part.group.scene, window).ms, None) for part in self.parts)
        return self._assembled(window, blocks).values

    @lazy
    def _empty_places(self) -> list[int]:
        places = set(range(len(self.pair.ms.bands)))
        return list(places.difference(*(part.group.places for part in self.parts)))

    def _assembled(self, window: Window, blocks: Iterator[Block]) -> Block:
        count = len(self.pair.ms.bands)
        if self.parts[0].group.places == tuple(range(count)):
            return next(blocks)
        values, valid = blank((count, *window.shape)), None
        values[self._empty_places] = 0
        for part, block in zip(self.parts, blocks):
            values[list(part.group.places)] = block.values
            valid = both(valid, block.valid)
        if valid is not None:  # Bands that pass through may hold NaN there.
            np.copyto(values, 0, where=~valid)
        return Block(values, valid)


def planes_of(method: Method, pair: Pair) -> float:
    """`Method.planes` for all groups of bands together."""
    groups = pair.groups
    return sum(len(group.places) if group.sharp else method.planes(group.scene) for group in groups)


def _fitted(
    group: Group, method: Method, options: FusionOptions, near: Window, feedback: Feedback
) -> _Part:
    scene = fit(method, options, Sample.of(group.scene, feedback, options.threads, near))
    return _Part(group, partial(fuse_in_strips, method, scene), method.findings)


def _as_it_is(source: Source, window: Window) -> Strips:
    return source.read


def _for_bands(method: Method, group: Group, pair: Pair) -> Method:
    """A copy of the method, in which a list with a value per band holds those of the group."""
    values, count = dict(method.given), len(pair.ms.bands)
    for parameter in method.parameters():
        numbers = values.get(parameter.name)
        if not isinstance(parameter, Numbers) or numbers is None or len(numbers) == 1:
            continue
        # The list may leave out the empty bands.
        listed = range(count) if len(numbers) == count else pair.ms.data_places
        if len(numbers) == len(listed):
            values[parameter.name] = [numbers[listed.index(place)] for place in group.places]
        elif len(group.places) < count:
            raise PanFuseError(
                f"{parameter.name} has {len(numbers)} values, but {pair.ms.name} has {count} "
                "bands. Give one value per band."
            )
    return type(method)(**values)
