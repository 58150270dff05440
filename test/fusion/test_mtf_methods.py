"""The methods that reduce PAN as the sensor would, against transcriptions of their equations."""

import numpy as np
import pytest
from scipy import ndimage, optimize
from support import files, scenes
from support.running import enlarged, ergas, fuse_arrays, fuse_files

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.filters.kernels import Nearest

SCENE = scenes.generate(128)
PAN, MS = SCENE.pan.astype(float), SCENE.ms.astype(float)
M = enlarged(PAN, MS)
QUICKBIRD = (0.34, 0.32, 0.30, 0.22)


def reduced(gain=0.3, cells=0):
    """PAN on the MS grid and `cells` beyond it, its edges repeated."""
    wide = scenes.reduce(np.pad(PAN, 16 + 4 * cells, "edge"), 4, gain)
    return wide[4:-4, 4:-4].astype(float)


def lowpass(gain):
    return enlarged(np.pad(PAN, 8), reduced(gain, cells=2)[None])[0, 8:-8, 8:-8]


def cov(first, second):
    return ((first - first.mean()) * (second - second.mean())).mean()


def columns(*planes):
    return np.array([plane.ravel() for plane in planes]).T


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=2e-4 * np.abs(expected).max())


@pytest.mark.parametrize("parameters", [{}, {"intensity": "mean"}, {"weights": (1, 3, 4, 2)}])
def test_gram_schmidt_is_the_transform_a_substitution_and_the_inverse(parameters):
    low = reduced()
    fitted = np.linalg.lstsq(columns(*MS, np.ones_like(low)), low.ravel(), rcond=None)[0][:4]
    weights = parameters.get("weights", np.full(4, 0.25) if parameters else fitted)
    simulated = np.tensordot(weights, MS, 1)
    # The transform is found on the MS grid, and applied on the PAN grid.
    coarse, fine = [simulated - simulated.mean()], [np.tensordot(weights, M, 1) - simulated.mean()]
    shares = []
    for band, large in zip(MS, M):
        shares.append([cov(band, component) / component.var() for component in coarse])
        coarse.append(band - band.mean() - np.tensordot(shares[-1], coarse, 1))
        fine.append(large - band.mean() - np.tensordot(shares[-1], fine, 1))
    fine[0] = (PAN - low.mean()) * simulated.std() / low.std()
    expected = [
        fine[k + 1] + MS[k].mean() + np.tensordot(shares[k], fine[: k + 1], 1) for k in range(4)
    ]
    assert_close(fuse_arrays("gramschmidt", PAN, MS, **parameters), expected)


@pytest.mark.parametrize(("sensor", "gains"), [(None, [0.3] * 4), ("quickbird", QUICKBIRD)])
def test_glp_adds_or_modulates_with_each_bands_own_low_pass(sensor, gains):
    added, modulated = [], []
    for band, low in zip(M, map(lowpass, gains)):
        added.append(band + cov(band, PAN) / cov(low, PAN) * (PAN - low))
        c = band.mean() / (cov(band, low) / low.var()) - PAN.mean()
        modulated.append(band * (PAN + c) / (low + c))
    assert_close(fuse_arrays("mtfglp", PAN, MS, sensor=sensor), added)
    assert_close(fuse_arrays("mtfglp", PAN, MS, sensor=sensor, injection="modulation"), modulated)


def test_modulation_stays_bounded_where_its_divisor_crosses_zero():
    ms = np.maximum(3 * (reduced() - np.median(reduced())), 0)[None] + 5
    fused = fuse_arrays("mtfglp", PAN, ms, injection="modulation")
    assert np.abs(fused).max() < 3 * ms.max()


def test_a_sensors_gains_follow_the_chosen_bands(tmp_path):
    pan, ms = SCENE.write(tmp_path, np.float32)
    preset = fuse_files("mtfglp", pan, ms, tmp_path / "a.tif", bands=(4, 1), sensor="quickbird")
    stated = fuse_files("mtfglp", pan, ms, tmp_path / "b.tif", bands=(4, 1), mtf="0.22,0.34")
    np.testing.assert_array_equal(files.read(preset), files.read(stated))


@pytest.mark.parametrize("gains", [[0.3] * 4, QUICKBIRD])
def test_bdsd_solves_the_constrained_problem_at_reduced_scale(gains):
    sigmas = 4 * np.sqrt(-2 * np.log(gains)) / np.pi
    blurred = [
        ndimage.gaussian_filter(band, sigma, mode="nearest", truncate=np.ceil(3 * sigma) / sigma)
        for band, sigma in zip(MS, sigmas)
    ]
    design = columns(reduced(np.mean(gains)), *blurred)
    bounds = ([0] + [-np.inf] * 4, [np.inf] + [0] * 4)
    expected = []
    for large, lost in zip(M, MS - blurred):
        gamma = optimize.lsq_linear(design, lost.ravel(), bounds, method="bvls").x
        expected.append(large + np.tensordot(gamma, [PAN, *M], 1))
    assert_close(fuse_arrays("bdsd", PAN, MS, mtf=gains), expected)


