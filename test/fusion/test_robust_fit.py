"""Nothing throws a fit: hot pixels, a sea round an island, more bands than pixels."""

import numpy as np
import pytest
from support import scenes
from support.running import Log, band_rmse, fuse_arrays, scene_of

from panfuse.algorithms.core.window import Window
from panfuse.algorithms.fusion.catalogue import method_named
from panfuse.algorithms.fusion.sample import Sample
from panfuse.algorithms.jobs import fitting

FITTED = (
    "sharpen",
    "brovey",
    "gramschmidt",
    "bdsd",
    "mtfglp",
    "broveyhaze",
    "pca",
    "awlp",
    "bayes",
)


@pytest.mark.parametrize("method", FITTED)
@pytest.mark.parametrize(("image", "value"), [("ms", 65535), ("ms", -32768), ("pan", 65535)])
def test_hot_pixels_harm_only_their_neighbours(method, image, value):
    scene = scenes.generate(256, shift=(1.3, 0.4))
    pan, ms, far = scene.pan.copy(), scene.ms.copy(), np.ones(scene.pan.shape, bool)
    for row, col in ((10, 12), (40, 31), (22, 50)):
        if image == "ms":
            ms[:, row, col] = value
        else:
            pan[4 * row, 4 * col] = value
        far[4 * row - 32 : 4 * row + 32, 4 * col - 32 : 4 * col + 32] = False
    clean, hot = (
        (fuse_arrays(method, *pair, align=0) - scene.truth)[:, far].std()
        for pair in ((scene.pan, scene.ms), (pan, ms))
    )
    assert hot < 1.03 * clean


def test_a_small_cloud_that_pan_shows_too_is_no_hot_pixel():
    truth = scenes.generate(256).truth.copy()
    truth[:, 100:104, 100:104] = 30_000
    pan, ms = truth.mean(axis=0), scenes.reduce(truth, 4)
    assert not Sample.of(scene_of(pan, ms), Log()).fences[1].crossed
    assert fuse_arrays("sharpen", pan, ms)[:, 100:104, 100:104].mean() > 25_000


@pytest.mark.parametrize("name", ["sharpen", "gramschmidt"])
def test_an_island_between_the_lattices_patches_is_sharpened_as_if_alone(name):
    land, random = scenes.generate(256), np.random.default_rng(0)
    pan = 247.5 + random.standard_normal((4096, 4096), "f4")
    ms = np.reshape([300, 330, 220, 140], (4, 1, 1)) + random.standard_normal((4, 1024, 1024), "f4")
    sea = np.reshape([300, 330, 220, 140], (4, 1, 1))
    shore = np.pad(land.truth - sea, ((0, 0), (16, 16), (16, 16))).astype("f4")
    pan[664:952, 667:955] += shore.mean(axis=0)
    ms[:, 166:238, 166:238] += scenes.reduce(shore, 4)
    method, options = fitting.split_parameters(method_named(name), {"align": 0})
    scene = fitting.fit(method, options, Sample.of(scene_of(pan, ms), Log()))
    fused = fitting.fuse_window(method, scene, Window(680, 680, 936, 936)).values
    alone = fuse_arrays(name, land.truth.mean(axis=0), land.ms)
    assert band_rmse(fused, land.truth, 16) < 1.25 * band_rmse(alone, land.truth, 16)


def test_a_cube_with_more_bands_than_a_fit_has_pixels_for_is_aligned():
    scene, random = scenes.generate(96, shift=(2, -1.5)), np.random.default_rng(0)
    cube = np.tensordot(random.dirichlet(np.ones(4), 300), scene.ms, 1)
    log = Log()
    fuse_arrays("sharpen", scene.pan, cube + random.normal(0, 1, cube.shape), log=log)
    assert "x -1.5" in log.text or "x -1.4" in log.text


@pytest.mark.parametrize(
    ("image", "where"),
    [("ms", np.s_[1, :, 32]), ("ms", np.s_[1, 30:33, 30:33]), ("pan", np.s_[126:130, 126:130])],
)
def test_hot_columns_and_clumps_are_left_out_too(image, where):
    scene = scenes.generate(256)
    pair = {"pan": scene.pan.copy(), "ms": scene.ms.copy()}
    pair[image][where] = 65535
    clean, hot = (
        (fuse_arrays("pca", *images) - scene.truth)[..., :96].std()
        for images in ((scene.pan, scene.ms), pair.values())
    )
    assert hot < 1.03 * clean


def test_a_repeated_band_makes_no_seams(scene):
    ms = scene.ms[[2, 1, 1]]
    one, other = (fuse_arrays("sharpen", scene.pan, ms, tile=side) for side in (512, 50))
    np.testing.assert_allclose(one, other, atol=0.02)
