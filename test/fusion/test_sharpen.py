"""The default method: what it measures, and how good its results are."""

import json
import re

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage
from support import files, real, scenes
from support.running import Log, enlarged, ergas, fuse_arrays, fuse_files, sam

import panfuse
from panfuse.algorithms.filters.deblur import deblur_taps
from panfuse.algorithms.filters.kernels import Cubic


def logged(pattern, pan, ms, **parameters):
    log = Log()
    fuse_arrays("sharpen", pan, ms, log=log, **parameters)
    return [float(number) for number in re.search(pattern, log.text).groups()]


def error(scene, **parameters):
    return ergas(
        fuse_arrays("sharpen", scene.pan, scene.ms, **parameters), scene.truth, scene.ratio, 16
    )


@pytest.mark.parametrize("shift", [(0, 0), (0.3, -0.6), (-2.4, 2.2), (9.5, -13.2)])
def test_it_finds_the_shift(shift):
    scene = scenes.generate(256, shift=shift)
    assert logged(r"x (\S+), y (\S+) PAN", scene.pan, scene.ms) == pytest.approx(
        shift[::-1], abs=0.05
    )


@pytest.mark.parametrize("mtf", [0.15, 0.3, 0.5])
@pytest.mark.parametrize("noise", [0, 5])
def test_it_finds_the_blur_whatever_the_noise(mtf, noise):
    scene = scenes.generate(256, mtf=mtf)
    ms = scene.ms + np.random.default_rng(0).normal(0, noise, scene.ms.shape)
    assert logged(r"(\S+) found", scene.pan, ms) == pytest.approx([mtf], abs=0.02)


def test_align_chooses_which_image_stays_put():
    scene, still = scenes.generate(256, shift=(2, -3)), scenes.generate(256)
    moved = scenes.Generated(np.roll(scene.truth, (2, -3), (1, 2)), scene.pan, scene.ms, 4)
    assert error(scene, align=0) < 1.02 * error(still)
    assert error(moved, align=1) < 1.02 * error(still)
    assert error(scene, align=2) > 2 * error(still)


def test_an_unrelated_pan_is_not_aligned_and_adds_next_to_nothing():
    scene, log = scenes.generate(256), Log()
    noise = np.random.default_rng(0).normal(500, 80, scene.pan.shape)
    fused = fuse_arrays("sharpen", ndimage.gaussian_filter(noise, 1), scene.ms, log=log)
    assert "No shift applied" in log.text
    assert ergas(fused, scene.truth, 4) < 1.03 * ergas(
        enlarged(scene.pan, scene.ms), scene.truth, 4
    )


def test_sensor_and_mtf_override_the_estimate(scene):
    stated = r"(\S+), as stated"
    assert logged(stated, scene.pan, scene.ms, sensor="GeoEye-1") == [0.23]
    assert logged(stated, scene.pan, scene.ms, sensor="GeoEye-1", mtf="0.4") == [0.4]


def test_noise_in_the_ms_is_amplified_only_for_fidelitys_sake(scene):
    noisy = scene.ms + np.random.default_rng(0).normal(0, 40, scene.ms.shape)
    clean = fuse_arrays("sharpen", scene.pan, scene.ms)
    passed = [(fuse_arrays("sharpen", scene.pan, noisy, fidelity=f) - clean).std() for f in (0, 1)]
    assert passed[0] < 40 < passed[1] / 1.5


def test_the_deblurring_filter_makes_enlarging_and_reducing_a_round_trip(scene):
    def round_trip_error(ms):
        again = scenes.reduce(enlarged(scene.pan, ms), 4)
        return (again - scene.ms)[:, 6:-6, 6:-6].std()

    taps = deblur_taps(0.3, Cubic())
    deblurred = ndimage.correlate1d(ndimage.correlate1d(scene.ms, taps, 1), taps, 2)
    assert round_trip_error(deblurred) < 0.15 * round_trip_error(scene.ms)


def test_fidelity_trades_the_clean_picture_for_the_ms(scene):
    ms = scene.ms + np.random.default_rng(0).normal(0, 15, scene.ms.shape)
    misses = [
        (scenes.reduce(fuse_arrays("sharpen", scene.pan, ms, fidelity=level), 4) - ms).std()
        for level in (0, 0.5, 1)
    ]
    assert misses[0] > 1.25 * misses[1] > 1.25**2 * misses[2]


@pytest.mark.parametrize("ratio", [1.5, 25])
def test_unusual_ratios_on_eight_bands(ratio):
    scene = scenes.generate(600, ratio, bands=8)
    assert error(scene) < 0.7 * ergas(enlarged(scene.pan, scene.ms), scene.truth, ratio, 16)


