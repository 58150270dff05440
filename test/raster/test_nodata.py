"""However NoData is marked, it stays NoData and nothing of it reaches the data."""

import numpy as np
import pytest
from osgeo import gdal
from support import files, real
from support.running import fuse_files

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.raster.read.layer import Layer

ROWS, COLS = np.indices((48, 48))
HOLE = (ROWS + COLS < 20) | ((ROWS == 30) & (COLS > 10))
FINE_HOLE = HOLE.repeat(4, 0).repeat(4, 1)


def holed(values, fill, dtype, hole=HOLE):
    return np.where(hole, np.array(fill, dtype), values.astype(dtype))


@pytest.fixture
def expected(tmp_path, pair, ms, sharpen):
    fused = sharpen(pair[0], files.write(tmp_path / "nan.tif", holed(ms, np.nan, np.float32), 4))
    assert (np.isnan(fused) == FINE_HOLE).all()
    return fused


def assert_same(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=0.51)


@pytest.mark.parametrize(
    ("fill", "tag", "dtype"),
    [
        (0, 0, np.uint16),
        (0, None, np.uint16),
        (0, np.nan, np.float32),
        (65535, 65535, np.uint16),
        (-9999, -9999, np.int16),
        (-9999.9, -9999.9, np.float32),
        (2**32 - 1, 2**32 - 1, np.uint32),
        (-3.4028235e38, -3.4e38, np.float32),
        (-3.4e38, None, np.float32),
        (-1.7e308, -1.7e308, np.float64),
        (np.nan, np.nan, np.float64),
        (np.inf, None, np.float32),
        (-np.inf, None, np.float32),
    ],
)
def test_fill_values(tmp_path, pair, ms, sharpen, expected, fill, tag, dtype):
    path = files.write(tmp_path / "m.tif", holed(ms, fill, dtype), 4, nodata=tag)
    assert_same(sharpen(pair[0], path), expected)
    assert ("collar" in sharpen.log.text) == (fill == 0 and tag != 0)


def test_a_mask_band(tmp_path, pair, ms, sharpen, expected):
    path = files.write(tmp_path / "m.tif", holed(ms, 9999, np.uint16), 4)
    with files.updating(path) as dataset:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(~HOLE * np.uint8(255))
    del dataset
    assert_same(sharpen(pair[0], path), expected)


@pytest.mark.parametrize("bands", [None, [1, 2, 3, 4, 5]])
def test_a_real_alpha_band_marks_fill_and_is_not_sharpened(
    tmp_path, pair, ms, sharpen, expected, bands
):
    alpha = holed(np.full((1, 48, 48), 65535), 0, np.uint16)
    path = files.write(tmp_path / "m.tif", np.concatenate([holed(ms, 7, np.uint16), alpha]), 4)
    with files.updating(path) as dataset:
        dataset.GetRasterBand(5).SetColorInterpretation(gdal.GCI_AlphaBand)
    assert_same(sharpen(pair[0], path, bands=bands), expected)


