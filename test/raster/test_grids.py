"""However two images lie on the ground, they fuse as the plain pair does."""

import numpy as np
import pytest
from osgeo import gdal
from support import files, real, scenes
from support.files import EAST, NORTH
from support.running import enlarged, ergas

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.raster.read import reader
from panfuse.algorithms.raster.read.layer import Layer


def assert_same(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1)


@pytest.mark.parametrize(
    ("top", "left", "height", "width"),
    [(0, 0, 4, 4), (0.5, 0.5, 2, 2), (-0.5, 0.25, 2.5, 2.5), (10.3, -20.6, 3, 5), (0, 0, 32, 32)],
)
def test_the_ms_lands_where_its_georeferencing_says(tmp_path, sharpen, top, left, height, width):
    # Cubic enlargement is exact on a plane, and a flat PAN has no detail to add.
    rows, cols = np.indices((40, 40)) + 0.5
    ground = 1000 + 3 * (top + rows * height) + 2 * (left + cols * width)
    transform = (EAST + left, width, 0, NORTH - top, 0, -height)
    ms = files.write(tmp_path / "ms.tif", ground.astype(np.float32), transform=transform)
    pan = files.write(tmp_path / "pan.tif", np.full((500, 500), 9, np.uint16))
    fused = sharpen(pan, ms)[0]

    centres = np.arange(500) + 0.5
    ys = centres[(centres >= top) & (centres <= top + 40 * height)]
    xs = centres[(centres >= left) & (centres <= left + 40 * width)]
    x, _, _, y, _, _ = gdal.Open(str(sharpen.output)).GetGeoTransform()
    assert (fused.shape, x, y) == ((len(ys), len(xs)), EAST + xs[0] - 0.5, NORTH - ys[0] + 0.5)
    inner = np.s_[int(6 * height) : -int(6 * height), int(6 * width) : -int(6 * width)]
    np.testing.assert_allclose(fused[inner], (1000 + 3 * ys[:, None] + 2 * xs)[inner], atol=0.01)


def test_a_south_up_ms(tmp_path, pair, ms, sharpen, clean):
    flipped = files.write(
        tmp_path / "up.tif", ms[:, ::-1], transform=(EAST, 4, 0, NORTH - 192, 0, 4)
    )
    assert_same(sharpen(pair[0], flipped), clean)
    assert gdal.Open(str(sharpen.output)).GetRasterBand(1).GetNoDataValue() is None


def test_a_south_up_pan_keeps_its_own_grid(tmp_path, pair, pan, sharpen):
    flipped = files.write(tmp_path / "up.tif", pan[::-1], transform=(EAST, 1, 0, NORTH - 192, 0, 1))
    expected = sharpen(*pair, align=2)
    np.testing.assert_allclose(sharpen(flipped, pair[1], align=2)[:, ::-1], expected, atol=3)


def test_an_ms_stored_on_its_side(tmp_path, pair, ms, sharpen, clean):
    turned = ms.transpose(0, 2, 1)
    turned = files.write(tmp_path / "side.tif", turned, transform=(EAST, 0, 4, NORTH, -4, 0))
    assert_same(sharpen(pair[0], turned), clean)


def test_a_pair_that_is_rotated_alike(tmp_path, pan, ms, sharpen, clean):
    def rotated(size):
        return (EAST, 0.8 * size, 0.6 * size, NORTH, 0.6 * size, -0.8 * size)

    pan = files.write(tmp_path / "p.tif", pan, transform=rotated(1))
    assert_same(sharpen(pan, files.write(tmp_path / "m.tif", ms, transform=rotated(4))), clean)
    assert gdal.Open(str(sharpen.output)).GetGeoTransform() == pytest.approx(rotated(1))


@pytest.mark.parametrize("crs", ["EPSG:32630", "EPSG:4326", "EPSG:3857"])
def test_an_ms_in_another_crs_is_warped_without_seams(tmp_path, scene, pair, sharpen, clean, crs):
    warped = str(tmp_path / "warped.tif")
    gdal.Warp(warped, pair[1], dstSRS=crs, resampleAlg="cubic", dstNodata=0)
    fused = sharpen(pair[0], warped)
    assert "reprojected" in sharpen.log.text
    assert fused.shape == clean.shape
    assert np.isfinite(fused[:, 6:-6, 6:-6]).all()
    assert ergas(fused, scene.truth, 4) < 0.6 * ergas(enlarged(scene.pan, scene.ms), scene.truth, 4)
    assert_same(sharpen(pair[0], warped, tile_size=64), fused)


def test_an_assigned_crs_overrides_the_files(tmp_path, pair, ms, sharpen, clean):
    wrong = files.write(tmp_path / "wrong.tif", ms, 4, epsg=32633)
    with pytest.raises(PanFuseError, match="do not overlap"):
        sharpen(pair[0], wrong)
    assert_same(sharpen(pair[0], Layer(wrong, crs=files.wkt(32631))), clean)


