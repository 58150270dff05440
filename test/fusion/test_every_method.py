"""What the engine's rules ask of each method in the catalogue."""

import numpy as np
import pytest
from support import files, scenes
from support.running import enlarged, fuse_arrays, set_deep_fill

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.fusion.catalogue import METHODS

pytestmark = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.id)


def with_holes(scene):
    pan, ms = scene.pan.copy(), scene.ms.copy()
    rows, cols = np.indices(pan.shape)
    pan[(rows + cols // 3 < 30) | (np.abs(rows - 70 - cols // 8) < 2)] = np.nan
    ms[1, 14:19, 12:18] = np.nan
    return pan, ms


def assert_same_image(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-4 * np.nanmax(np.abs(expected)))


@pytest.mark.parametrize("ratio", [4, 2.5])
def test_tiles_leave_no_seams_even_beside_fill(method, ratio):
    pan, ms = with_holes(scenes.generate((120, 140), ratio))
    whole = fuse_arrays(method, pan, ms, scene_ratio=ratio)
    assert_same_image(fuse_arrays(method, pan, ms, scene_ratio=ratio, tile=61), whole)


def test_fill_stays_where_it_is_and_leaves_no_fringe(method):
    scene = scenes.generate(128)
    pan, ms = with_holes(scene)
    fused = fuse_arrays(method, pan, ms)
    fill = np.isnan(pan) | np.isnan(ms[1]).repeat(4, 0).repeat(4, 1)
    assert (np.isfinite(fused) == ~fill).all()
    clean = fuse_arrays(method, scene.pan, scene.ms)
    beside = ~fill & (np.roll(fill, 1, 0) | np.roll(fill, -1, 0) | np.roll(fill, 1, 1))
    assert fused[:, beside].mean() == pytest.approx(clean[:, beside].mean(), rel=0.03)


def test_what_stands_in_for_fill_deep_in_a_collar_does_not_matter(method, monkeypatch):
    scene = scenes.generate(256)
    pan, ms = scene.pan.copy(), scene.ms.copy()
    pan[:, :130], ms[..., :32] = np.nan, np.nan

    def fused(level):
        set_deep_fill(monkeypatch, level)
        sharp = np.stack([pan, pan[::-1]]) if method.several_sharp else pan
        return fuse_arrays(method, sharp, ms)

    assert_same_image(fused(1), fused(3000))


def test_the_result_has_more_of_pans_detail_than_the_enlarged_ms(method):
    scene = scenes.generate(128)

    def likeness(image):
        return np.corrcoef(np.diff(image.mean(axis=0)).ravel(), np.diff(scene.pan).ravel())[0, 1]

    assert likeness(fuse_arrays(method, scene.pan, scene.ms)) > (
        likeness(enlarged(scene.pan, scene.ms)) + 0.1
    )


def test_reflectances_give_the_same_image_as_counts(method):
    scene = scenes.generate(96)
    counts = fuse_arrays(method, scene.pan, scene.ms)
    reflectances = fuse_arrays(method, scene.pan / 8192, scene.ms / 8192)
    assert_same_image(reflectances * 8192, counts)


@pytest.mark.parametrize("case", ["constant band", "constant PAN", "all constant", "one MS pixel"])
def test_degenerate_scenes_give_finite_values_of_a_sane_size(method, case):
    scene = scenes.generate(48)
    pan, ms = scene.pan.copy(), scene.ms.copy()
    if case in ("constant band", "all constant"):
        ms[slice(None) if case == "all constant" else 2] = 500
    if case in ("constant PAN", "all constant"):
        pan[:] = 500
    if case == "one MS pixel":
        pan, ms = pan[:4, :4], ms[:, :1, :1]
    assert np.abs(fuse_arrays(method, pan, ms)).max() < 3 * max(ms.max(), pan.max())


def test_one_band_is_fused_or_refused_with_a_reason(method):
    scene = scenes.generate(48)
    try:
        assert np.isfinite(fuse_arrays(method, scene.pan, scene.ms[:1])).all()
    except PanFuseError as error:
        assert "bands" in str(error)


def test_it_runs_by_id_in_qgis_and_every_field_has_help(method, run, tmp_path):
    from qgis.core import QgsApplication

    pan, ms = scenes.generate(64).write(tmp_path)
    output = run(method.id, **{method.sharp_input: pan}, MS=ms, OUTPUT=tmp_path / "out.tif")
    assert files.read(output["OUTPUT"]).shape == (4, 64, 64)
    algorithm = QgsApplication.processingRegistry().algorithmById(f"panfuse:{method.id}")
    assert all(parameter.help() for parameter in algorithm.parameterDefinitions())
    assert method.citation.split(",")[0] in algorithm.shortHelpString()