def test_an_nir_band_that_is_tagged_as_alpha_is_sharpened(tmp_path, pair, ms, sharpen):
    values = (ms // 8).astype(np.uint8)
    values[3, 20:24, 20:24] = 0
    tagged = files.write(tmp_path / "tagged.tif", values, 4)
    assert gdal.Open(tagged).GetRasterBand(4).GetColorInterpretation() == gdal.GCI_AlphaBand
    plain = files.write(tmp_path / "plain.tif", values, 4, options=["PHOTOMETRIC=MINISBLACK"])
    expected = sharpen(pair[0], plain)
    assert_same(sharpen(pair[0], tagged), expected)
    output = gdal.Open(str(sharpen.output))
    assert output.GetRasterBand(4).GetColorInterpretation() != gdal.GCI_AlphaBand


def test_the_nodata_parameter_overrides_the_tag(tmp_path, pair, ms, sharpen, expected):
    path = files.write(tmp_path / "m.tif", holed(ms, 7, np.uint16), 4, nodata=int(ms[0, 40, 40]))
    assert_same(sharpen(pair[0], path, nodata=7), expected)
    assert "(NODATA) overrides the tag" in sharpen.log.text


def test_fill_ranges_from_a_layers_properties(tmp_path, pair, ms, sharpen, expected):
    path = files.write(tmp_path / "m.tif", holed(ms, 9000 + ROWS, np.uint16), 4)
    assert_same(sharpen(pair[0], Layer(path, fill_ranges={1: [(9000, np.inf)]})), expected)


def test_each_band_may_have_its_own_fill_value_and_place(tmp_path, pair, ms, sharpen, expected):
    paths = [
        files.write(tmp_path / f"b{n}.tif", holed(ms[n], -n - 1, np.int16, hole), 4, nodata=-n - 1)
        for n, hole in enumerate(HOLE & (n == COLS % 4) for n in range(4))
    ]
    assert_same(sharpen(pair[0], paths[0], ms_more=paths[1:]), expected)
    gdal.BuildVRT(str(tmp_path / "m.vrt"), paths, separate=True).FlushCache()
    assert_same(sharpen(pair[0], tmp_path / "m.vrt"), expected)


@pytest.mark.parametrize(("fill", "dtype"), [(60000, np.uint16), (np.nan, np.float32)])
def test_fill_in_pan_alone_is_tagged_in_the_output(
    tmp_path, pair, pan, sharpen, clean, fill, dtype
):
    tag = None if np.isnan(fill) else fill
    path = files.write(tmp_path / "p.tif", holed(pan, fill, dtype, FINE_HOLE), nodata=tag)
    fused = sharpen(path, pair[1])
    assert (np.isnan(fused) == FINE_HOLE).all()
    assert np.nanmean(np.abs(fused - clean)) < 2


def test_black_inside_an_image_without_a_collar_is_data(tmp_path, pan, ms, sharpen):
    pan[80:120, 80:120] = ms[:, 20:30, 20:30] = 0
    fused = sharpen(files.write(tmp_path / "p.tif", pan), files.write(tmp_path / "m.tif", ms, 4))
    assert np.isfinite(fused).all()
    assert np.median(fused[:, 90:110, 90:110]) <= 1


def test_a_shadow_that_fades_to_black_at_the_border_is_data(tmp_path, pair, ms, sharpen):
    faded = (ms * np.clip((COLS - 6) / 30, 0, 1)).astype(np.uint16)
    assert np.isfinite(sharpen(pair[0], files.write(tmp_path / "m.tif", faded, 4))).all()
    assert "kept as data" in sharpen.log.text


def test_a_valid_pixel_never_takes_the_nodata_value(tmp_path, pair, pan, ms, sharpen):
    pan[100:104, 100:104] = 0
    ms = files.write(tmp_path / "m.tif", ms, 4, nodata=0)
    fused = sharpen(files.write(tmp_path / "p.tif", pan), ms, "brovey", weights=1)
    assert (fused[:, 100:104, 100:104] == 1).all()


def test_a_pair_with_no_valid_pixel_in_common_is_refused(tmp_path, pan, ms, sharpen):
    pan = files.write(tmp_path / "p.tif", holed(pan, 0, np.uint16, ~FINE_HOLE), nodata=0)
    ms = files.write(tmp_path / "m.tif", holed(ms, 0, np.uint16), 4, nodata=0)
    with pytest.raises(PanFuseError, match=r"p\.tif and .*m\.tif have no valid pixel in common"):
        sharpen(pan, ms)


@pytest.mark.parametrize("name", ["landsat8-collar", "landsat7-gaps"])
def test_real_collars_and_gaps_leave_no_fringe(shared, sharpen, name):
    from scipy import ndimage

    pan, ms = real.pair(name)
    fused = sharpen(pan, ms)
    assert "collar" in sharpen.log.text
    fill = np.isnan(fused[0])
    assert fill[files.read(pan)[0, : len(fill)] == 0].all()
    rim = ndimage.binary_dilation(fill) & ~fill
    x, _, _, y, _, _ = transform = gdal.Open(str(sharpen.output)).GetGeoTransform()
    bounds = (x, y + transform[5] * fill.shape[0], x + transform[1] * fill.shape[1], y)
    size = {"width": fill.shape[1], "height": fill.shape[0]}
    cells = gdal.Warp("", ms, format="MEM", outputBounds=bounds, srcNodata=0, **size).ReadAsArray()
    rim &= (cells > 0).all(axis=0)
    np.testing.assert_allclose(fused[:, rim].mean(axis=1), cells[:, rim].mean(axis=1), rtol=0.02)


def test_a_feathered_alpha_band_is_still_alpha(tmp_path, pair, ms, sharpen):
    alpha = np.clip((np.minimum(COLS, 47 - COLS) - 2) * 30, 0, 255)
    rgba = np.concatenate([ms[:3] // 8, alpha[None]]).astype(np.uint8)
    fused = sharpen(pair[0], files.write(tmp_path / "m.tif", rgba, 4))
    assert len(fused) == 3
    assert (np.isnan(fused[0]) == (alpha == 0).repeat(4, 0).repeat(4, 1)).all()


def test_a_band_of_zeros_beside_a_collar_is_a_constant_band(tmp_path, pair, ms, sharpen):
    values = holed(ms, 0, np.uint16)
    values[1] = 0
    assert (
        np.isnan(sharpen(pair[0], files.write(tmp_path / "m.tif", values, 4))) == FINE_HOLE
    ).all()


@pytest.mark.parametrize("suffix", [".tif", ".img"])
@pytest.mark.parametrize("with_fill", [False, True])
def test_blocks_of_valid_zeros_stay_data(tmp_path, pair, ms, suffix, with_fill):
    """GDAL skips blocks that look empty, and fills them with nodata when it closes the file."""
    values = holed(ms, np.nan, np.float32, HOLE & with_fill)
    values[1] *= 0
    path = files.write(tmp_path / "m.tif", values, 4)
    output = fuse_files("brovey", pair[0], path, tmp_path / f"o{suffix}", tile_size=64)
    np.testing.assert_array_equal(
        files.read_masked(output)[1], np.where(FINE_HOLE & with_fill, np.nan, 0)
    )
    dataset = gdal.Open(str(output))
    assert (dataset.GetRasterBand(2).GetNoDataValue() is not None) == with_fill
