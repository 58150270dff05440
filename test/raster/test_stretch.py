"""Pictures to share."""

import json

import numpy as np
import pytest
from osgeo import gdal
from support import files, scenes
from support.running import Log, fuse_files

from panfuse.algorithms.core.errors import PanFuseError


def stretched(values):
    low, high = np.nanpercentile(values, [2, 98], axis=(1, 2))[:, :, None, None]
    return (255 * (values - low) / (high - low)).clip(0, 255)


@pytest.fixture
def fuse(tmp_path, pair):
    def run(name, pan=pair[0], ms=pair[1], **parameters):
        run.log = Log()
        return fuse_files("brovey", pan, ms, tmp_path / name, log=run.log, **parameters)

    return run


@pytest.fixture
def collared(tmp_path, pan):
    pan[:, :40] = 0
    return files.write(tmp_path / "collared.tif", pan, nodata=0)


@pytest.mark.parametrize("data_type", [None, "Byte", "Float32"])
@pytest.mark.parametrize(("name", "error"), [("a.png", 0.3), ("a.gpkg", 0.3), ("a.jpg", 12)])
def test_four_bands_become_a_true_colour_picture(fuse, name, error, data_type):
    expected = stretched(files.read(fuse("exact.tif", data_type="Float32"))[[2, 1, 0]])
    picture = files.read(fuse(name, data_type=data_type))
    assert picture.dtype == np.uint8 and np.abs(picture[:3] - expected).mean() < error
    assert (picture[3:] == 255).all()
    assert "band 3 as red" in fuse.log.text and "not measurements" in fuse.log.text


@pytest.mark.parametrize("bands", [[2], [3, 2, 1]])
@pytest.mark.parametrize("name", ["a.png", "a.gpkg", "a.jpg", "a.tif"])
def test_nodata_is_transparent_and_nothing_else(fuse, collared, gdal_exceptions, name, bands):
    exact = files.read_masked(fuse("exact.tif", collared, bands=bands, data_type="Float32"))
    picture = files.read_masked(fuse(name, collared, bands=bands, stretch=1))[: len(bands)]
    assert (np.isnan(picture) == np.isnan(exact)).all()
    assert np.nanmean(np.abs(picture - stretched(exact))) < (12 if "jpg" in name else 0.3)


@pytest.mark.parametrize("name", ["a.png", "a.gpkg"])
def test_bytes_keep_their_values_and_nir_does_not_become_alpha(tmp_path, fuse, ms, collared, name):
    ms = files.write(
        tmp_path / "m.tif", (ms // 8).astype(np.uint8), 4, options=["PHOTOMETRIC=MINISBLACK"]
    )
    exact = files.read_masked(fuse("exact.tif", collared, ms))
    np.testing.assert_array_equal(files.read_masked(fuse(name, collared, ms))[:3], exact[2::-1])
    assert "alpha" in fuse.log.text and "stretched" not in fuse.log.text
    with pytest.raises(PanFuseError, match="alpha"):
        fuse(name, collared, ms, stretch=2)


def test_a_format_that_holds_the_values_keeps_them(fuse):
    exact = files.read(fuse("exact.tif", bands=[3, 2, 1]))
    assert (files.read(fuse("a.png", bands=[3, 2, 1])) == exact).all()
    assert "STRETCH" in fuse.log.text


def test_the_tag_undoes_the_stretch_and_the_scale_is_dropped(fuse, pair):
    with files.updating(pair[1]) as dataset:
        dataset.GetRasterBand(1).SetScale(0.01)
    exact = files.read(fuse("exact.tif", data_type="Float32"))
    picture = gdal.Open(fuse("a.tif", stretch=1))
    tag = json.loads(picture.GetMetadataItem("PANFUSE_STRETCH"))
    low, high = (np.reshape(tag[end], (-1, 1, 1)) for end in ("low", "high"))
    restored = low + picture.ReadAsArray() * (high - low) / 255
    assert (np.abs(restored - exact.clip(low, high)) <= (high - low) / 500).all()
    assert tag["bands"] == [1, 2, 3, 4] and picture.GetRasterBand(1).GetScale() in (None, 1)


def test_a_large_scene_is_stretched_from_a_sample_whatever_the_tiles(tmp_path, fuse):
    scene = scenes.generate(256, bands=3)
    large = (np.tile(image, (5, 7)) for image in (scene.pan, scene.ms))
    pair = scenes.Generated(None, *large, 4).write(tmp_path)
    picture = files.read(fuse("a.tif", *pair, stretch=1))
    assert np.abs(picture - stretched(files.read(fuse("exact.tif", *pair)))).mean() < 2
    again = files.read(fuse("b.tif", *pair, stretch=1, tile_size=192))
    assert np.abs(picture.astype(int) - again).max() <= 1


def test_a_constant_image_is_grey(tmp_path, fuse, pan, ms):
    flat = (files.write(tmp_path / f"{n}.tif", x * 0 + 900, n) for x, n in ((pan, 1), (ms, 4)))
    assert np.abs(files.read(fuse("a.jpg", *flat)) - 127.5).max() < 2