def test_bdsd_gives_little_of_pan_to_a_band_that_pan_does_not_see():
    ms = np.concatenate([MS, scenes.generate(128, seed=5).ms[:1].transpose(0, 2, 1)])
    noise = np.random.default_rng(1).normal(0, 1, PAN.shape)
    response = fuse_arrays("bdsd", PAN + noise, ms) - fuse_arrays("bdsd", PAN, ms)
    assert response[4].std() < 0.2 * response[1].std()


@pytest.mark.parametrize("haze", [None, (150, 100, 60, 10)])
def test_bt_h_is_brovey_on_bands_without_their_haze(haze):
    path = np.reshape(haze or MS.min(axis=(1, 2)), (4, 1, 1))
    low = reduced()
    centred = MS - MS.mean(axis=(1, 2), keepdims=True)
    weights = optimize.nnls(columns(*centred), (low - low.mean()).ravel())[0]
    coarse, intensity = (np.tensordot(weights, bands - path, 1) for bands in (MS, M))
    pan = (PAN - low.mean()) * coarse.std() / low.std() + coarse.mean()
    expected = np.where(path < M, (M - path) * pan.clip(0) / intensity + path, M)
    lit = (intensity > 0.25 * coarse.mean()) & (pan < 2 * intensity)
    assert lit.mean() > 0.8
    assert_close(fuse_arrays("broveyhaze", PAN, MS, haze=haze)[:, lit], expected[:, lit])


def test_bt_h_adds_a_small_cloud_in_the_colour_of_the_scene():
    pan, spot = PAN.copy(), np.s_[:, 61, 61]
    pan[spot[1:]] = 20 * PAN.max()
    ms = MS.copy()
    ms[:3, 13:18, 13:18] = MS[:3].min(axis=(1, 2), keepdims=True)  # Forest: dark but in infrared
    ms[3, 13:18, 13:18] = MS[3].max()
    weights = optimize.nnls(columns(*(band - band.mean() for band in ms)), reduced().ravel())[0]
    intensity = np.tensordot(weights, ms, 1)
    gains = np.array([cov(band, intensity) for band in ms])
    cloud = (fuse_arrays("broveyhaze", pan, ms) - enlarged(pan, ms))[spot]
    np.testing.assert_allclose(cloud / cloud.sum(), gains / gains.sum(), atol=0.06)


def test_bt_h_does_not_blow_up_a_shadow_that_is_all_haze():
    pan, ms = PAN.copy(), MS.copy()
    pan[40:80, 40:80] = 150 + np.random.default_rng(1).normal(0, 3, (40, 40))
    ms = np.concatenate([ms, scenes.generate(128, seed=5).ms[:1]])
    ms[:4, 10:20, 10:20] = 150 + np.random.default_rng(2).uniform(0, 0.01, (4, 10, 10))
    ms[ms < 150] = 150
    fused = fuse_arrays("broveyhaze", pan, ms, resampling="nearest")
    change = (fused - enlarged(pan, ms, Nearest()))[:, 44:76, 44:76]
    assert np.abs(change).max() < ms.max()


@pytest.mark.parametrize("method", ["gramschmidt", "mtfglp", "bdsd", "broveyhaze"])
def test_ratio_32_comes_closer_to_the_truth_than_enlarging(method):
    scene = scenes.generate(512, 32)
    fused = fuse_arrays(method, scene.pan, scene.ms, tile=256)
    plain = enlarged(scene.pan, scene.ms)
    assert ergas(fused, scene.truth, 32) < 0.9 * ergas(plain, scene.truth, 32)


@pytest.mark.parametrize(
    ("method", "ms", "parameters", "message"),
    [
        ("broveyhaze", MS - 2000, {}, "needs positive values"),
        ("mtfglp", MS - 2000, {"injection": "modulation"}, "needs positive values"),
        ("broveyhaze", MS, {"haze": 5000}, "HAZE. is above the mean"),
        ("broveyhaze", MS, {"haze": "1,2"}, "HAZE. has 2 values"),
        ("gramschmidt", MS, {"weights": "1,-1,1,1"}, "WEIGHTS. must be zero or more"),
        ("bdsd", MS, {"mtf": 1.5}, "MTF. must be"),
    ],
)
def test_unusable_input_is_refused_with_its_reason(method, ms, parameters, message):
    with pytest.raises(PanFuseError, match=message):
        fuse_arrays(method, PAN, ms, **parameters)
