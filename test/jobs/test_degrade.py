import numpy as np
import pytest
from osgeo import gdal
from support import files, real, scenes
from support.running import Log, scene_of

from panfuse.algorithms.core.errors import Cancelled, PanFuseError
from panfuse.algorithms.core.sensors import SensorSettings
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.jobs.degrade import DegradeOptions, degrade_files, reduced
from panfuse.algorithms.jobs.pair import Area, PairInput


def degrade(pan, ms, folder, log=None, area=None, names=("p.tif", "m.tif", "r.tif"), **options):
    folder.mkdir(exist_ok=True)
    outputs = [folder / name for name in names]
    given, blur = PairInput(pan, ms), SensorSettings()
    ratio = degrade_files(given, *outputs, blur, DegradeOptions(**options), log or Log(), area)
    return (*outputs, ratio)


def whole(source):
    return source.read(Window.of(source.shape)).values


def test_each_band_keeps_its_mtf_gain_at_nyquist():
    wave = np.cos(np.pi * (np.arange(128) - 1.5) / 4)  # Its crests lie on the coarse centres.
    gains = [0.35, 0.35, 0.2]
    small = reduced(scene_of(np.ones((64, 512)), np.broadcast_to(wave, (3, 16, 128))), gains)
    np.testing.assert_allclose(np.abs(whole(small.ms)[:, 2, 5:-5]).T / gains, 1, atol=2e-3)


@pytest.mark.parametrize("name", real.WALD_SCENES)
def test_reproduces_the_reduced_ms_of_the_real_scenes(shared, name):
    _, ms, truth, ratio = real.wald(name)
    pan = np.ones(np.multiply(truth.shape[1:], ratio), np.float32)
    found = whole(reduced(scene_of(pan, truth), [0.3] * len(ms)).ms)
    np.testing.assert_allclose(found[:, 2:-2, 2:-2], ms[:, 2:-2, 2:-2], atol=3e-4 * ms.mean())


def test_the_pan_is_reduced_as_gdal_s_cubic_does(pair, tmp_path):
    pan, _, reference, ratio = degrade(*pair, tmp_path / "out")
    floats = gdal.Translate("", pair[0], options="-of MEM -ot Float32")
    expected = gdal.Translate("", floats, options="-of MEM -outsize 48 48 -r cubic").ReadAsArray()
    np.testing.assert_allclose(files.read(pan)[0, 2:-2, 2:-2], expected[2:-2, 2:-2], rtol=1e-5)
    assert (files.read(reference) == files.read(pair[1])).all() and ratio == 4


def ground(transform, shape):
    """A plane over the ground, which no symmetric filter changes."""
    rows, cols = np.indices(shape) + 0.5
    east = transform[0] - files.EAST + cols * transform[1]
    return 1000 + east + 2 * (files.NORTH - transform[3] - rows * transform[5])


@pytest.mark.parametrize(("across", "down", "offset"), [(2, 2, 0.5), (2.5, 2.5, -7.3), (4, 3, 21)])
def test_every_output_lies_where_its_georeferencing_says(tmp_path, across, down, offset):
    fine = (files.EAST, 1, 0, files.NORTH, 0, -1)
    coarse = (files.EAST + offset, across, 0, files.NORTH - offset, 0, -down)
    pan = files.write(tmp_path / "pan.tif", ground(fine, (301, 333)), transform=fine)
    ms = files.write(tmp_path / "ms.tif", ground(coarse, (111, 123)), transform=coarse)
    *outputs, ratio = degrade(pan, ms, tmp_path)
    assert ratio == pytest.approx((across * down) ** 0.5)
    for path, power in zip(outputs, (1, 2, 1)):
        image, transform = files.read(path)[0], gdal.Open(str(path)).GetGeoTransform()
        assert (transform[1], transform[5]) == pytest.approx((across**power, -(down**power)))
        assert np.abs(image - ground(transform, image.shape))[3:-3, 3:-3].max() < 0.05


