from dataclasses import replace

import numpy as np
import pytest
from support import scenes
from support.running import Log, enlarged, ergas, fuse_arrays, scene_of

from panfuse.algorithms.core.arrays import trim
from panfuse.algorithms.core.placement import Placement
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.filters.dual_tree import DualTree
from panfuse.algorithms.filters.kernels import Resampling
from panfuse.algorithms.fusion.methods.dtcwt import Dtcwt
from panfuse.algorithms.fusion.sample import Sample
from panfuse.algorithms.fusion.tile import Tile
from panfuse.algorithms.jobs.fitting import fuse_window


def fitted(scene, **parameters):
    method = Dtcwt(**parameters)
    method.fit(Sample.of(scene, Log()))
    return method


@pytest.mark.parametrize("details", ["pan", "stronger"])
@pytest.mark.parametrize(
    ("ratio", "levels", "changes"),
    [
        (4, 2, {}),
        (2, 1, {"placement": Placement.scaled(2, -0.5, 0.5), "kernel": Resampling.LANCZOS.kernel}),
        (5.5, 3, {"kernel": Resampling.NEAREST.kernel}),
        (1, 2, {"true_grid": Placement.scaled(4)}),
    ],
)
def test_it_equals_swapping_the_subbands_of_whole_transforms(ratio, levels, changes, details):
    generated = scenes.generate((66, 88), ratio, bands=2)
    scene = replace(scene_of(generated.pan, generated.ms, ratio), **changes)
    tree = DualTree(scene.overlap, levels)
    tile = Tile(scene, scene.overlap, tree.reach)
    pan, expected = tile.pan.astype(np.float64), []
    for band in tile.ms.astype(np.float64):
        gain = tile.crop(band).std() / tile.crop(pan).std()
        subbands = tree.details((pan - tile.crop(pan).mean()) * gain + tile.crop(band).mean())
        if details == "stronger":
            for own, sharp in zip(tree.details(band), subbands):
                share = np.interp(abs(own) / (abs(own) + abs(sharp) + 1e-9), [0.475, 0.525], [0, 1])
                sharp += share * (own - sharp)
        expected.append(tree.inverse(tree.approximation(band), subbands))
    fused = fuse_window(fitted(scene, details=details), scene, scene.overlap).values
    np.testing.assert_allclose(fused, expected, rtol=0, atol=0.02)


@pytest.mark.parametrize("details", ["pan", "stronger"])
@pytest.mark.parametrize("levels", [1, 2, 4])
def test_a_window_at_any_offset_equals_that_crop_of_the_whole(levels, details):
    generated = scenes.generate((80, 96), bands=2)
    scene = scene_of(generated.pan, generated.ms)
    method = fitted(scene, levels=levels, details=details)
    whole = fuse_window(method, scene, scene.overlap).values
    for window in (Window(1, 3, 40, 50), Window(37, 22, 80, 95), Window(15, 47, 16, 48)):
        crop = whole[(..., *window.inside(scene.overlap))]
        np.testing.assert_allclose(fuse_window(method, scene, window).values, crop, atol=0.02)


def test_moving_the_scene_against_the_decimation_barely_changes_the_result():
    scene = scenes.generate(128, ratio=1, mtf=1e-6)
    plain = fuse_arrays("dtcwt", scene.pan, scene.ms, levels=2)
    injected = (plain - scene.ms).std()
    for shift in (1, 2, 3):
        pan, ms = (np.roll(image, (shift, shift), (-2, -1)) for image in (scene.pan, scene.ms))
        moved = np.roll(fuse_arrays("dtcwt", pan, ms, levels=2), (-shift, -shift), (-2, -1))
        assert trim(moved - plain, 24).std() < 0.1 * injected


def test_a_band_that_equals_pan_comes_back_unchanged():
    pan = scenes.generate(64).pan
    np.testing.assert_allclose(fuse_arrays("dtcwt", pan, pan[None], levels=3)[0], pan, rtol=1e-5)


def test_the_stronger_rule_keeps_a_line_that_only_the_band_shows():
    pan = np.linspace(100, 900, 64) * np.ones((64, 1))
    band = pan.copy()
    band[30] += 200
    errors = [
        np.abs(fuse_arrays("dtcwt", pan, band[None], details=rule) - band)[0, :, 20:44].max()
        for rule in ("pan", "stronger")
    ]
    assert errors[0] > 50
    assert errors[1] < 1


def test_it_sharpens_eight_bands_at_ratio_25():
    scene = scenes.generate(200, ratio=25, bands=8)
    fused, plain = fuse_arrays("dtcwt", scene.pan, scene.ms), enlarged(scene.pan, scene.ms)
    assert ergas(fused, scene.truth, 25) < ergas(plain, scene.truth, 25)
