import numpy as np
import pytest
from scipy import ndimage
from support import mspf_reference, real, scenes
from support.running import Log, enlarged, ergas, fuse_arrays, scene_of

from panfuse.algorithms.core.arrays import trim
from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.fusion.methods.mspf import Mspf
from panfuse.algorithms.fusion.sample import Sample


@pytest.mark.parametrize(
    ("ours", "theirs", "border"),
    [
        ({}, {}, 14),
        ({"features": "original", "radius": 1}, {"original": True, "r": 1}, 8),
        (
            {"window": 5, "radius": 3, "sigma": 1.5, "levels": 1, "regularisation": 0.01},
            {"k": 5, "r": 3, "sigma": 1.5, "levels": 1, "ridge": 0.01},
            11,
        ),
        (
            {"reading": "karacan", "radius": 4, "levels": 1},
            {"local": True, "r": 4, "levels": 1},
            13,
        ),
    ],
    ids=["defaults", "eq. 1", "other values", "Karacan"],
)
def test_it_follows_the_papers_equations(ours, theirs, border):
    scene = scenes.generate((32, 36))
    expected = mspf_reference.fuse(scene.pan, enlarged(scene.pan, scene.ms), **theirs)
    fused = fuse_arrays("mspf", scene.pan, scene.ms, **ours)
    np.testing.assert_allclose(trim(fused, border), trim(expected, border), rtol=2e-5)


def detail_of(pan, ms, **parameters):
    """D of eq. 11, in PAN's units."""
    intensity = enlarged(pan, ms).mean(axis=0)
    added = fuse_arrays("mspf", pan, ms, **parameters).mean(axis=0) - intensity
    return added * pan.std() / intensity.std()


def test_as_printed_the_filter_is_a_gaussian_whatever_the_radius():
    scene = scenes.generate(64)
    detail = detail_of(scene.pan, scene.ms)
    np.testing.assert_array_equal(detail_of(scene.pan, scene.ms, radius=15), detail)
    gaussian = scene.pan - ndimage.gaussian_filter(scene.pan, 1.5, mode="nearest")
    assert np.corrcoef(detail.ravel(), gaussian.ravel())[0, 1] > 0.99


def test_karacans_reading_takes_out_texture_and_preserves_an_edge_that_a_gaussian_blurs():
    step = np.where(np.arange(96) < 48, 300, 900) * np.ones((40, 1))
    pan = (step + np.random.default_rng(1).normal(0, 8, step.shape)).astype(np.float32)
    ms = scenes.reduce(pan[None], 4)
    structure = pan - detail_of(pan, ms, reading="karacan", levels=1)
    assert (structure - step)[:, :30].std() < 2

    def width(image):
        """Of the edge, in pixels: its height over its steepest slope."""
        return 600 / np.diff(image.mean(axis=0)).max()

    blurred = ndimage.gaussian_filter(pan, 2.2)  # It leaves more of the texture.
    assert (blurred - step)[:, :30].std() > (structure - step)[:, :30].std()
    assert width(structure) < 0.5 * width(blurred)


def test_in_karacans_reading_the_radius_counts_and_the_log_gives_the_time():
    scene, log = scenes.generate(48), Log()
    near, far = (
        detail_of(scene.pan, scene.ms, reading="karacan", radius=radius, levels=1).std()
        for radius in (2, 6)
    )
    assert far > 1.1 * near
    large = scenes.generate(400)
    Mspf(reading="karacan").fit(Sample.of(scene_of(large.pan, large.ms), log))
    assert "Expected time" in log.text


def test_it_keeps_the_spectral_angle_of_the_enlarged_ms():
    scene = scenes.generate(64)
    gains = fuse_arrays("mspf", scene.pan, scene.ms) / enlarged(scene.pan, scene.ms)
    assert gains.std() > 0.01
    assert np.ptp(gains, axis=0).max() < 1e-5


@pytest.mark.parametrize(
    "options",
    [{}, {"features": 1}, {"levels": 3}, {"sigma": 2, "radius": 2}, {"reading": 1, "radius": 3}],
)
def test_fast_mode_leaves_no_seams(options):
    scene = scenes.generate((72, 88))
    whole, tiled = (
        fuse_arrays("mspf", scene.pan, scene.ms, tile=tile, fast=True, **options)
        for tile in (512, 37)
    )
    np.testing.assert_allclose(tiled, whole, rtol=2e-5)


@pytest.mark.parametrize("name", real.WALD_SCENES)
def test_fast_mode_scores_within_one_percent_of_the_exact_one(shared, name):
    pan, ms, truth, ratio = real.wald(name)
    exact, fast = (
        ergas(fuse_arrays("mspf", pan, ms, fast=fast), truth, ratio) for fast in (False, True)
    )
    assert fast != exact
    assert fast == pytest.approx(exact, rel=0.01)


def test_it_sharpens_eight_bands_at_ratio_25():
    scene = scenes.generate(200, ratio=25, bands=8)
    fused, plain = fuse_arrays("mspf", scene.pan, scene.ms), enlarged(scene.pan, scene.ms)
    assert fused.shape == (8, 200, 200)
    assert ergas(fused, scene.truth, 25) < ergas(plain, scene.truth, 25)


def test_a_glint_far_above_the_fitted_range_gives_finite_weights():
    scene = scenes.generate(96)
    method = Mspf()
    method.fit(Sample.of(scene_of(scene.pan, scene.ms), Log()))
    pan = scene.pan.copy()
    pan[40:56, 40:56] = 65535
    with np.errstate(all="ignore"):
        structure = method.structure(pan, scene.pan)
    assert 0 < structure.min() < structure.max() < 65536


def test_decibels_are_refused():
    scene = scenes.generate(48)
    with pytest.raises(PanFuseError, match="needs positive values"):
        fuse_arrays("mspf", scene.pan, 10 * np.log10(scene.ms / 4096))