def test_a_missing_crs_is_taken_from_the_other_image(tmp_path, pair, pan, sharpen, clean):
    assert_same(sharpen(files.write(tmp_path / "p.tif", pan, epsg=None), pair[1]), clean)
    assert "has no CRS" in sharpen.log.text
    assert "31N" in gdal.Open(str(sharpen.output)).GetProjection()


def test_pictures_without_georeferencing_cover_the_same_ground(tmp_path, pan, ms, sharpen, clean):
    for name, values in (("p", pan), ("m", ms)):
        plain = files.write(tmp_path / f"{name}.tif", values, None)
        gdal.Translate(str(tmp_path / f"{name}.png"), plain)
    assert_same(sharpen(tmp_path / "p.png", tmp_path / "m.png"), clean)
    assert "same ground" in sharpen.log.text
    assert gdal.Open(str(sharpen.output)).GetGeoTransform(can_return_null=True) is None


def test_one_image_without_georeferencing_is_refused(tmp_path, pair, ms, sharpen):
    with pytest.raises(PanFuseError, match=r"bare\.tif has no georeferencing"):
        sharpen(pair[0], files.write(tmp_path / "bare.tif", ms, None))


def rpcs(size):
    """A plain camera over 0.002 degrees."""

    def terms(place, value):
        return " ".join(str(value if index == place else 0) for index in range(20))

    centre, half = str((size - 1) / 2), str(size / 2)
    return {
        "LINE_OFF": centre,
        "SAMP_OFF": centre,
        "LINE_SCALE": half,
        "SAMP_SCALE": half,
        "LAT_OFF": "43",
        "LONG_OFF": "3",
        "LAT_SCALE": "0.001",
        "LONG_SCALE": "0.001",
        "HEIGHT_OFF": "0",
        "HEIGHT_SCALE": "100",
        "LINE_NUM_COEFF": terms(2, -1),
        "SAMP_NUM_COEFF": terms(1, 1),
        "LINE_DEN_COEFF": terms(0, 1),
        "SAMP_DEN_COEFF": terms(0, 1),
    }


def in_sensor_geometry(path, values, kind):
    size = values.shape[-1]
    with files.updating(files.write(path, values, None)) as dataset:
        if kind == "RPC":
            dataset.SetMetadata(rpcs(size), "RPC")
        else:
            corners = [(x, y) for x in (0, 1) for y in (0, 1)]
            points = [
                gdal.GCP(2.999 + x / 500, 43.001 - y / 500, 0, x * size, y * size)
                for x, y in corners
            ]
            dataset.SetGCPs(points, files.wkt(4326))
    return str(path)


def ground_of(path, col, row):
    dataset = gdal.Open(str(path))
    return gdal.Transformer(dataset, None, []).TransformPoint(0, col, row)[1][:2]


@pytest.mark.parametrize("kind", ["RPC", "GCP"])
def test_sensor_geometry_is_kept_and_follows_a_crop(tmp_path, pan, ms, sharpen, clean, kind):
    pan = in_sensor_geometry(tmp_path / "p.tif", pan, kind)
    ms = in_sensor_geometry(tmp_path / "m.tif", ms, kind)
    assert_same(sharpen(pan, ms), clean)
    assert ground_of(sharpen.output, 50, 70) == pytest.approx(ground_of(pan, 50, 70), abs=1e-7)

    assert_same(sharpen(pan, ms, extent=(3, 42.9, 3.1, 43.0005)), clean[:, 48:, 96:])
    assert ground_of(sharpen.output, 4, 2) == pytest.approx(ground_of(pan, 100, 50), abs=1e-7)


@pytest.mark.parametrize("kind", ["RPC", "GCP"])
def test_a_cropped_ms_is_placed_by_its_sensor_model(tmp_path, pan, ms, sharpen, clean, kind):
    pan = in_sensor_geometry(tmp_path / "p.tif", pan, kind)
    part = str(tmp_path / "part.tif")
    gdal.Translate(part, in_sensor_geometry(tmp_path / "m.tif", ms, kind), srcWin=[8, 4, 40, 44])
    assert ergas(sharpen(pan, part), clean[:, 16:, 32:], 4) < 0.2


@pytest.mark.parametrize("kernel", ["near", "bilinear", "cubic", "lanczos"])
@pytest.mark.parametrize("ratio", [None, 4])
def test_an_enlarged_ms_is_sharpened_at_its_true_ratio(
    tmp_path, scene, pair, sharpen, clean, kernel, ratio
):
    large = str(tmp_path / "large.tif")
    gdal.Translate(large, pair[1], width=192, height=192, resampleAlg=kernel)
    fused = sharpen(pair[0], large, ratio=ratio)
    assert ("estimated as 4;" in sharpen.log.text) == (ratio is None)
    assert ergas(fused, scene.truth, 4) < 1.15 * ergas(clean, scene.truth, 4)


def test_a_sharp_ms_on_the_pan_grid_says_that_little_is_done(tmp_path, scene, pair, sharpen):
    sharpen(pair[0], files.write(tmp_path / "truth.tif", scene.truth))
    assert "(RATIO)" in sharpen.log.text


