import numpy as np
import pytest
from scipy import ndimage
from support import files, real, scenes
from support.running import Log, enlarged, fuse_arrays, fuse_files

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.filters.lee import lee

OPTICAL = scenes.generate(128).truth
FLOOD, TOWN, FIELDS = np.s_[20:60, 20:70], np.s_[85:110, 80:115], np.s_[80:120, 10:60]
BACKSCATTER = np.full((128, 128), 0.1)
BACKSCATTER[FLOOD], BACKSCATTER[TOWN] = 0.005, 0.8
POWER = scenes.speckle(BACKSCATTER)


def blend(radar=POWER, optical=OPTICAL, **parameters):
    return fuse_arrays("sarblend", radar, optical, **parameters)


def change(fused, optical=OPTICAL):
    return np.log(fused.mean(axis=0) / optical.mean(axis=0))


def fine(image):
    return image - ndimage.uniform_filter(image, 3)


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_a_flood_that_only_the_radar_saw_is_dark_and_a_town_is_bright():
    found = change(blend())
    assert found[FLOOD].mean() + 0.12 < found[FIELDS].mean() < found[TOWN].mean() - 0.06
    assert found[FIELDS].std() < 0.02  # Speckle stays out.


def test_it_keeps_band_ratios_the_mean_and_the_optical_detail():
    fused = blend()
    assert np.ptp(fused / OPTICAL, axis=0).max() < 1e-5
    assert fused.mean() == pytest.approx(OPTICAL.mean(), rel=0.002)
    assert correlation(fine(fused.mean(axis=0)), fine(OPTICAL.mean(axis=0))) > 0.95


def test_strength_scales_the_effect_from_none():
    np.testing.assert_allclose(blend(strength=0), OPTICAL, rtol=1e-6)
    once, twice = (change(blend(strength=strength)).std() for strength in (1, 2))
    assert twice == pytest.approx(2 * once, rel=0.02)


def test_power_amplitude_and_decibels_give_one_image():
    expected = blend()
    np.testing.assert_allclose(blend(np.sqrt(POWER), scale="amplitude"), expected, rtol=1e-4)
    np.testing.assert_allclose(blend(10 * np.log10(POWER)), expected, rtol=1e-4)


@pytest.mark.parametrize("despeckle", [True, False])
def test_tiles_leave_no_seams_and_zero_power_does_no_harm(despeckle):
    radar = POWER.copy()
    radar[30:40, 30:40], radar[70:75, 5:50] = 0, np.nan
    whole = blend(radar, despeckle=despeckle)
    assert (np.isfinite(whole) == np.isfinite(radar)).all()
    np.testing.assert_allclose(blend(radar, despeckle=despeckle, tile=47), whole, rtol=1e-5)


def test_no_value_is_negative_where_enlarging_undershoots():
    coarse = scenes.reduce(OPTICAL, 4)
    coarse[:, 10:14, 10:14] = 1
    assert enlarged(POWER, coarse).min() < 0
    assert blend(optical=coarse, strength=5).min() == 0


def test_a_sharper_radar_brings_its_detail():
    power = np.full((128, 128), 0.05)
    power[:, 8::16] = 1
    coarse = scenes.reduce(OPTICAL, 4)
    found = change(blend(scenes.speckle(power), coarse), enlarged(power, coarse))
    assert found[:, 8::16].mean() - found[:, 9::16].mean() > 0.08


def test_hot_pixels_harm_only_their_neighbours():
    optical, radar = OPTICAL.copy(), POWER.copy()
    optical[:, 3, 3:6], radar[3, 3:6] = 65535, 1e6
    np.testing.assert_allclose(blend(radar, optical)[:, 16:], blend()[:, 16:], rtol=0.01)


def test_an_optical_image_in_decibels_is_refused():
    with pytest.raises(PanFuseError, match="positive values, but much of MS"):
        blend(optical=10 * np.log10(OPTICAL / 4096))


@pytest.mark.parametrize(
    ("radar", "ratio", "warned"),
    [(POWER, 1, True), (POWER, 4, False), (ndimage.zoom(POWER[:64, :64], 6).clip(1e-4), 3, True)],
    ids=["same pixels", "sharper", "oversampled"],
)
def test_sarfusion_points_to_sarblend_unless_the_radar_is_sharper(radar, ratio, warned):
    optical, log = OPTICAL if warned else scenes.reduce(OPTICAL, ratio), Log()
    fuse_arrays("sarfusion", radar, optical, log=log)
    assert ("panfuse:sarblend" in log.text) == warned


@pytest.mark.parametrize("name", ["sentinel-farmland", "sentinel-flood"])
def test_real_scenes_keep_their_detail_and_show_the_backscatter(shared, tmp_path, name):
    sar, ms = real.pair(name)
    fused = files.read_masked(
        fuse_files("sarblend", sar, ms, tmp_path / "o.tif", DATA_TYPE="Float32")
    )
    optical, power = files.read_masked(ms), 10 ** (files.read_masked(sar)[0] / 10)
    assert fused.min() >= 0
    assert min(correlation(fine(x), fine(y)) for x, y in zip(fused, optical)) > 0.9
    despeckled = np.log(lee(np.pad(power, 3, "edge"), 7, 4.4))
    assert correlation(change(fused, optical), despeckled) > 0.9
