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
from ..core.workspace import return_freed_memory
from ..fusion.calibration.alignment import align
from ..fusion.catalogue import METHODS, method_named
from ..fusion.method import Method
from ..fusion.methods.cubic import CubicEnlargement
from ..fusion.methods.sarblend import SarBlend
from ..fusion.methods.sarfusion import Rule, SarFusion
from ..fusion.methods.sharpening.hypersharpen import Hypersharpen
from ..fusion.sample import Sample
from ..fusion.scene import Align, AlignModel
from ..raster.colours import bands_to_show
from ..raster.read.inputs import Inputs
from ..raster.read.units import in_physical_units
from ..raster.write.staging import refuse_repeats, staged, writing
from . import compare_facts
from .fitting import align_model_parameter, split_parameters
from .fuse import write_fused
from .options import PairOptions, ReadOptions, WriteOptions
from .pair import Area, Pair, PairInput, open_as_stored, open_pair, prepared
from .ranking import Entry, Protocol, contenders, ranked
from .realism import Flaws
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
    align_model = align_model_parameter(AlignModel.AUTOMATIC)


@dataclass(frozen=True)
class Comparison:
    """`entries` are in rank order; those that failed come last."""

    given: PairInput  # The winner's: of several sharp bands, it may take only one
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
        pair = open_as_stored(inputs, given, several_sharp=Hypersharpen in chosen)
        optical = not _is_radar(pair, settings.sharp_kind, opening)
        pair = prepared(pair, options.ratio, optical, opening, options.threads, area)
        _check_sharp_bands(pair, optical, opening)
        drafts = [
            (stack.enter_context(staged(path, inputs.files)), path, render)
            for path, render in documents
            if path
        ]
        share = 0.5 if output else 1.0
        result = _compare(pair, chosen, optical, settings, options, area, feedback.part(0, share))
        for draft, path, render in drafts:
            with writing(path):
                draft.write_bytes(render(result).encode("utf-8", "replace"))
        if output:
            if result.given != given:
                pair = open_pair(inputs, result.given, options.ratio, optical, options.threads)
            values = {**options.plain(), **result.common, **result.winner.settings}
            method, chosen_options = split_parameters(result.winner.method, values)
            write_fused(pair, inputs, output, method, chosen_options, feedback.part(share, 1))
    return result


def default_methods(optical: bool = True, several_sharp: bool = False) -> list[type[Method]]:
    if not optical:
        return [SarBlend, SarFusion]
    quick = [method for method in METHODS if method.quick and method.sharp_input == "PAN"]
    # With one sharp band, hypersharpen is sharpen.
    return [method for method in quick if several_sharp or method is not Hypersharpen]


def _check_sharp_bands(pair: Pair, optical: bool, feedback: Feedback) -> None:
    pan, given = pair.pan, pair.layers.given
    if len(pan.bands) > 1 and not optical:
        raise PanFuseError(
            f"The methods for radar take one band, but {len(pan.bands)} of {pan.name} are chosen. "
            "Choose one, such as VV, as the PAN band (PAN_BAND)."
        )
    if optical and len(pan.bands) == 1 < pan.stored_bands and not given.chosen_pan_bands:
        feedback.info(
            f"{pan.name} has {pan.stored_bands} bands, and only one is used. To use more, and let "
            "hypersharpen compete, choose them under Several sharp bands (PAN_BANDS)."
        )


def _compare(
    pair: Pair,
    chosen: Sequence[type[Method]],
    optical: bool,
    settings: CompareSettings,
    options: CompareOptions,
    area: Area | None,
    feedback: Feedback,
) -> Comparison:
    window, bands = pair.window(area, feedback), pair.main.ms.bands
    gains = settings.band_gains(pair.scene.band_numbers, pair.ms.name)
    sample = Sample.of(pair.scene, feedback.part(0, 0.05), options.threads, window)
    facts = compare_facts.of_the_scene(pair, sample)
    mode = options.align if optical else Align.OFF
    if optical:
        sample, facts["Shift"] = _aligned(sample, mode, options.align_model)
    sample = replace(sample, feedback=feedback.part(0, 0, quiet=True))
    shown, singles, several = bands_to_show(bands), _single_bands(pair), len(pair.pan.bands) > 1
    flaws = Flaws.of(sample, gains, settings.blur_is_stated) if optical else None
    trial = Trial(sample, window, gains, flaws, shown, list(singles))
    facts.update(compare_facts.of_the_trial(pair, trial, flaws, window, area is not None))
    for name in ("Bands tested", "Sharp bands", "Mismatch"):
        if name in facts:
            feedback.info(f"{name}: {facts[name]}")

    entries = _entries(chosen or default_methods(optical, several), settings)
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
        return_freed_memory()  # Each method leaves gaps of its own sizes.
        feedback.progress(0.05 + 0.95 * done / len(entries))
    if not contenders(entries, trial.protocol):
        causes = " ".join(entry.note for entry in entries if entry.note)
        raise PanFuseError(
            f"No method could be scored on {pair.pan.name} and {pair.ms.name}. "
            f"{causes or 'Choose other methods, or a larger area with detail in it.'}"
        )
    entries = ranked(entries, trial.protocol)
    feedback.info(f"Best for this scene: {entries[0].title} (panfuse:{entries[0].method.id}).")

    plain = {**options.plain(), "ALIGN": list(Align).index(mode)}
    repeated = ("ALIGN", *("ALIGN_MODEL",) * (mode is not Align.OFF), "RATIO", "NODATA")
    given = singles[trial.sharp_band]
    if entries[0].method.several_sharp and several:
        given = pair.layers.given
    elif entries[0].method.several_sharp and pair.pan.stored_bands > 1:
        given = replace(given, pan_band=None, pan_bands=given.chosen_pan_bands or [1])
    return Comparison(
        given,
        entries,
        trial.protocol,
        {name: plain[name] for name in repeated if plain[name] is not None},
        facts,
        [band.name or f"Band {band.number}" for band in bands],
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


def _aligned(sample: Sample, mode: Align, model: AlignModel) -> tuple[Sample, str]:
    """The corrected sample, and what was said of it."""
    if mode is Align.OFF:
        return sample, "It was not measured, because alignment is off."
    told = sample.feedback.part(0, 1)
    return align(replace(sample, feedback=told), mode, model)[0], " ".join(told.messages)


def _single_bands(pair: Pair) -> dict[int, PairInput]:
    """By the place of each sharp band on the output's grid: the inputs with that band alone."""
    given, found = pair.layers.given, {}
    numbers = [band.number for band in pair.pan.bands]
    if numbers == [given.pan_band or 1] and not (given.pan_bands or given.pan_more):
        return {0: given}
    places, before = {number: place for place, number in enumerate(numbers)}, 0
    for layer, image in zip([given.pan, *given.pan_more], pair.layers.sharp):
        for band in image.bands:
            if band.number in places and (image.grid == pair.pan.grid or len(places) == 1):
                alone = replace(given, pan=layer, pan_bands=None, pan_more=())
                found[places[band.number]] = replace(alone, pan_band=band.number - before)
        before += image.stored_bands
    return found
