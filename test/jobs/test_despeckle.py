import json

import numpy as np
import pytest
from osgeo import gdal
from support import files, scenes
from support.running import Log

from panfuse.algorithms.core.errors import Cancelled, PanFuseError
from panfuse.algorithms.filters.lee import lee
from panfuse.algorithms.jobs.despeckle import DespeckleOptions, LeeSettings, despeckle_file
from panfuse.algorithms.jobs.pair import Area

POWER = scenes.speckle((scenes.generate((150, 170)).truth[:2] / 2000) ** 2)


def despeckle(source, output, log=None, extent=None, **parameters):
    settings = LeeSettings(**LeeSettings.own(parameters))
    options = DespeckleOptions(**DespeckleOptions.own(parameters))
    despeckle_file(source, output, settings, options, log or Log(), extent and Area(extent))
    return files.read_masked(output)


def test_each_band_is_filtered_in_its_own_scale(tmp_path):
    source = files.write(tmp_path / "sar.tif", np.array([POWER[0], 10 * np.log10(POWER[1])]))
    result = despeckle(source, tmp_path / "out.tif", window=5, looks=4)
    for actual, band in zip((result[0], 10 ** (result[1] / 10)), POWER):
        np.testing.assert_allclose(actual, lee(np.pad(band, 2, "edge"), 5, 4), rtol=1e-4)
    findings = gdal.Open(str(tmp_path / "out.tif")).GetMetadataItem("PANFUSE_FINDINGS")
    assert json.loads(findings)["scale"] == ["power", "decibels"]


@pytest.mark.parametrize("window", [7, 41])
def test_tiles_and_an_extent_equal_the_whole_beside_fill(tmp_path, window):
    holed = POWER.copy()
    holed[:, 55:70, 60:130] = np.nan
    source = files.write(tmp_path / "sar.tif", holed)
    whole = despeckle(source, tmp_path / "whole.tif", window=window)
    assert (np.isnan(whole) == np.isnan(holed)).all()
    tiled = despeckle(source, tmp_path / "tiled.tif", window=window, tile_size=64, threads=3)
    np.testing.assert_allclose(tiled, whole, rtol=1e-6)
    extent = (files.EAST + 30, files.NORTH - 90, files.EAST + 100, files.NORTH - 50)
    part = despeckle(source, tmp_path / "part.tif", window=window, extent=extent)
    np.testing.assert_allclose(part, whole[:, 50:90, 30:100], rtol=1e-6)
    assert gdal.Open(str(tmp_path / "part.tif")).GetGeoTransform()[::3] == extent[::3]


def test_the_users_fill_value_does_not_leak_into_its_neighbours(tmp_path):
    amplitude = np.full((40, 40), 300, np.uint16)
    amplitude[10:20, 10:20] = 9999
    source = files.write(tmp_path / "sar.tif", amplitude)
    result = despeckle(source, tmp_path / "out.tif", nodata=9999, looks=1)
    np.testing.assert_array_equal(result[0], np.where(amplitude == 300, 300, np.nan))
    assert files.read(tmp_path / "out.tif").dtype == np.uint16


def test_a_small_island_of_data_in_a_large_scene_is_found(tmp_path):
    scene, log = np.full((2048, 2048), np.nan, np.float32), Log()
    scene[:20, :20] = 10 * np.log10(POWER[0, :20, :20])
    corner = (files.EAST, files.NORTH - 20, files.EAST + 20, files.NORTH)
    result = despeckle(files.write(tmp_path / "sar.tif", scene), tmp_path / "out.tif", log, corner)
    assert "as decibels" in log.text
    assert result.std() < scene[:20, :20].std()


def test_bad_input_and_a_cancel_leave_no_file(tmp_path):
    source, output = files.write(tmp_path / "sar.tif", POWER), tmp_path / "out.tif"
    empty = files.write(tmp_path / "empty.tif", POWER * np.nan)
    with pytest.raises(PanFuseError, match=r"empty\.tif has no pixel that is valid"):
        despeckle(empty, output)
    with pytest.raises(PanFuseError, match=r"lies outside .*sar\.tif"):
        despeckle(source, output, extent=(0, 0, 10, 10))
    with pytest.raises(Cancelled):
        despeckle(source, output, Log(cancel_at=0.3), tile_size=64)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["empty.tif", "sar.tif"]
