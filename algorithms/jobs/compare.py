"""Which method suits a scene: try each on windows of it, and rank them."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import Cancelled, PanFuseError
from ..core.feedback import Feedback
from ..core.sensors import SensorSettings
from ..core.settings import Choice
from ..core.window import Window
from ..fusion.calibration.alignment import align, estimate
from ..fusion.calibration.probe import Probe
from ..fusion.catalogue import METHODS, method_named
from ..fusion.method import Method
from ..fusion.methods.cubic import CubicEnlargement
from ..fusion.methods.sarblend import SarBlend
from ..fusion.methods.sarfusion import Rule, SarFusion
from ..fusion.sample import Sample
from ..fusion.scene import Align
from ..raster.colours import bands_to_show
from ..raster.read.inputs import Inputs
from ..raster.read.units import in_physical_units
from ..raster.write.staging import refuse_repeats, staged, writing
from .fitting import split_parameters
from .fuse import write_fused
from .options import PairOptions, ReadOptions, WriteOptions
from .pair import Area, Pair, PairInput, open_as_stored, prepared
from .ranking import Entry, Protocol, contenders, ranked
from .trial import Trial

_POLARISATION = re.compile(r"(?<![a-z])(vv|vh|hh|hv|sar)(?![a-z])", re.IGNORECASE)


class SharpKind(Enum):
    DETECT = "Detect"
    OPTICAL = "Panchromatic"
    RADAR = "Radar (SAR)"


class CompareSettings(SensorSettings):
    sharp_kind = Choice(
        "Kind of sharp image",
        SharpKind.DETECT,
        "Radar has its own methods and indexes. It is recognised by values in decibels, or by "
        "VV, VH, HH, HV or SAR in the name of its band or file.",
        advanced=True,
    )


class CompareOptions(ReadOptions, WriteOptions, PairOptions):
    align = Choice(
        "Alignment",
        Align.MOVE_PAN,
        "Measures how far the PAN and the MS lie apart, and moves one of them, in the same way for "
        "all methods. Radar is never moved.",
        advanced=True,
    )


@dataclass(frozen=True)
class Comparison:
    """`entries` are in rank order; those that failed come last."""

    given: PairInput
    entries: Sequence[Entry]
    protocol: Protocol
    common: Mapping[str, Any]  # The options with which the winner repeats its result
    facts: Mapping[str, str]
    band_names: Sequence[str]
    shown: Sequence[int]  # The bands of the pictures, from 0
    pan_crop: Array
    truth_crop: Array

    @property
    def winner(self) -> Entry:
        return self.entries[0]

    @property
    def baseline(self) -> Entry:
        return next(entry for entry in self.entries if entry.is_baseline)


Documents = Sequence[tuple["os.PathLike[str] | str | None", Callable[[Comparison], str]]]


def compare_files(
    given: PairInput,
    methods: Sequence[str],
    settings: CompareSettings,
    options: CompareOptions,
    feedback: Feedback,
    documents: Documents = (),
    output: os.PathLike[str] | str | None = None,
    area: Area | None = None,
) -> Comparison:
    """Compare `methods` (ids; none for the default set) within `area`.

    Each of `documents` is a path and what renders its text. `output` gets the whole scene by the
    winner. No older file is replaced unless all the work succeeds.
    """
    chosen = [method_named(name) for name in dict.fromkeys(methods)]
    refuse_repeats([output, *(path for path, _ in documents)])
    opening = feedback.part(0, 0)
    with Inputs(opening, options.nodata) as inputs, ExitStack() as stack:
        pair = open_as_stored(inputs, given)
        optical = not _is_radar(pair, settings.sharp_kind, opening)
        pair = prepared(pair, options.ratio, optical, opening, options.threads)
        drafts = [
            (stack.enter_context(staged(path, inputs.files)), path, render)
            for path, render in documents
            if path
        ]
        share = 0.5 if output else 1.0
        result = _compare(
            given, pair, chosen, optical, settings, options, area, feedback.part(0, share)
        )
        for draft, path, render in drafts:
            with writing(path):
                draft.write_bytes(render(result).encode("utf-8", "replace"))
        if output:
            common = {key: value for key, value in options.plain().items() if key != "ALIGN"}
            values = {**common, **result.common, **result.winner.settings}
            method, chosen_options = split_parameters(result.winner.method, values)
            write_fused(pair, inputs.files, output, method, chosen_options, feedback.part(share, 1))
    return result


def default_methods() -> list[type[Method]]:
    return [method for method in METHODS if method.quick and method.sharp_input == "PAN"]


def _compare(
    given: PairInput,
    pair: Pair,
    chosen: Sequence[type[Method]],
    optical: bool,
    settings: CompareSettings,
    options: CompareOptions,
    area: Area | None,
    feedback: Feedback,
) -> Comparison:
    window = pair.window(area)
    gains = settings.band_gains(pair.scene.band_numbers, pair.ms.name)
    sample = Sample.of(pair.scene, feedback.part(0, 0.05), options.threads)
    facts = _facts(pair, sample)
    mode = options.align if optical else Align.OFF
    if optical:
        sample = _aligned(sample, mode, facts)
    sample = replace(sample, feedback=feedback.part(0, 0, quiet=True))
    shown = bands_to_show(pair.ms.bands)
    trial = Trial(sample, window, gains, optical, shown)
    facts["Tried on"] = _coverage(trial.windows, window, area is not None)

    entries = _entries(
        chosen or (default_methods() if optical else [SarBlend, SarFusion]), settings
    )
    for done, entry in enumerate(entries, start=1):
        try:
            trial.run(entry)
        except Cancelled:
            raise
        except Exception as error:  # One method's failure must not cost the user the rest.
            if entry.is_baseline:
                raise
            entry.note = str(error) if isinstance(error, PanFuseError) else f"It failed: {error!r}"
            feedback.warning(f"{entry.title}: {entry.note}")
        feedback.progress(0.05 + 0.95 * done / len(entries))
    if not contenders(entries, trial.protocol):
        causes = " ".join(entry.note for entry in entries if entry.note)
        raise PanFuseError(
            f"No method could be scored on {pair.pan.name} and {pair.ms.name}. "
            f"{causes or 'Choose other methods, or a larger area with detail in it.'}"
        )
    entries = ranked(entries, trial.protocol)
    feedback.info(f"Best for this scene: {entries[0].title} (panfuse:{entries[0].method.id}).")

    common = {"ALIGN": list(Align).index(mode), "RATIO": options.ratio, "NODATA": options.nodata}
    return Comparison(
        given,
        entries,
        trial.protocol,
        {key: value for key, value in common.items() if value is not None},
        facts,
        [band.name or f"Band {band.number}" for band in pair.ms.bands],
        shown,
        trial.pan_crop,
        trial.truth_crop,
    )


def _entries(methods: Sequence[type[Method]], settings: CompareSettings) -> list[Entry]:
    stated = {key: value for key, value in settings.plain().items() if value}
    entries = [Entry(CubicEnlargement, "Cubic enlargement")]
    for method in methods:
        if method is SarFusion:
            entries += [
                Entry(method, f"Radar fusion by {rule.value}", {"METHOD": place})
                for place, rule in enumerate(Rule)
            ]
        elif method is not CubicEnlargement:
            entries.append(Entry(method, method.title, method.own(stated)))
    return entries


def _is_radar(pair: Pair, kind: SharpKind, feedback: Feedback) -> bool:
    if kind is not SharpKind.DETECT:
        return kind is SharpKind.RADAR
    named = _POLARISATION.search(f"{pair.pan.bands[0].name} {PurePath(pair.pan.name).name}")
    scene = replace(pair.scene, pan=in_physical_units(pair.pan).source)
    values = Sample.of(scene, feedback).values(lambda tile: [tile.pan])
    radar = bool(named or np.mean(values < 0) > 0.5)
    if radar:
        field = CompareSettings.sharp_kind.field
        feedback.info(f"{pair.pan.name} is taken to be radar. If it is not, set {field}.")
    return radar


def _aligned(sample: Sample, mode: Align, facts: dict[str, str]) -> Sample:
    if mode is Align.OFF:
        facts["Shift"] = "Not measured: alignment is off."
    else:
        told = sample.feedback.part(0, 1)
        sample, _ = align(replace(sample, feedback=told), mode)
        facts["Shift"] = " ".join(told.messages)
    found = estimate(Probe.of(sample).richest, sample.scene.ratio)
    facts["Blur (MTF)"] = (
        f"Gain {found.gain:.2f} at Nyquist, measured against PAN."
        if found.reliable
        else "Not measurable: the images have too little detail in common."
    )
    return sample


def _facts(pair: Pair, sample: Sample) -> dict[str, str]:
    scene = pair.scene
    rows, cols = scene.overlap.shape
    patches = scene.overlap.lattice(64, 100)
    valid = replace(sample, patches=patches).moments(lambda tile: [tile.pan])
    fill = 1 - valid.count / sum(patch.size for patch in patches)
    marks = [
        f"{image.nodata:g} in {role}"
        for role, image in (("the sharp image", pair.pan), ("the MS", pair.ms))
        if image.nodata is not None
    ]
    return {
        "Sharp image": pair.pan.name,
        "Multispectral image": pair.ms.name,
        "Result": f"{scene.band_count} bands of {cols} x {rows} pixels, at ratio {scene.ratio:.4g}",
        "NoData": (
            f"About {fill:.1%} of the scene, which is left out." if fill else "None was found."
        )
        + (f" The NoData value is {' and '.join(marks)}." if marks else ""),
    }


def _coverage(windows: Sequence[Window], area: Window, extent: bool) -> str:
    where = "the extent" if extent else "the scene"
    if list(windows) == [area]:
        return f"All of {where}."
    rows, cols = windows[0].shape
    return f"{len(windows)} windows of {cols} x {rows} pixels, spread over {where}."