def test_it_beats_the_best_peer_on_every_real_scene(shared):
    shares = []
    for name in real.WALD_SCENES:
        pan, ms, truth, ratio = real.wald(name)
        fused = fuse_arrays("sharpen", pan, ms)
        shares.append(ergas(fused, truth, ratio) / min(real.peers(name).values()))
        assert sam(fused, truth) < min(real.peers(name, "sam_degrees").values())
    assert max(shares) <= 1
    assert np.exp(np.mean(np.log(shares))) <= 0.8


@pytest.mark.parametrize("name", real.WALD_SCENES)
@pytest.mark.parametrize(
    ("mtf", "noise", "shift"), [(0.2, 0, 0), (0.47, 0, 0), (0.3, 0.1, 0), (0.38, 0.05, 1.4)]
)
def test_other_blurs_noise_and_shifts_do_not_fool_it(shared, name, mtf, noise, shift):
    pan, _, truth, ratio = real.wald(name)
    ms = scenes.reduce(truth.astype(np.float32), ratio, mtf)
    ms += (
        noise
        * np.diff(ms).std(axis=(1, 2), keepdims=True)
        * np.random.default_rng(0).normal(size=ms.shape)
    )
    pan = ndimage.shift(pan, (shift, -shift), order=5, mode="nearest")
    plain = ergas(enlarged(pan, ms), truth, ratio)
    assert ergas(fuse_arrays("sharpen", pan, ms), truth, ratio) < 0.7 * plain


@pytest.mark.parametrize(
    ("name", "most", "shift"),
    [("worldview2", 0.12, None), ("ikonos", 0.07, (0.3, 0.6)), ("pleiades", 0.12, (-2.2, -2.4))],
)
def test_real_scenes_come_out_clean(shared, tmp_path, name, most, shift):
    pan, ms = real.pair(name)
    fused = fuse_files("sharpen", pan, ms, tmp_path / "o.tif", align=1)
    assert panfuse.assess(fused, pan=pan, indexes=["drho"])["drho"] <= most
    np.testing.assert_allclose(*(files.read(x).mean(axis=(1, 2)) for x in (fused, ms)), rtol=0.005)
    found = json.loads(gdal.Open(fused).GetMetadataItem("PANFUSE_FINDINGS"))["shift"]
    assert shift is None or (found["x"], found["y"]) == pytest.approx(shift, abs=0.15)


def test_moving_a_saturated_pan_does_not_add_a_bit_to_its_depth():
    scene, log = scenes.generate(shift=(0.5, 0.5)), Log()
    pan = (3 * scene.pan).clip(0, 2047).astype(np.uint16)
    fuse_arrays("bilateral", pan, scene.ms, align=0, log=log)
    assert "PAN is moved" in log.text and "Full scale: PAN 2047" in log.text


@pytest.mark.parametrize(
    ("case", "most"), [("resampled", 0.92), ("parallax", 0.6), ("bands", 0.83)]
)
def test_it_beats_every_rival_on_pairs_as_delivered(shared, case, most):
    shares = []
    for name in real.WALD_SCENES:
        pan, ms, truth, ratio = real.delivered(name, case)
        best = min(real.rivals(name, case).values())
        shares.append(ergas(fuse_arrays("sharpen", pan, ms), truth, ratio) / best)
    assert max(shares) <= 1
    assert np.exp(np.mean(np.log(shares))) <= most


@pytest.mark.parametrize("name", ["worldview2", "landsat8-collar"])
def test_real_scenes_keep_their_means_and_stay_above_zero(shared, tmp_path, name):
    def pixels(method):
        values = files.read(fuse_files(method, *real.pair(name), tmp_path / "o.tif", data_type=1))
        return values[:, gdal.Open(str(tmp_path / "o.tif")).ReadAsArray()[0] != 0]

    fused, plain = pixels("sharpen"), pixels("cubic")
    assert (fused.min(axis=0) < 0).mean() <= (plain.min(axis=0) < 0).mean() + 0.001
    np.testing.assert_allclose(*(np.nanmean(x, 1, float) for x in (fused, plain)), rtol=0.005)


def test_grass_beside_a_bright_roof_keeps_some_light():
    truth = scenes.generate(256).truth.copy()
    truth[:, 60:200, 60:200] = np.reshape([60, 110, 25, 1100], (4, 1, 1))
    for left in range(70, 190, 17):
        truth[:, 80:180, left : left + 7] = 2000
    pan = truth.mean(axis=0)
    pan += 1.5 * (pan - ndimage.gaussian_filter(pan, 1))  # As ground segments sharpen it
    ms = scenes.reduce(truth, 4)
    assert (fuse_arrays("sharpen", pan, ms) <= 0).mean() <= (enlarged(pan, ms) <= 0).mean()


def test_data_that_are_negative_by_nature_stay_so(scene):
    lowered = fuse_arrays("sharpen", scene.pan, scene.ms - 600) + 600
    assert np.abs(lowered - fuse_arrays("sharpen", scene.pan, scene.ms)).mean() < 0.5
    assert (lowered < 600).mean() == pytest.approx((scene.truth < 600).mean(), abs=0.01)
