"""Alignment finds shifts that are known, and no others."""

import numpy as np
import pytest
from scipy import ndimage
from support import flaws, scenes
from support.running import Log, enlarged, ergas, fuse_arrays, scene_of, set_deep_fill

from panfuse.algorithms.core.placement import Placement
from panfuse.algorithms.fusion.calibration.alignment import align
from panfuse.algorithms.fusion.sample import Sample
from panfuse.algorithms.fusion.scene import Align, AlignModel

SIZE = 640


@pytest.fixture(scope="module")
def ground():
    scene = scenes.generate(SIZE)
    return scenes.Generated(scene.truth, scene.pan, flaws.delivered_ms(scene.truth, 4, 13), 4)


def measured(pan, ms, model=AlignModel.AUTOMATIC, log=None):
    """The registration, and its shifts on the PAN grid."""
    scene = scene_of(pan, ms)
    found = align(Sample.of(scene, log or Log()), Align.MOVE_PAN, model)[1]
    return found, found.shifts(scene, Placement.scaled(1), scene.overlap)


def miss(shifts, field, border=32):
    """How far `shifts` lie from undoing `field`: the root mean square, in PAN pixels."""
    at = np.indices(shifts.shape[1:]) + shifts
    there = np.array([ndimage.map_coordinates(part, at, order=1, mode="nearest") for part in field])
    return np.sqrt(((shifts - there) ** 2).sum(axis=0)[border:-border, border:-border].mean())


@pytest.mark.parametrize(("rms", "sigma", "most"), [(1.6, 40, 0.25), (8, 120, 0.5)])
def test_it_follows_a_field(ground, rms, sigma, most):
    field = flaws.smooth_field((SIZE, SIZE), rms, sigma, seed=3)
    assert miss(measured(flaws.displaced(ground.pan, field), ground.ms)[1], field) < most


@pytest.mark.parametrize("model", list(AlignModel))
@pytest.mark.parametrize("shift", [(-77.3, 61.6), (23.5, 0)])
def test_it_finds_twenty_ms_pixels_and_says_what_is_left_bare(ground, model, shift):
    log, pan = Log(), flaws.displaced(ground.pan, shift)
    shifts = measured(pan, ground.ms, model, log)[1][:, 100:-100, 100:-100]
    assert np.abs(shifts - np.reshape(shift, (2, 1, 1))).mean() < 0.1
    assert "strip" in log.text


def test_the_strip_that_a_moved_pan_leaves_is_the_plain_ms(ground):
    pan = flaws.displaced(ground.pan, (0, 40))
    fused = fuse_arrays("sharpen", pan, ground.ms)
    np.testing.assert_allclose(fused[..., -40:], enlarged(pan, ground.ms)[..., -40:], atol=0.01)


def test_without_parallax_automatic_uses_one_shift_and_a_field_costs_nothing(ground):
    found, _ = measured(ground.pan, ground.ms)
    assert found.field is None and found.bands is None
    one, field = (
        ergas(fuse_arrays("sharpen", ground.pan, ground.ms, align_model=model), ground.truth, 4)
        for model in (1, 2)
    )
    assert field < 1.01 * one


def test_water_clouds_change_and_ships_do_not_mislead_it(ground):
    random, field = np.random.default_rng(0), flaws.smooth_field((SIZE, SIZE), 1.5, 70, seed=1)
    rows, cols = np.indices((SIZE, SIZE))
    pan, truth = ground.pan.copy(), ground.truth.copy()
    sea = cols > 440
    pan[sea] = 250 + 12 * ndimage.gaussian_filter(random.normal(size=pan.shape), 2)[sea]
    truth[:, sea] = 250 + 3 * random.normal(size=sea.sum())
    for top in (100, 300, 500):  # Ships, which move on between the two exposures
        pan[top : top + 20, 540:548], truth[:, top + 9 : top + 29, 540:548] = 1500, 1500
    pan[420:520, 60:200] = ground.pan[100:200, 300:440]
    for image, centre in ((pan, 150), (truth, 162)):  # So does a cloud.
        image += (2500 - image) * np.clip(3 - np.hypot(rows - 150, cols - centre) / 20, 0, 1)
    shifts = measured(flaws.displaced(pan, field), flaws.delivered_ms(truth, 4))[1]
    errors = np.hypot(*(shifts - field))
    clear = (np.hypot(rows - 150, cols - 156) > 100) & ~sea
    clear[:32] = clear[-32:] = clear[:, :32] = False
    assert np.sqrt((errors[clear] ** 2).mean()) < 0.4
    assert np.hypot(*shifts)[cols > 500].mean() < 1.5  # The ships moved by 9.


