"""What a comparison tells of the scene and of its own doings, each as a sentence or two."""

from __future__ import annotations

from dataclasses import replace

from ..core.window import Window
from ..fusion.calibration.blur import measure_blur
from ..fusion.calibration.probe import Probe
from ..fusion.sample import Sample
from .pair import Pair
from .realism import Mismatches
from .trial import Trial


def of_the_scene(pair: Pair, sample: Sample) -> dict[str, str]:
    scene = pair.scene
    rows, cols = scene.overlap.shape
    patches = scene.overlap.lattice(64, 100)
    valid = replace(sample, patches=patches).moments(lambda tile: [tile.pan])
    missing = 1 - valid.count / sum(patch.size for patch in patches)
    marks = [
        f"{image.nodata:g} in {role}"
        for role, image in (("the sharp image", pair.pan), ("the MS", pair.ms))
        if image.nodata is not None
    ]
    facts = {
        "Sharp image": pair.pan.name,
        "Multispectral image": pair.ms.name,
        "Result": f"{len(pair.ms.bands)} bands of {cols} x {rows} pixels. The resolution ratio is "
        f"{scene.ratio:.4g}.",
        "NoData": (f"About {missing:.1%} of the scene, which is left out." if missing else "None.")
        + (f" The NoData value is {' and '.join(marks)}." if marks else ""),
    }
    if scene.band_count < len(pair.ms.bands):
        facts["Bands tested"] = (
            f"The ranking rests on {pair.main.listed}. The other bands are empty, or have another "
            "pixel size."
        )
    return facts


def blur(sample: Sample) -> str:
    found = measure_blur(Probe.of(sample).richest)
    if not found.reliable:
        return "It cannot be measured, because the images have too little detail in common."
    return f"Against the sharp image, the MS has an MTF gain of {found.gain:.2f} at Nyquist."


def of_the_trial(pair: Pair, trial: Trial, area: Window, is_extent: bool) -> dict[str, str]:
    where, (rows, cols) = "the extent" if is_extent else "the scene", trial.windows[0].shape
    tried = f"{len(trial.windows)} windows of {cols} x {rows} pixels, spread over {where}."
    facts = {"Tried on": f"All of {where}." if list(trial.windows) == [area] else tried}
    if len(pair.pan.bands) > 1:
        facts["Sharp bands"] = (
            f"There are {len(pair.pan.bands)}. Methods that take only one got band "
            f"{pair.pan.bands[trial.sharp_band].label}, whose detail suits the MS best."
        )
    if trial.protocol.has_truth:
        facts["Mismatch"] = _mismatch(trial.mismatches)
    return facts


def _mismatch(found: Mismatches | None) -> str:
    if found is None:
        return "It cannot be measured, so the accuracy test uses a plainly reduced pair."
    real = f"Your two images disagree in {found.real:.1%} of their finest detail."
    if found.tested == found.textbook:
        return f"{real} The reduced pair has {found.textbook:.1%}, and is tested as it is."
    return (
        f"{real} A plainly reduced pair would have {found.textbook:.1%}, which flatters some "
        f"methods. So a real sensor's aliasing was added to it, and the accuracy test ran with "
        f"{found.tested:.1%}."
    )
