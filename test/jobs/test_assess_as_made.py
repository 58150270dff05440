"""Indexes allow for how an output was made: its alignment, its sharp bands, its pixel sizes."""

import json

import numpy as np
import pytest
from support import files, flaws, real, scenes
from support.quality import score
from support.running import Log

import panfuse
from panfuse.algorithms.jobs.assess_inputs import AssessInput, AssessOptions
from panfuse.algorithms.quality.catalogue import configured
from panfuse.algorithms.report.assessment import assess_and_report

INDEXES = ["drho", "hqnr", "scc", "dlambda"]


def assess(fused, log=None, report=None, **layers):
    given = AssessInput(fused, **layers)
    return assess_and_report(
        given, configured(), AssessOptions(), log or Log(), None, report
    ).scores


def tagged(path, **tags):
    with files.updating(path) as dataset:
        for name, value in tags.items():
            dataset.SetMetadataItem(f"PANFUSE_{name}", value)
    del dataset
    return path


@pytest.mark.parametrize("align", [0, 1])
def test_a_shift_as_release_1_0_0_recorded_it_is_allowed_for(tmp_path, scene, align):
    # PAN shows things 4 rows further down and 8 columns further left than the MS does.
    pan, truth = scene.pan[8:-8, 8:-8], scene.truth[:, 8:-8, 8:-8]
    fused = scene.truth[:, 12:-4, :-16] if align == 0 else truth
    layers = {
        "pan": files.write(tmp_path / "p.tif", pan),
        "ms": files.write(tmp_path / "m.tif", scene.ms[:, 3:-1, :-4], 4),
    }
    path = files.write(tmp_path / "f.tif", fused)
    unaware = panfuse.assess(path, **layers, indexes=INDEXES)
    parameters = json.dumps({"ALIGN": align, "BANDS": [1, 2, 3, 4], "PAN_BAND": 1})
    tagged(path, PARAMETERS=parameters, FINDINGS='{"shift": {"x": -8.0, "y": 4.0}}', RATIO="4")
    log, ms = Log(), scene.ms[:, 2:-2, 2:-2]
    found = panfuse.assess(path, **layers, indexes=INDEXES, feedback=log)
    for name in ("drho", "hqnr"):
        assert found[name] == pytest.approx(score(name, truth, None, pan, ms).value, abs=0.07)
    assert unaware["hqnr"] - unaware["drho"] < found["hqnr"] - found["drho"] - 0.2
    assert "moved by 8.9 pixels" in log.text


@pytest.mark.parametrize("align", [0, 1])
def test_a_field_and_band_shifts_are_allowed_for_as_compare_does(tmp_path, align):
    scene = scenes.generate(320)
    bent = flaws.displaced(scene.pan, flaws.smooth_field(scene.pan.shape, 1.6, 40))
    apart = flaws.delivered_ms(scene.truth, 4, shifts=flaws.band_shifts(4, 1.0))
    pan, ms = files.write(tmp_path / "p.tif", bent), files.write(tmp_path / "m.tif", apart, 4)
    fused = panfuse.fuse(pan, ms, tmp_path / "f.tif", "mtfglp", align=align, align_model=2)
    row = panfuse.compare(pan, ms, methods=["mtfglp"], align=align, align_model=2).rows[0]
    found = panfuse.assess(fused, pan=pan, ms=ms, indexes=INDEXES)
    assert (found["drho"], found["hqnr"]) == pytest.approx((row["drho"], row["hqnr"]), abs=0.01)
    for name, layers in (("drho", {"pan": pan}), ("dlambda", {"ms": ms})):
        alone = panfuse.assess(fused, **layers, indexes=[name])
        assert alone[name] == pytest.approx(found[name], abs=0.03)
        both = panfuse.assess(fused, pan=pan, ms=ms, indexes=[name])
        assert both[name] == pytest.approx(found[name], rel=1e-6)


def test_the_default_is_judged_fairly_on_a_real_pair_with_a_large_shift(shared, tmp_path):
    pan, ms = real.pair("cbers4a")
    fused = panfuse.fuse(pan, ms, tmp_path / "f.tif")
    assert panfuse.assess(fused, pan=pan, ms=ms, indexes=["drho"])["drho"] < 0.15


@pytest.mark.parametrize(
    "findings",
    [
        "[]",
        "7",
        '{"shift": {"x": NaN, "y": 1}}',
        '{"shift": {"x": 1e99, "y": 1}}',
        '{"groups": 3}',
        '{"shift": {"x": [1], "y": [1]}}',
        '{"shift": {"x": 0, "y": 0}, "band_shifts": {"x": [1], "y": [1]}}',
    ],
)
def test_damaged_tags_count_as_none(tmp_path, scene, pair, findings):
    fused = files.write(tmp_path / "f.tif", scene.truth)
    expected = panfuse.assess(fused, pan=pair[0], ms=pair[1], indexes=INDEXES)
    tagged(fused, PARAMETERS='{"ALIGN": 0, "BANDS": [1, 2, 3, 4]}', FINDINGS=findings, RATIO="4")
    assert panfuse.assess(fused, pan=pair[0], ms=pair[1], indexes=INDEXES) == expected


def test_each_band_is_held_against_the_sharp_band_that_is_most_like_it(tmp_path, scene):
    other = scenes.generate(seed=5)
    fused, ms = (
        np.vstack([a[:2], b[:2]]) for a, b in ((scene.truth, other.truth), (scene.ms, other.ms))
    )
    sharp = files.write(tmp_path / "s.tif", np.stack([other.pan, scene.pan]))
    paths = files.write(tmp_path / "f.tif", fused), files.write(tmp_path / "m.tif", ms, 4)
    found = assess(paths[0], pan=sharp, pan_bands=[1, 2], ms=paths[1])
    for name in ("drho", "scc", "ds", "sergas", "spatialcc"):
        halves = [score(name, x.truth[:2], None, x.pan, x.ms[:2]).per_band for x in (scene, other)]
        assert found[name].per_band == pytest.approx([*halves[0], *halves[1]], abs=1e-5)
    assert assess(paths[0], pan=sharp, pan_bands=[1, 2])["drho"].value == found["drho"].value
    made = panfuse.fuse(sharp, paths[1], tmp_path / "h.tif", "hypersharpen")
    assert assess(made, pan=sharp, ms=paths[1]) == assess(
        made, pan=sharp, pan_bands=[1, 2], ms=paths[1]
    )


def test_bands_of_several_pixel_sizes_and_empty_ones_get_a_result(tmp_path, scene):
    pan = files.write(tmp_path / "p.tif", scene.pan)
    finer = files.write(tmp_path / "f.tif", scenes.reduce(scene.truth[:1], 2), 2)
    ms = files.write(tmp_path / "m.tif", np.vstack([scene.ms[:1] * np.nan, scene.ms[1:]]), 4)
    fused, log = panfuse.fuse(pan, finer, tmp_path / "o.tif", ms_more=[ms]), Log()
    found = assess(fused, log, tmp_path / "r.html", pan=pan, ms=finer, ms_more=[ms])
    alone = assess(panfuse.fuse(pan, ms, tmp_path / "a.tif"), pan=pan, ms=ms)
    assert found["drho"].per_band[1] is None and found["drho"].per_band[0] < 0.3
    for name in ("drho", "ds"):
        assert found[name].per_band[2:] == pytest.approx(alone[name].per_band[1:], abs=1e-3)
    assert "different pixel sizes" in log.text and "only NoData are left out: 2" in log.text
