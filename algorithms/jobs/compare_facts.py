"""What a comparison tells of the scene and of its own doings, each as a sentence or two."""

from __future__ import annotations

from dataclasses import replace

from ..core.window import Window
from ..fusion.sample import Sample
from .pair import Pair
from .realism import Flaws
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


def of_the_trial(
    pair: Pair, trial: Trial, flaws: Flaws | None, area: Window, is_extent: bool
) -> dict[str, str]:
    where, (rows, cols) = "the extent" if is_extent else "the scene", trial.windows[0].shape
    tried = f"{len(trial.windows)} windows of {cols} x {rows} pixels, spread over {where}."
    facts = {"Tried on": f"All of {where}." if list(trial.windows) == [area] else tried}
    if len(pair.pan.bands) > 1:
        facts["Sharp bands"] = (
            f"There are {len(pair.pan.bands)}. Methods that take only one got band "
            f"{pair.pan.bands[trial.sharp_band].label}, whose detail suits the MS best."
        )
    if flaws is not None:
        facts["Blur (MTF)"] = (
            f"Against the sharp image, the MS has an MTF gain of {flaws.blur.gain:.2f} at Nyquist."
            if flaws.blur.reliable
            else "It cannot be measured, because the images have too little detail in common."
        )
        if trial.protocol.has_truth:
            facts["Mismatch"] = _mismatch(flaws, trial.mismatch)
    return facts


def _mismatch(flaws: Flaws, tested: float) -> str:
    plain = "so the accuracy test uses a plainly reduced pair."
    if not flaws.blur.reliable:
        return f"It cannot be measured, {plain}"
    real = f"Your two images disagree in {flaws.mismatch:.1%} of their finest detail."
    if not flaws.matter:
        return f"{real} That is negligible, {plain}"
    return (
        f"{real} A plainly reduced pair has no such flaw, which flatters some methods. So for the "
        "accuracy test, both images were reduced with the blur of your MS, and a real sensor's "
        f"aliasing was added to the reduced MS. That gave it a mismatch of {tested:.1%}."
    )
