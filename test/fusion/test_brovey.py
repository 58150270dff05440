import numpy as np
import pytest
from osgeo_utils.gdal_pansharpen import gdal_pansharpen
from support import files, real
from support.running import enlarged, fuse_arrays, fuse_files

from panfuse.algorithms.core.errors import PanFuseError


@pytest.mark.parametrize("where", ["generated", "ikonos"])
def test_equal_weights_agree_with_gdal_pansharpen(request, tmp_path, pair, where):
    if where == "ikonos":
        request.getfixturevalue("shared")
        pair = real.pair(where)
    gdal_pansharpen(["", *pair, str(tmp_path / "gdal.tif"), "-q"])
    ours = fuse_files("brovey", *pair, tmp_path / "ours.tif", weights="0.25,0.25,0.25,0.25")
    difference = (files.read(ours).astype(int) - files.read(tmp_path / "gdal.tif"))[:, 8:-8, 8:-8]
    # GDAL also rounds the enlarged MS, and then multiplies that error by PAN over the intensity.
    assert np.mean(np.abs(difference) <= 1) > 0.999
    assert np.abs(difference).max() <= 3


def test_fitted_weights_recover_pans_response_and_keep_the_scale_of_the_ms(scene):
    plain = enlarged(scene.pan, scene.ms)
    pan = 7 * (0.6 * plain[1] + 0.4 * plain[3])
    np.testing.assert_allclose(fuse_arrays("brovey", pan, scene.ms), plain, rtol=0.05)


def test_pans_gain_and_offset_do_not_matter(scene):
    expected = fuse_arrays("brovey", scene.pan, scene.ms)
    np.testing.assert_allclose(
        fuse_arrays("brovey", 4 * scene.pan + 7000, scene.ms), expected, 1e-3
    )


@pytest.mark.parametrize("percentile", [0, 2, 10])
def test_reflectance_near_zero_is_sharpened_without_spikes(scene, percentile):
    dark = np.percentile(scene.truth, percentile, axis=(1, 2), keepdims=True)
    truth, ms = ((image - dark) / 10_000 for image in (scene.truth, scene.ms))
    fused, plain = fuse_arrays("brovey", 4 * scene.pan + 7000, ms), enlarged(scene.pan, ms)
    assert (fused - truth).std() < 0.9 * (plain - truth).std()
    assert truth.min() - 2 * truth.std() < fused.min() < fused.max() < 1.5 * truth.max()


def test_given_weights_keep_gdals_formula_whatever_the_offset(scene):
    pan, plain = scene.pan + 7000, enlarged(scene.pan, scene.ms)
    fused = fuse_arrays("brovey", pan, scene.ms, weights=0.25)
    np.testing.assert_allclose(fused, plain * pan / plain.mean(axis=0), rtol=1e-4)


def test_decibels_are_refused(scene):
    with pytest.raises(PanFuseError, match="needs positive values"):
        fuse_arrays("brovey", 10 * np.log10(scene.pan / 2000), scene.ms)
