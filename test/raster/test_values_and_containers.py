"""Types, scales and file formats, coming in and going out."""

import shutil
import zipfile

import numpy as np
import pytest
from osgeo import gdal
from support import files, scenes
from support.running import Log, ergas, fuse_files

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.core.source import Block
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.jobs.output import open_output
from panfuse.algorithms.raster.image import Band
from panfuse.algorithms.raster.place.grid import Grid
from panfuse.algorithms.raster.write.encoding import Encoding
from panfuse.algorithms.raster.write.formats import FileOptions, endings
from panfuse.algorithms.raster.write.writer import Layout


@pytest.mark.parametrize("dtype", ["uint8", "int16", "int32", "uint32", "float32", "float64"])
def test_every_type_gives_the_same_image_in_its_own_type(tmp_path, pan, ms, sharpen, dtype):
    def fused_as(kind):
        return sharpen(
            files.write(tmp_path / "p.tif", (pan // 8).astype(kind)),
            files.write(tmp_path / "m.tif", (ms // 8).astype(kind), 4),
        )

    expected = fused_as("uint16")
    np.testing.assert_allclose(fused_as(dtype), expected, atol=0.51)
    assert files.read(sharpen.output).dtype == dtype


@pytest.mark.parametrize(("data_type", "low", "high"), [(2, 0, 255), (3, -32768, 32767)])
def test_integers_are_rounded_and_clipped(tmp_path, pair, ms, sharpen, data_type, low, high):
    wide = files.write(tmp_path / "m.tif", (ms.astype(np.int32) - 450) * 90, 4)
    exact = sharpen(pair[0], wide, data_type=1)
    assert exact.max() > high
    assert (sharpen(pair[0], wide, data_type=data_type) == np.rint(exact).clip(low, high)).all()


@pytest.mark.parametrize("dtype", [np.int32, np.uint32])
def test_32_bit_integers_do_not_wrap_at_their_limit(tmp_path, pair, ms, sharpen, dtype):
    top = np.iinfo(dtype).max
    fused = sharpen(
        pair[0], files.write(tmp_path / "m.tif", (ms / ms.max() * top).astype(dtype), 4)
    )
    assert (fused.max(), fused.min() > 0) == (top, True)


def test_scale_and_sign_of_the_inputs_do_not_matter(tmp_path, pan, ms, sharpen, clean):
    pan = files.write(tmp_path / "p.tif", pan * np.float32(37) + 5000)
    reflectance = files.write(tmp_path / "m.tif", ms / np.float32(10_000), 4)
    np.testing.assert_allclose(sharpen(pan, reflectance) * 10_000, clean, atol=1)
    # Only positive data are kept above zero, which changes the darkest values.
    signed = files.write(tmp_path / "signed.tif", ms / np.float32(10_000) - 0.04, 4)
    assert np.abs((sharpen(pan, signed) + 0.04) * 10_000 - clean).mean() < 0.5


def test_a_saturated_cloud_stays_white_and_flat(tmp_path, scene, sharpen):
    rows, cols = np.indices(scene.pan.shape)
    cloud = 4000 * np.exp(-((rows - 96) ** 2 + (cols - 96) ** 2) / 900)
    pan = ((scene.pan + cloud) / 8).clip(0, 255).astype(np.uint8)
    ms = (scenes.reduce(scene.truth + cloud, 4) / 8).clip(0, 255).astype(np.uint8)
    fused = sharpen(files.write(tmp_path / "p.tif", pan), files.write(tmp_path / "m.tif", ms, 4))
    assert fused[:, 86:106, 86:106].min() >= 250


def test_200_bands(tmp_path, sharpen):
    scene = scenes.generate(128, bands=200)
    fused = sharpen(*scene.write(tmp_path))
    assert ergas(fused, scene.truth, 4) < 2


def test_what_describes_the_bands_is_kept_and_follows_their_order(pair, sharpen):
    colours = [gdal.GCI_BlueBand, gdal.GCI_GreenBand, gdal.GCI_RedBand, gdal.GCI_Undefined]
    with files.updating(pair[1]) as dataset:
        for number, colour in enumerate(colours, start=1):
            band = dataset.GetRasterBand(number)
            band.SetDescription(f"<band & {number}>")
            band.SetColorInterpretation(colour)
            band.SetScale(number / 1000)
            band.SetOffset(-0.2)
            band.SetMetadata({"wavelength": str(number), "STATISTICS_MEAN": "1"})
    sharpen(*pair, bands=[3, 1, 4])
    output = gdal.Open(str(sharpen.output))
    for place, number in enumerate([3, 1, 4], start=1):
        band = output.GetRasterBand(place)
        assert band.GetDescription() == f"<band & {number}>"
        assert band.GetColorInterpretation() == colours[number - 1]
        assert (band.GetScale(), band.GetOffset()) == pytest.approx((number / 1000, -0.2))
        assert band.GetMetadata() == {"wavelength": str(number)}


def test_one_file_per_band(tmp_path, pair, ms, sharpen, clean):
    first, *more = (files.write(tmp_path / f"B{n}.tif", band, 4) for n, band in enumerate(ms))
    assert (sharpen(pair[0], first, ms_more=more) == clean).all()
    assert gdal.Open(str(sharpen.output)).GetRasterBand(3).GetDescription() == "B2"


def test_a_further_layer_on_another_grid_is_resampled(tmp_path, scene, pair, sharpen):
    coarser = files.write(tmp_path / "more.tif", scenes.reduce(scene.truth[3, :96], 8), 8)
    fused = sharpen(*pair, ms_more=[coarser])
    assert np.isnan(fused[:, 96:]).all()
    assert np.corrcoef(fused[4, :96].ravel(), scene.truth[3, :96].ravel())[0, 1] > 0.8


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("m.vrt", []),
        ("m.jp2", ["REVERSIBLE=YES", "QUALITY=100"]),
        ("m.img", []),
        ("with space, é and 影像.tif", ["COMPRESS=LZW", "NBITS=11"]),
    ],
)
def test_input_formats(tmp_path, pair, sharpen, clean, name, options):
    gdal.Translate(str(tmp_path / name), pair[1], creationOptions=options)
    assert (sharpen(pair[0], tmp_path / name) == clean).all()


def test_envi_geopackage_and_zip_inputs(tmp_path, pair, sharpen, clean):
    gdal.Translate(str(tmp_path / "m.dat"), pair[1], format="ENVI")
    gdal.Translate(str(tmp_path / "p.gpkg"), pair[0], outputType=gdal.GDT_Float32)
    assert (sharpen(tmp_path / "p.gpkg", tmp_path / "m.dat") == clean).all()
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(pair[1], "ms.tif")
    assert (sharpen(pair[0], f"/vsizip/{tmp_path}/a.zip/ms.tif") == clean).all()


def test_subdatasets_are_read_and_their_container_names_them(tmp_path, pair, sharpen, clean):
    path = str(tmp_path / "m.nc")
    gdal.Translate(path, pair[1], outputType=gdal.GDT_Int16)
    first, *more = (f'NETCDF:"{path}":Band{number}' for number in range(1, 5))
    assert (sharpen(pair[0], first, ms_more=more) == clean).all()
    with pytest.raises(PanFuseError, match=r"subdatasets: NETCDF.*Band1"):
        sharpen(pair[0], path)


@pytest.mark.parametrize("ending", [ending for ending in endings() if ending not in ("jpg", "vrt")])
def test_every_offered_format_holds_the_same_pixels_in_the_same_place(tmp_path, pair, ms, ending):
    ms = files.write(tmp_path / "m.tif", (ms[:3] // 8).astype(np.uint8), 4)
    expected = files.read(fuse_files("brovey", pair[0], ms, tmp_path / "plain.tif"))
    output = fuse_files("brovey", pair[0], ms, tmp_path / f"é 影.{ending}", overviews=True)
    assert (files.read(output)[:3] == expected).all()
    assert gdal.Open(output).GetGeoTransform() == pytest.approx(
        gdal.Open(pair[0]).GetGeoTransform()
    )
    assert not list(tmp_path.glob(".panfuse*"))


@pytest.mark.parametrize("name", ["out.gpkg", "out.jpg", "out.png", "out.gif", "out.unknown"])
def test_a_format_that_cannot_hold_the_result_is_refused(tmp_path, pair, name):
    with pytest.raises(PanFuseError, match=name):
        fuse_files("brovey", *pair, tmp_path / name, stretch="never")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ms.tif", "pan.tif"]


def test_cog_overviews_and_creation_options(tmp_path, sharpen):
    pair = scenes.generate(768).write(tmp_path)
    expected = sharpen(*pair, "brovey")
    for parameters, structure in (
        ({"cog": True}, {"LAYOUT": "COG"}),
        (
            {"overviews": True, "creation_options": "COMPRESS=DEFLATE|TILED=NO"},
            {"COMPRESSION": "DEFLATE"},
        ),
    ):
        assert (sharpen(*pair, "brovey", **parameters) == expected).all()
        output = gdal.Open(str(sharpen.output))
        assert structure.items() <= output.GetMetadata("IMAGE_STRUCTURE").items()
        assert output.GetRasterBand(1).GetOverviewCount() >= 1
        assert output.GetMetadataItem("PANFUSE_METHOD") == "brovey"


def cut_short(path):
    with open(path, "r+b") as file:
        file.truncate(file.seek(0, 2) * 2 // 3)


@pytest.mark.parametrize(
    ("name", "driver"),
    [("cut.tif", "GTiff"), ("cut.dat", "ENVI"), ("cut.jpg", "JPEG"), ("cut.png", "PNG")],
)
def test_a_truncated_file_is_named(tmp_path, pair, sharpen, gdal_exceptions, name, driver):
    path = str(tmp_path / name)
    gdal.Translate(path, pair[0], format=driver, outputType=gdal.GDT_Byte, scaleParams=[[0, 1200]])
    cut_short(path)
    with pytest.raises(PanFuseError, match=f"{name}.*truncated"):
        sharpen(path, pair[1])


def test_a_vrt_whose_source_is_gone_is_refused(tmp_path, pair, sharpen, gdal_exceptions):
    gone = shutil.copy(pair[1], tmp_path / "gone.tif")
    gdal.Translate(str(tmp_path / "m.vrt"), str(gone))
    gone.unlink()
    with pytest.raises(PanFuseError, match=r"gone\.tif"):
        sharpen(pair[0], tmp_path / "m.vrt")


def test_paletted_and_complex_rasters_are_refused(tmp_path, pair, pan, sharpen):
    with pytest.raises(PanFuseError, match=r"c\.tif holds complex"):
        sharpen(files.write(tmp_path / "c.tif", pan.astype(np.complex64)), pair[1])
    with files.updating(files.write(tmp_path / "t.tif", pan.astype(np.uint8))) as dataset:
        table = gdal.ColorTable()
        table.CreateColorRamp(0, (0, 0, 0), 255, (255, 0, 0))
        dataset.GetRasterBand(1).SetColorTable(table)
    with pytest.raises(PanFuseError, match=r"t\.tif is paletted"):
        sharpen(tmp_path / "t.tif", pair[1])


def test_limits_are_stated(tmp_path, pair, ms, sharpen):
    with pytest.raises(PanFuseError, match="limit on this ratio is 64"):
        sharpen(pair[0], files.write(tmp_path / "m.tif", ms, 65))
    with pytest.raises(PanFuseError, match="limit of 512"):
        sharpen(pair[0], files.write(tmp_path / "m.tif", np.ones((513, 4, 4), np.uint8), 4))
    with pytest.raises(PanFuseError, match="odd number from 3 to 255"):
        sharpen(*pair, "sigmamu", window=257)


def tagged(path, values, pixel, scales, offsets):
    """A file whose tags turn its stored values into `values`."""
    stored = (values - np.reshape(offsets, (-1, 1, 1))) / np.reshape(scales, (-1, 1, 1))
    with files.updating(files.write(path, stored.astype(np.float32), pixel)) as dataset:
        for number, (scale, offset) in enumerate(zip(scales, offsets), start=1):
            dataset.GetRasterBand(number).SetScale(scale)
            dataset.GetRasterBand(number).SetOffset(float(offset))
    return str(path)


@pytest.mark.parametrize("method", ["brovey", "ihs", "sfim", "pca", "sharpen"])
def test_scale_and_offset_tags_give_the_same_physical_result(
    tmp_path, pair, pan, ms, sharpen, method
):
    expected = sharpen(*pair, method, data_type=1)
    scales, offsets = np.array([0.5, 1, 0.1, 2]), np.array([-1000, -1000, 20, 0])
    ms = tagged(tmp_path / "m.tif", ms, 4, scales, offsets)
    stored = sharpen(tagged(tmp_path / "p.tif", pan, 1, [3], [-500]), ms, method)
    physical = stored * scales[:, None, None] + offsets[:, None, None]
    np.testing.assert_allclose(physical, expected, atol=0.1)


def test_offsets_that_make_light_negative_are_left_out(tmp_path, pair, ms, sharpen):
    expected = sharpen(*pair, "brovey", data_type=1)
    odd = tagged(tmp_path / "m.tif", ms * 1e-4 - 0.1, 4, [1e-4] * 4, [-0.1] * 4)
    np.testing.assert_allclose(sharpen(pair[0], odd, "brovey"), expected, atol=0.01)
    assert "without the offsets" in sharpen.log.text


def test_decibels_behind_a_scale_tag_are_despeckled_as_decibels(run, tmp_path, scene):
    decibels = 10 * np.log10(scenes.speckle(scene.pan / 9000))
    inputs = (
        files.write(tmp_path / "a.tif", decibels),
        tagged(tmp_path / "b.tif", decibels, 1, [0.01], [-50]),
    )
    plain, stored = (
        files.read(run("lee", INPUT=path, OUTPUT=f"{path}.tif")["OUTPUT"]) for path in inputs
    )
    np.testing.assert_allclose(stored * 0.01 - 50, plain, atol=0.01)


def test_heavy_clipping_and_mistyped_options_are_reported(pair, sharpen):
    sharpen(*pair, "brovey", data_type="Byte", creation_options="COMPRES=LZW|TFW=YES")
    assert "are clipped" in sharpen.log.text and "COMPRES" in sharpen.log.text
    assert sharpen.output.with_suffix(".tfw").exists()
    sharpen(*pair, "brovey")
    assert "clipped" not in sharpen.log.text and "CREATION_OPTIONS" not in sharpen.log.text


def test_a_path_into_a_zip_works_as_text_in_qgis(run, tmp_path, pair, clean):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(pair[1], "ms.tif")
    run("sharpen", PAN=pair[0], MS=f"/vsizip/{tmp_path}/a.zip/ms.tif", OUTPUT=tmp_path / "o.tif")
    assert (files.read(tmp_path / "o.tif") == clean).all()


@pytest.mark.parametrize("compression", ["webp", "Jpeg|photometric=ycbcr"])
def test_creation_options_work_in_any_letter_case(sharpen, pair, compression):
    options = f"compress = {compression}|tiled=no"
    sharpen(*pair, "brovey", bands=[3, 2, 1], stretch=1, creation_options=options)
    structure = gdal.Open(str(sharpen.output)).GetMetadata("IMAGE_STRUCTURE")
    assert compression[:4].upper() in structure["COMPRESSION"]
    assert "Ignored" not in sharpen.log.text


def test_free_text_in_a_creation_option_keeps_its_case(tmp_path, pair):
    output = fuse_files("brovey", *pair, tmp_path / "a.gpkg", creation_options="raster_table=My")
    assert gdal.Open(output).GetMetadataItem("IDENTIFIER") == "My"


@pytest.mark.parametrize(("name", "stretch"), [("a.tif", 0), ("a.bsq", 0), ("a.tif", 1)])
def test_an_empty_band_is_written_as_nodata(tmp_path, name, stretch):
    encoding = Encoding.with_fill(np.dtype(np.int16), -32768, always_tagged=True)
    bands, values = [Band(), Band(empty=True)], np.arange(128, dtype=np.float32).reshape(2, 8, 8)
    layout = Layout(Grid((8, 8)), bands, encoding, 64, FileOptions(stretch=stretch))
    with open_output(tmp_path / name, layout, (), Log()) as out:
        out.fill(lambda _: Block(values.copy(), None), Window(0, 0, 8, 8), out.feedback)
    assert np.isnan(files.read_masked(tmp_path / name)).mean(axis=(1, 2)).tolist() == [0, 1]


def test_a_file_of_large_compressed_blocks_gives_the_same_result(tmp_path):
    scene = scenes.generate(1100)
    scene.pan[300:340, 500:900] = 0
    plain = scene.write(tmp_path)
    options = ["TILED=YES", "BLOCKXSIZE=512", "BLOCKYSIZE=512", "COMPRESS=DEFLATE"]
    packed = [str(tmp_path / f"packed-{name}.tif") for name in ("pan", "ms")]
    for source, target in zip(plain, packed):
        gdal.Translate(target, source, creationOptions=options)
    one, other = (
        files.read(fuse_files("sharpen", *pair, tmp_path / "o.tif", tile_size=128, nodata=0))
        for pair in (plain, packed)
    )
    np.testing.assert_array_equal(one, other)
