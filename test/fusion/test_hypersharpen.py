"""Several sharp bands."""

import numpy as np
import pytest
from support import files, flaws, real, scenes
from support.running import band_rmse, enlarged, ergas, fuse_arrays


def test_with_one_sharp_band_it_is_sharpen(scene):
    fused = [fuse_arrays(name, scene.pan, scene.ms) for name in ("hypersharpen", "sharpen")]
    np.testing.assert_array_equal(*fused)


def test_each_band_finds_the_sharp_bands_that_carry_its_detail(scene):
    truth = np.tensordot([[1, 0, 0, 0], [0, -0.5, 0, 1.5], [0.2, 0, 0.8, 0]], scene.truth, 1)
    ms = scenes.reduce(truth.astype("f4"), 4)
    plain = band_rmse(enlarged(scene.pan, ms), truth)
    assert band_rmse(fuse_arrays("hypersharpen", scene.truth, ms), truth) < 0.1 * plain
    assert band_rmse(fuse_arrays("sharpen", scene.pan, ms), truth) > 0.3 * plain


def test_repeated_flat_and_unrelated_sharp_bands_do_little_harm(scene):
    noise = np.random.default_rng(0).normal(500, 80, scene.pan.shape)
    sharp = np.stack([np.full_like(scene.pan, 7), noise, scene.pan, 2 * scene.pan])
    alone = band_rmse(fuse_arrays("sharpen", scene.pan, scene.ms), scene.truth)
    assert band_rmse(fuse_arrays("hypersharpen", sharp, scene.ms), scene.truth) < 1.05 * alone


@pytest.mark.parametrize("level", [7, 1000, 65535])
def test_a_flat_band_in_either_image_counts_for_nothing_at_any_level(scene, level):
    def fused(flat):
        sharp = np.stack([np.full_like(scene.pan, flat), scene.pan, scene.truth[0]])
        ms = np.concatenate([scene.ms, np.full_like(scene.ms[:1], flat)])
        return fuse_arrays("hypersharpen", sharp, ms)[:-1]

    assert band_rmse(fused(level), fused(0)) < 1e-3 * scene.truth.std()


def test_the_sharp_bands_are_aligned_together():
    scene = scenes.generate(320)
    field = flaws.smooth_field((320, 320), 1.5, 50) + np.reshape([6, -9], (2, 1, 1))
    sharp, ms = scene.truth[[0, 2, 3]], flaws.delivered_ms(scene.truth[1:2], 4)
    moved = np.array([flaws.displaced(band, field) for band in sharp])
    errors = [
        band_rmse(fuse_arrays("hypersharpen", x, ms), scene.truth[1:2], 24) for x in (sharp, moved)
    ]
    unaligned = band_rmse(fuse_arrays("hypersharpen", moved, ms, align=2), scene.truth[1:2], 24)
    assert errors[1] < min(1.4 * errors[0], unaligned / 2)


@pytest.mark.parametrize(("test", "most"), [(0, 46), (1, 43), (2, 14)])
def test_sentinel2_reduced_in_three_ways(shared, test, most):
    sharp, ms, truth = list(real.sentinel2_tests().values())[test]
    assert band_rmse(fuse_arrays("hypersharpen", sharp, ms), truth) <= most


@pytest.mark.parametrize("guides", [(4,), (4, 5), (2, 3, 4, 5, 6, 7)])
def test_shadows_do_not_pass_for_a_shift_of_the_thermal_band(shared, guides):
    def band(number):
        (path,) = (shared / "data" / "landsat8-product").glob(f"*_B{number}.TIF")
        return files.read(path)[0, 60:560, 60:560]

    sharp = scenes.reduce(np.array([band(number) for number in guides]), 10 / 3)
    ms = scenes.reduce(scenes.reduce(band(10)[None], 10 / 3, 0.8), 10 / 3)
    aligned, still = (fuse_arrays("hypersharpen", sharp, ms, align=mode) for mode in (0, 2))
    np.testing.assert_array_equal(aligned, still)


def test_a_hyperspectral_cube_gains_on_cubic(shared):
    pan, cube = (files.read(path).astype("f4") for path in real.pair("hyperion-ali"))
    pan, truth = scenes.reduce(pan[0], 3, 0.4)[:, :57], cube[:, :, :57]
    ms = scenes.reduce(truth, 3)
    plain = ergas(enlarged(pan, ms), truth, 3)
    assert ergas(fuse_arrays("hypersharpen", pan, ms), truth, 3) < 0.85 * plain