def test_the_real_enlarged_quickbird_scene_gains_detail(shared, sharpen):
    pan, ms = real.pair("quickbird-same-grid")
    fused = sharpen(pan, ms)
    ratio = float(gdal.Open(str(sharpen.output)).GetMetadataItem("PANFUSE_RATIO"))
    assert ratio == pytest.approx(4, abs=0.5)
    assert np.diff(fused).std() > 1.5 * np.diff(files.read_masked(ms)).std()


@pytest.mark.parametrize("layout", [[], ["TILED=YES"]], ids=["strips", "tiles"])
def test_compressed_blocks_are_decoded_once(tmp_path, sharpen, monkeypatch, layout):
    paths = scenes.generate(768).write(tmp_path, options=["COMPRESS=DEFLATE", *layout])
    loaded, load = [], reader.FileSource._load
    monkeypatch.setattr(
        reader.FileSource,
        "_load",
        lambda self, chunk, *more: loaded.append(chunk.size) or load(self, chunk, *more),
    )
    sharpen(*paths, tile_size=64)
    assert sum(loaded) == 768**2 + 192**2


@pytest.mark.parametrize(
    ("epsg", "x", "y"), [(3413, -384_000, 384_000), (32660, 400_000, 6_000_000)]
)
def test_a_geographic_ms_over_a_pole_or_the_date_line_is_refused(
    tmp_path, pan, sharpen, epsg, x, y
):
    world = np.ones((720, 1440), np.uint8)
    ms = files.write(tmp_path / "m.tif", world, transform=(-180, 0.25, 0, 90, 0, -0.25), epsg=4326)
    pan = files.write(tmp_path / "p.tif", pan, transform=(x, 4000, 0, y, 0, -4000), epsg=epsg)
    with pytest.raises(PanFuseError, match="Warp it to that CRS first"):
        sharpen(pan, ms)


def with_rpcs(path, values, size, turn=0.0, first=(0, 0)):
    """`values` are the part from row and column `first` of a frame of `size`, turned by `turn`."""
    model, cos, sin = rpcs(size), np.cos(turn), np.sin(turn)
    model["LINE_NUM_COEFF"] = f"0 {sin} {-cos}" + " 0" * 17
    model["SAMP_NUM_COEFF"] = f"0 {cos} {sin}" + " 0" * 17
    for key, start in zip(("LINE_OFF", "SAMP_OFF"), first):
        model[key] = str(float(model[key]) - start)
    with files.updating(files.write(path, values, None)) as dataset:
        dataset.SetMetadata(model, "RPC")
    return str(path)


def test_rpcs_count_when_frames_differ_by_a_pixel(tmp_path, pan, ms, sharpen):
    frames = [(pan[2:-1, :-3], 1, (2, 0)), (ms[0], 4, (0, 0)), (ms[1, :-1], 4, (0, 0))]
    frames.append((ms[2, :, 1:], 4, (0, 1)))
    raw, mapped = [], []
    for n, (values, size, (top, left)) in enumerate(frames):
        raw.append(with_rpcs(tmp_path / f"raw{n}.tif", values, 192 // size, first=(top, left)))
        transform = (EAST + left * size, size, 0, NORTH - top * size, 0, -size)
        mapped.append(files.write(tmp_path / f"map{n}.tif", values, transform=transform))
    assert_same(*(sharpen(*paths[:2], ms_more=paths[2:], align=2) for paths in (raw, mapped)))


def test_rpcs_win_over_the_rounded_corners_of_a_nitf(tmp_path, pan, ms, sharpen):
    frames = [
        with_rpcs(tmp_path / "p.tif", pan[:-10, :-25], 192, 0.2),
        with_rpcs(tmp_path / "m.tif", ms[:, :-2], 48, 0.2),
    ]
    for frame in frames:
        source = gdal.Open(frame)
        right, bottom, corners = source.RasterXSize, source.RasterYSize, ""
        for corner in ((0, 0), (right, 0), (right, bottom), (0, bottom)):
            x, y = (round(degrees * 3600) for degrees in ground_of(frame, *corner))
            corners += f"{y // 3600:02}{y // 60 % 60:02}{y % 60:02}N"
            corners += f"{x // 3600:03}{x // 60 % 60:02}{x % 60:02}E"
        options = ["ICORDS=G", f"IGEOLO={corners}"]
        gdal.GetDriverByName("NITF").CreateCopy(f"{frame}.ntf", source, 0, options)
    expected = sharpen(*frames, align=2)
    assert ergas(sharpen(*(f"{frame}.ntf" for frame in frames), align=2), expected, 4) < 0.1


def test_sensor_frames_that_are_turned_against_each_other(tmp_path, pan, ms, sharpen, clean):
    turned = with_rpcs(tmp_path / "m.tif", np.rot90(ms, axes=(1, 2)), 48, -np.pi / 2)
    assert_same(sharpen(with_rpcs(tmp_path / "p.tif", pan, 192), turned), clean)


def test_an_extent_far_larger_than_32_bits_of_pixels(pair, sharpen, clean):
    assert_same(sharpen(*pair, extent=(-1e12, -1e12, 1e12, 1e12)), clean)
