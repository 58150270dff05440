"""The methods that filter PAN, against transcriptions that match and filter it band by band."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from support import files, scenes, slow_filters
from support.running import Log, enlarged, fuse_arrays, fuse_files, scene_of

from panfuse.algorithms.core.errors import Cancelled, PanFuseError
from panfuse.algorithms.filters.directional import DirectionalBank
from panfuse.algorithms.filters.kernels import Cubic, Lanczos
from panfuse.algorithms.fusion.tile import Tile

SCENE = scenes.generate((48, 56), bands=3)
PAN, MS = SCENE.pan, SCENE.ms
MARGIN = 32


def padded(pan, ms, kernel=None):
    """P and M in float64, with a margin."""
    scene = replace(scene_of(pan, ms), kernel=kernel or Cubic())
    tile = Tile(scene, scene.overlap, MARGIN)
    return tile.pan.astype(float), tile.ms.astype(float)


def core(image):
    return slow_filters.middle(image, PAN.shape)


def matched(pan, band):
    return (pan - core(pan).mean()) * core(band).std() / core(pan).std() + core(band).mean()


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=2e-5 * np.abs(expected).max())


def wavelet_planes(image, levels=2):
    return slow_filters.atrous_planes(image, levels)[0]


def bilateral_layers(image, spatial_sigma=0.25, range_sigma=8, levels=2):
    contrast = range_sigma * core(image).std()
    return slow_filters.bilateral_layers(image, 4 * spatial_sigma, contrast, levels)[0]


@pytest.mark.parametrize(
    ("additive", "proportional", "planes", "parameters"),
    [
        ("atwt", "awlp", wavelet_planes, {}),
        ("atwt", "awlp", wavelet_planes, {"levels": 3}),
        ("bfa", "bflp", bilateral_layers, {}),
        ("bfa", "bflp", bilateral_layers, {"spatial_sigma": 0.15, "range_sigma": 1, "levels": 3}),
    ],
)
def test_planes_are_added_as_they_are_or_in_proportion(additive, proportional, planes, parameters):
    pan, wide = padded(PAN, MS)
    details = np.array([core(sum(planes(matched(pan, band), **parameters))) for band in wide])
    ms = core(wide)
    assert_close(fuse_arrays(additive, PAN, MS, **parameters), ms + details)
    assert_close(fuse_arrays(proportional, PAN, MS, **parameters), ms + ms / ms.mean(0) * details)


@pytest.mark.parametrize(("ratio", "levels"), [(1, 1), (2, 1), (3, 2), (4.01, 2), (5, 3)])
def test_wavelet_levels_follow_the_ratio(ratio, levels):
    scene = scenes.generate(60, ratio)
    np.testing.assert_array_equal(
        fuse_arrays("atwt", scene.pan, scene.ms, scene_ratio=ratio),
        fuse_arrays("atwt", scene.pan, scene.ms, scene_ratio=ratio, levels=levels),
    )


def test_bands_that_cancel_in_a_shadow_do_not_blow_proportional_detail_up():
    ms = MS.copy()
    ms[:, 3:8, 3:8] = np.array([20, -10, -9.99])[:, None, None]
    added = fuse_arrays("atwt", PAN, ms) - enlarged(PAN, ms)
    scaled = fuse_arrays("awlp", PAN, ms) - enlarged(PAN, ms)
    assert (np.abs(scaled) <= len(ms) * np.abs(added) + 0.01).all()


@pytest.mark.parametrize("smooth_ms", [True, False])
def test_rgf_adds_what_rolling_guidance_removes(smooth_ms):
    pan, wide = padded(PAN, MS, Lanczos())
    expected = []
    for band in wide:
        sharp = matched(pan, band)
        structure = slow_filters.rolling_guidance(sharp, 2, 0.5 * core(band).std(), 3)
        base = slow_filters.bilateral(band, 2, np.inf) if smooth_ms else band
        expected.append(core(base) + core(sharp) - core(structure))
    fused = fuse_arrays("rgf", PAN, MS, range_sigma=0.5, iterations=3, smooth_ms=smooth_ms)
    assert_close(fused, expected)


@pytest.mark.parametrize(("directions", "match"), [(16, True), (8, False)])
def test_mdbf_is_the_papers_algorithm_1_plane_by_plane(directions, match):
    filters = DirectionalBank(16, directions).filters

    def decompose(image):
        layers, residual = slow_filters.bilateral_layers(image, 1, 2 * core(image).std(), 2)
        planes = [[signal.fftconvolve(x, taps, "valid") for taps in filters] for x in layers]
        return core(np.array(planes)), core(residual)

    pan, wide = padded(PAN, MS)
    expected = []
    for band in wide:
        pan_planes, _ = decompose(matched(pan, band) if match else pan)
        ms_planes, residual = decompose(band)
        kept = np.square(pan_planes.sum(axis=0)).sum(axis=(1, 2)).argsort()[:-2]
        expected.append(residual + ms_planes[:, kept].sum((0, 1)) + pan_planes.sum((0, 1)))
    fused = fuse_arrays("mdbf", PAN, MS, range_sigma=2, directions=directions, match_pan=match)
    assert_close(fused, expected)


def test_mdbf_cannot_substitute_more_directions_than_it_has():
    with pytest.raises(PanFuseError, match="SUBSTITUTED"):
        fuse_arrays("mdbf", PAN, MS, directions=4, substituted=5)


def test_mdbf_discards_the_ms_detail_that_runs_as_pans_does():
    rows, cols = np.indices((160, 160))
    across, down = np.cos(2 * np.pi * cols / 10), np.cos(2 * np.pi * rows / 10)
    pan = (500 + 50 * across).astype(np.float32)
    ms = scenes.reduce((500 + 50 * across + 50 * down)[None].astype(np.float32), 4)
    np.testing.assert_allclose(
        fuse_arrays("mdbf", pan, ms, substituted=0), fuse_arrays("bfa", pan, ms), rtol=1e-6
    )
    discarded = (fuse_arrays("bfa", pan, ms) - fuse_arrays("mdbf", pan, ms))[0, 40:120, 40:120]
    assert (discarded * across[:80, :80]).mean() > 10 * abs((discarded * down[:80, :80]).mean())


@pytest.mark.parametrize("integer", [True, False])
def test_bilateral_is_the_papers_figure_1(integer):
    pan, ms = ((PAN / 8).astype(np.uint16), MS.astype(np.uint16)) if integer else (PAN, MS)
    pan_scale, ms_scale = (127, 2047) if integer else (np.ptp(pan), np.ptp(ms))
    wide_pan, wide = padded(pan, ms)
    detail = pan - core(slow_filters.bilateral(wide_pan, 4 / 2, 0.4 * pan_scale))
    smooth = [core(slow_filters.bilateral(band, 4 / 2, 0.1 * ms_scale)) for band in wide]
    expected = [band + band.std() / pan.std() * detail for band in smooth]
    assert_close(fuse_arrays("bilateral", pan, ms), expected)


def test_bilateral_takes_bits_from_the_file_or_else_from_saturated_data(tmp_path):
    ms = MS.astype(np.uint16)
    ms[:, 4:7, 4:7] = 2047
    pan_path = files.write(tmp_path / "pan.tif", PAN.astype(np.uint16), options=["NBITS=12"])
    ms_path, log = files.write(tmp_path / "ms.tif", ms, 4), Log()
    fuse_files("bilateral", pan_path, ms_path, tmp_path / "out.tif", log=log)
    assert "Full scale: PAN 4095, MS 2047." in log.lines


@pytest.mark.parametrize("method", ["bilateral", "mdbf", "bflp", "rgf", "awlp"])
def test_ratio_32_leaves_no_seams(method):
    scene = scenes.generate((96, 128), 32, bands=1)
    whole = fuse_arrays(method, scene.pan, scene.ms)
    assert_close(fuse_arrays(method, scene.pan, scene.ms, tile=96), whole)


@pytest.mark.parametrize("method", ["bfa", "mdbf", "rgf"])
def test_filters_too_wide_for_memory_are_refused(method):
    scene = scenes.generate(64, 32)
    with pytest.raises(PanFuseError, match=r"ratio 32 .* Lower .*SPATIAL_SIGMA"):
        fuse_arrays(method, scene.pan, scene.ms, spatial_sigma=4)


@pytest.mark.parametrize(
    ("method", "narrow"),
    [
        ("bilateral", {"ms_range_sigma": 0.001}),
        ("bfa", {"range_sigma": 0.01}),
        ("mdbf", {"range_sigma": 0.01}),
        ("rgf", {"range_sigma": 0.01}),
    ],
)
def test_slow_settings_log_their_time_before_any_filtering(method, narrow):
    class Impatient(Log):
        def cancelled(self):
            return "Expected time" in self.text

    scene, log = scenes.generate(192), Impatient()
    fuse_arrays(method, scene.pan, scene.ms, log=log)
    with pytest.raises(Cancelled):
        fuse_arrays(method, scene.pan, scene.ms, log=log, spatial_sigma=4, **narrow)


@pytest.mark.parametrize("method", ["awlp", "bflp"])
def test_proportional_methods_refuse_decibels(method):
    with pytest.raises(PanFuseError, match="needs positive values"):
        fuse_arrays(method, PAN, 10 * np.log10(MS / 5000))