def test_without_georeferencing_the_outputs_still_cover_the_same_ground(tmp_path):
    pan = files.write(tmp_path / "pan.tif", np.ones((200, 200)), None)
    ramp = np.broadcast_to(np.arange(50) + 0.5, (50, 50))
    _, ms, _, _ = degrade(pan, files.write(tmp_path / "ms.tif", ramp, None), tmp_path)
    row = files.read(ms)[0, 0]
    np.testing.assert_allclose(row[2:-2], (np.arange(len(row))[2:-2] + 0.5) * 50 / len(row), 1e-4)


def test_fill_stays_fill_and_leaves_no_fringe(tmp_path):
    pan, ms = np.full((256, 256), 500, np.int16), np.full((2, 64, 64), 300, np.int16)
    pan[:, :64], ms[:, :16] = -9999, -9999
    inputs = [
        files.write(tmp_path / f"{pixel}.tif", x, pixel, nodata=-9999)
        for x, pixel in ((pan, 1), (ms, 4))
    ]
    pan, ms = map(files.read_masked, degrade(*inputs, tmp_path)[:2])
    assert np.isnan(pan[..., :16]).all() and np.isnan(ms[:, :4]).all()
    np.testing.assert_allclose(pan[..., 16:], 500, 1e-6)
    np.testing.assert_allclose(ms[:, 4:], 300, 1e-6)


def test_tiles_and_an_extent_give_the_pixels_of_the_whole(tmp_path):
    pair = scenes.generate(400, ratio=2).write(tmp_path)
    area = Area((files.EAST + 41, files.NORTH - 399, files.EAST + 359, files.NORTH - 81))
    full = degrade(*pair, tmp_path / "full")
    part = degrade(*pair, tmp_path / "part", area=area, tile_size=64)
    for one, other, pixel in zip(full, part, (2, 4, 2)):
        crop = files.read(one)[:, 80 // pixel :, 40 // pixel : 360 // pixel]
        np.testing.assert_allclose(files.read(other), crop, rtol=1e-6)


def test_older_outputs_stay_unless_all_succeed(pair, tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    for name in ("p.tif", "m.tif"):
        (folder / name).write_text("old")
    with pytest.raises(Cancelled):
        degrade(*pair, folder, Log(cancel_at=0.9))
    with pytest.raises(PanFuseError, match=r"out.r\.png cannot hold"):
        degrade(*pair, folder, names=("p.tif", "m.tif", "r.png"))
    with pytest.raises(PanFuseError, match="two outputs"):
        degrade(*pair, folder, names=("p.tif", "m.tif", "p.tif"))
    with pytest.raises(PanFuseError, match="is an input"):
        degrade(*pair, folder, names=("p.tif", "m.tif", pair[1]))
    assert [path.read_text() for path in folder.iterdir()] == ["old", "old"]


def test_a_pair_too_small_to_reduce_is_refused(tmp_path):
    pair = scenes.generate(4).write(tmp_path)
    with pytest.raises(PanFuseError, match=r"ms\.tif.*too few"):
        degrade(*pair, tmp_path)


def test_a_sharp_image_of_several_bands(tmp_path, scene, pair):
    sharp = files.write(tmp_path / "sharp.tif", scene.truth)
    outputs = [tmp_path / "p.tif", tmp_path / "m.tif", None]
    given = PairInput(sharp, pair[1], pan_bands=[3, 1], pan_more=[pair[0]])
    degrade_files(given, *outputs, SensorSettings(), DegradeOptions(), Log())
    parts = [files.write(tmp_path / f"{n}.tif", scene.truth[n]) for n in (2, 0)] + [pair[0]]
    alone = [files.read(degrade(part, pair[1], tmp_path / "alone")[0])[0] for part in parts]
    np.testing.assert_allclose(files.read(outputs[0]), alone, rtol=1e-6)


def test_no_file_of_nodata_alone_is_written(tmp_path, scene, pair):
    ms = np.full_like(scene.ms, np.nan)
    ms[:, 4, 4] = 500  # No reduced pixel has its centre here.
    with pytest.raises(PanFuseError, match="would hold only NoData"):
        degrade(pair[0], files.write(tmp_path / "one.tif", ms, 4), tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())
