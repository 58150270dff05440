"""Trying methods on a few windows of a scene, in a time that does not grow with the scene."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from ..core.arrays import Array, centre, divide
from ..core.placement import SAME_SIZE
from ..core.source import ArraySource
from ..core.stream import gather
from ..core.views import CachedSource, CroppedSource
from ..core.window import Window
from ..fusion.methods.cubic import CubicEnlargement
from ..fusion.patches import valid_patches
from ..fusion.radar import radar_is_sharper
from ..fusion.sample import Sample
from ..fusion.scene import Scene
from ..fusion.tile import Tile
from ..quality.evaluate import evaluate
from ..quality.index import Score
from ..quality.radar import optical_detail, radar_shown
from ..quality.subject import Subject
from .crops import most_detailed, with_nan
from .fitting import fit, fuse_window, split_parameters
from .ranking import LIKENESS, RADAR, SHARP_RADAR, WALD, Entry
from .realism import Flaws, reduced_like, with_mismatch
from .sharp_choice import likeness, with_sharp_band

_WINDOWS = 9
_SIDE = 192  # PAN pixels
_TRUTH_SIDE = 128  # MS pixels
_LEAST_CELLS = 6  # Across a window, at the resolution that is fused from
_MOST_VALUES = 4 * 2**20  # Pixels times bands, over the windows of one test
_BLOCK = 32  # Of Q2n
_SHOWN = 192


class Trial:
    """The windows of a scene and of its reduced pair, on which every method is tried alike."""

    def __init__(
        self,
        sample: Sample,
        area: Window,
        gains: Sequence[float],
        flaws: Flaws | None,
        shown: list[int],
        candidates: Sequence[int] = (0,),
    ) -> None:
        """`gains` are the bands' MTF gains, and `shown` the bands of the pictures, from 0.

        Radar has no `flaws`. Methods that take one sharp band get the best of the `candidates`.
        """
        self._gains, self._shown, self._sample = gains, shown, sample
        self.mismatch = 0.0  # That the reduced pair was given
        self._small, self._truths = (None, []) if flaws is None else self._reduce(area, flaws)
        # Every method reads the same few patches and windows.
        pan, ms = CachedSource(sample.scene.pan), CachedSource(sample.scene.ms)
        self._sample = self._single = sample = sample.on(replace(sample.scene, pan=pan, ms=ms))
        alike = likeness(sample)
        self.sharp_band = max(candidates, key=lambda place: alike[:, place].mean())
        self._own_sharp_bands = [0]
        if pan.shape[0] > 1:
            self._own_sharp_bands = alike.argmax(axis=1).tolist()
            single = with_sharp_band(sample.scene, self.sharp_band)
            self._single = Sample.of(single, sample.feedback, sample.threads, area)
        scene = sample.scene
        self.windows = self._pick(area, max(_SIDE, math.ceil(_LEAST_CELLS * scene.ratio)), 1)
        self._pans = [with_nan(scene.pan.read(window)) for window in self.windows]
        self._on_show = _on_show(self._pans)
        self.pan_crop = _shown_part(self._pans[self._on_show][[self.sharp_band]])
        self.protocol = LIKENESS if self._small is None else WALD
        if flaws is None:
            self.protocol = SHARP_RADAR if radar_is_sharper(sample) else RADAR
        # Radar's own measures come on top of these.
        self._indexes = WALD if self.protocol.has_truth else LIKENESS
        if self._small is None:
            self._truths = self._fused(Entry(CubicEnlargement, ""), self._single, self.windows)
        self._on_map = self._on_show if self._small is None else _on_show(self._truths)
        self.truth_crop = _shown_part(self._truths[self._on_map][shown])
        self._truth = _side_by_side(self._truths)

    def run(self, entry: Entry) -> None:
        """Give the entry its scores and pictures."""
        threads, quiet = self._sample.threads, self._sample.feedback
        sample = self._sample if entry.method.several_sharp else self._single
        judged = full = self._fused(entry, sample, self.windows)
        if self._small is not None:
            scene, windows = self._small.scene, self._small.patches
            if sample is not self._sample:
                scene = with_sharp_band(scene, self.sharp_band)
            judged = self._fused(entry, replace(sample, scene=scene, patches=windows), windows)
        ratio = self._sample.scene.ratio
        pooled = _side_by_side(judged)
        subject = Subject(ArraySource(pooled), ArraySource(self._truth), ratio=ratio)
        scores = evaluate(subject, self._indexes.spectral.indexes, quiet, threads).scores
        parts = gather(
            lambda place: self._at_full_resolution(full[place], place),
            range(len(full)),
            quiet,
            threads,
        )
        for index in self._indexes.spatial.indexes:
            values = [part[index].value for part in parts if index in part]
            if values:
                scores[index] = Score(fmean(values))
        if self.protocol.is_radar:
            found = {
                "optical_detail": optical_detail(pooled, self._truth, ratio),
                "radar_shown": radar_shown(pooled, self._truth, _side_by_side(self._pans)),
            }
            scores.update({name: score for name, score in found.items() if score})
        entry.scores = scores
        entry.crop = _shown_part(full[self._on_show][self._shown])
        errors = _shown_part(judged[self._on_map] - self._truths[self._on_map])
        levels = np.abs(np.nanmean(self._truth, axis=(1, 2), keepdims=True))
        entry.errors = np.sqrt(np.mean(divide(errors, levels) ** 2, axis=0))

    def _pick(self, area: Window, side: int, ratio: float) -> list[Window]:
        """Valid windows of `side` pixels that are `ratio` times PAN's, in PAN pixels."""
        scene = self._sample.scene
        pixels = min(_WINDOWS * _SIDE**2, _MOST_VALUES // scene.band_count)
        count = min(max(pixels // side**2, 1), _WINDOWS)
        side = math.ceil(side * ratio)
        if area.size <= count * side**2:
            side, count = max(area.shape), 1
        return valid_patches(scene, side, count, self._sample.feedback, self._sample.threads, area)

    def _reduce(self, area: Window, flaws: Flaws) -> tuple[Sample | None, list[Array]]:
        """Windows of the reduced pair, and their truths; none if the scene allows no such test."""
        scene = self._sample.scene
        if scene.ratio < SAME_SIZE or min(area.shape) < _LEAST_CELLS * scene.ratio**2:
            return None, []
        pair = reduced_like(scene, flaws)
        small = Scene(CachedSource(pair.pan), CachedSource(pair.ms), pair.placement)
        small = replace(small, pan_origin=scene.pan_origin, ms_origin=scene.ms_origin)
        side = max(_TRUTH_SIDE, math.ceil(2 * _LEAST_CELLS * scene.ratio))
        to_cells, corner = scene.coarse_placement.inverse(), (-pair.cells.top, -pair.cells.left)
        windows = [
            to_cells.covered(window).move(*corner) & small.overlap
            for window in self._pick(area, side, scene.ratio)
        ]
        windows = [window for window in windows if window.size and not Tile(small, window).empty]
        if not windows:
            return None, []
        truths = [with_nan(pair.reference.read(window)) for window in windows]
        sample = replace(self._sample, scene=small, patches=windows)
        if flaws.matter:
            sample, self.mismatch = with_mismatch(sample, pair, flaws)
        return sample, truths

    def _fused(self, entry: Entry, sample: Sample, windows: Sequence[Window]) -> list[Array]:
        # The scene is aligned already, once for all methods.
        method, options = split_parameters(entry.method, {**entry.settings, "ALIGN": "off"})
        scene = fit(method, options, sample)
        return gather(
            lambda window: with_nan(fuse_window(method, scene, window)),
            windows,
            sample.feedback,
            sample.threads,
        )

    def _at_full_resolution(self, fused: Array, place: int) -> dict[str, Score]:
        scene, window = self._sample.scene, self.windows[place]
        placement = scene.coarse_placement
        cells = placement.inverse().span(window).grow(3) & Window.of(scene.coarse.shape)
        subject = Subject(
            ArraySource(fused),
            pan=ArraySource(self._pans[place][self._own_sharp_bands]),
            ms=CroppedSource(scene.coarse, cells),
            placement=placement.between(cells, window),
            ratio=scene.ratio,
            gains=self._gains,
        )
        return evaluate(subject, self._indexes.spatial.indexes, threads=1).scores


def _side_by_side(images: Sequence[Array]) -> Array:
    """One image, so that an index pools all windows. No block of Q2n straddles two of them."""
    if len(images) == 1:
        return images[0]
    rows = max(image.shape[1] for image in images)
    padded = [
        np.pad(
            image,
            ((0, 0), (0, rows - image.shape[1]), (0, -image.shape[2] % _BLOCK)),
            constant_values=np.nan,
        )
        for image in images
    ]
    return np.concatenate(padded, axis=2)


def _on_show(images: Sequence[Array]) -> int:
    return most_detailed([_shown_part(image[:1]) for image in images])


def _shown_part(image: Array) -> Array:
    rows, cols = (min(size, _SHOWN) for size in image.shape[-2:])
    return centre(image, (rows, cols)).copy()