@pytest.mark.parametrize("bands", [4, 40])
def test_it_finds_each_bands_shift(bands):
    scene, shifts = scenes.generate(384, bands=bands), flaws.band_shifts(bands, 1.2, seed=4)
    found, _ = measured(scene.pan, flaws.delivered_ms(scene.truth, 4, shifts=shifts))
    assert np.sqrt(((found.bands + shifts) ** 2).sum(axis=1).mean()) < 0.2
    assert np.hypot(*found.shift) < 0.2


def test_one_shift_warns_of_the_parallax_that_it_leaves(ground):
    log, field = Log(), flaws.smooth_field((SIZE, SIZE), 1.6, 50)
    found, _ = measured(flaws.displaced(ground.pan, field), ground.ms, AlignModel.SHIFT, log)
    assert found.field is None and "ALIGN_MODEL" in log.text


@pytest.mark.parametrize("method", ["sharpen", "gramschmidt"])
@pytest.mark.parametrize("moved", ["PAN", "MS"])
def test_a_field_serves_any_method_and_either_image(ground, method, moved):
    field = flaws.smooth_field((SIZE, SIZE), 2, 60) + np.reshape([5, -3], (2, 1, 1))
    truth = ground.truth
    if moved == "MS":
        truth = np.array([flaws.displaced(band, field) for band in truth])
    pan, mode = flaws.displaced(ground.pan, field), int(moved == "MS")
    fused = fuse_arrays(method, pan, ground.ms, align=mode, align_model=2)
    still = ergas(fuse_arrays(method, ground.pan, ground.ms), ground.truth, 4, 24)
    assert ergas(fused, truth, 4, 24) < 1.1 * still


@pytest.mark.parametrize("mode", [0, 1])
def test_a_scene_of_several_blocks_has_no_seam_on_any_tiling(mode):
    scene = scenes.generate((200, 1700), 2, bands=3)
    field = flaws.smooth_field(scene.pan.shape, 1, 50)
    pan = flaws.displaced(scene.pan, field)
    pan[:60, 700:900] = np.nan
    ms = flaws.delivered_ms(scene.truth, 2, shifts=flaws.band_shifts(3, 0.5))
    one, other = (fuse_arrays("sharpen", pan, ms, tile=side, align=mode) for side in (1024, 190))
    np.testing.assert_allclose(one, other, atol=0.05)
    shifts = measured(pan, ms)[1]
    assert np.abs(np.diff(shifts, 2)).max() < 0.02
    assert miss(shifts[:, 70:], field[:, 70:], 16) < 0.15


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_small_scene_in_register_is_left_alone(seed):
    scene = scenes.generate(192, seed=seed)
    found, shifts = measured(scene.pan, scene.ms)
    assert found.bands is None and not shifts.any()


@pytest.mark.parametrize("model", [AlignModel.AUTOMATIC, AlignModel.SHIFT])
def test_a_cloud_that_moves_over_most_of_the_scene_leaves_the_ground_in_place(ground, model):
    cover = ndimage.gaussian_filter(np.indices((SIZE, SIZE))[1] > 260, 6, output=float)
    cloud = 3000 + 300 * flaws.smooth_field((SIZE, SIZE), 1.4, 6)[0]
    ms = scenes.reduce((ground.truth * (1 - cover) + cloud * cover).astype("f4"), 4)
    pan = ground.pan * (1 - cover) + flaws.displaced(cloud, (20, 12)) * cover
    found, shifts = measured(pan, ms, model)
    assert found.bands is None
    assert np.hypot(*shifts[:, 32:-32, 32:200]).mean() < 0.3


@pytest.mark.parametrize("pixels", [1, 2.5])
def test_bands_that_lie_whole_pixels_apart_are_found(ground, pixels):
    shifts = 4 * pixels * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    found, _ = measured(ground.pan, flaws.delivered_ms(ground.truth, 4, shifts=shifts))
    assert np.abs(found.bands + shifts).max() < 0.5


def test_gaps_in_both_images_do_not_hide_a_large_shift(ground):
    rows, cols = np.indices((SIZE, SIZE))
    gaps = (rows + cols // 8) % 64 < 10
    pan = np.where(gaps, np.nan, flaws.displaced(ground.pan, (30, 0)))
    found, _ = measured(pan, np.where(gaps[2::4, 2::4], np.nan, ground.ms))
    assert found.shift == pytest.approx((30, 0), abs=0.3)


def test_the_rim_of_a_collar_is_no_edge_to_follow(ground, monkeypatch):
    pan = flaws.displaced(ground.pan, flaws.smooth_field((SIZE, SIZE), 1.6, 40, seed=3))
    ms, (rows, cols) = ground.ms.copy(), np.indices(pan.shape)
    collar = 0.8 * rows + cols < 500
    pan[collar], ms[:, collar[2::4, 2::4]] = np.nan, np.nan

    def shifts(level):
        set_deep_fill(monkeypatch, level)
        return measured(pan, ms)[1][:, ~collar]

    assert np.abs(shifts(1) - shifts(3000)).max() < 0.1
