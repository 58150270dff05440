"""Which image is which, empty bands, lost pixels, and bands of several pixel sizes."""

import json

import numpy as np
import pytest
from osgeo import gdal
from support import files, scenes
from support.files import EAST, NORTH
from support.running import Log, ergas

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.fusion.catalogue import method_named
from panfuse.algorithms.fusion.methods.cubic import CubicEnlargement
from panfuse.algorithms.jobs.fitting import split_parameters
from panfuse.algorithms.jobs.fuse import fuse_files
from panfuse.algorithms.jobs.pair import Area, PairInput


class Spy(CubicEnlargement):
    """Takes several sharp bands, and records which."""

    several_sharp = True

    def fit(self, sample):
        self.findings["guides"] = list(sample.scene.pan_origin.numbers)


@pytest.fixture
def write(tmp_path):
    return lambda name, *rest, **more: files.write(tmp_path / f"{name}.tif", *rest, **more)


@pytest.fixture
def fuse(tmp_path):
    """Returns the pixels, with NaN as NoData. It keeps `log`, `parameters` and `findings`."""

    def run(pan, ms, method="sharpen", extent=None, **values):
        layers = {key: values.pop(key) for key in [*values] if key in PairInput.__annotations__}
        kind = method_named(method) if isinstance(method, str) else method
        output, run.log = tmp_path / "fused.tif", Log()
        chosen = split_parameters(kind, values)
        fuse_files(PairInput(pan, ms, **layers), output, *chosen, run.log, extent and Area(extent))
        tags = gdal.Open(str(output)).GetMetadata()
        run.parameters = json.loads(tags["PANFUSE_PARAMETERS"])
        run.findings = json.loads(tags["PANFUSE_FINDINGS"])
        return files.read_masked(output)

    return run


def enlarged(values, ratio, kernel):
    source = gdal.Open(files.write("/vsimem/small.tif", values))
    size = {"width": round(source.RasterXSize * ratio), "height": round(source.RasterYSize * ratio)}
    large = gdal.Translate("", source, format="MEM", resampleAlg=kernel, **size).ReadAsArray()
    gdal.Unlink("/vsimem/small.tif")
    return large.reshape(-1, *large.shape[-2:])


@pytest.mark.parametrize("place", [0, 4])
@pytest.mark.parametrize("own_file", [False, True])
def test_pan_stored_among_the_bands_is_no_ms_band(scene, write, fuse, place, own_file):
    large = enlarged(scene.ms, 4, "near")
    expected = fuse(write("pan", scene.pan), write("large", large))
    stack = write("stack", np.insert(large, place, scene.pan, axis=0))
    chosen = {} if own_file else {"pan_band": place + 1}
    fused = fuse(write("pan", scene.pan) if own_file else stack, stack, **chosen)
    np.testing.assert_array_equal(fused, expected)
    assert place + 1 not in fuse.parameters["BANDS"]


def test_pan_ticked_again_is_no_ms_band(scene, pair, write, fuse):
    pan = write("float", scene.pan)
    np.testing.assert_array_equal(fuse(pan, pair[1], ms_more=[pan]), fuse(pan, pair[1]))


@pytest.mark.parametrize("method", ["sharpen", "sarfusion", Spy])
@pytest.mark.parametrize("which", [0, 1])
def test_the_same_layer_as_both_inputs_is_refused(pair, fuse, method, which):
    with pytest.raises(PanFuseError, match="are the same image"):
        fuse(pair[which], pair[which], method)


def test_coarser_radar_is_fused_on_the_optical_grid(scene, write, fuse):
    power = scenes.speckle(scenes.reduce(scene.pan, 2.5) / 2000)[:60]
    radar, optical = write("vv", power, 2.5), write("optical", scene.truth)
    fused = fuse(radar, optical, "sarfusion")
    assert fused.shape == (4, 150, 190)
    np.testing.assert_allclose(fused.mean((1, 2)), scene.truth[:, :150].mean((1, 2)), rtol=0.02)
    with pytest.raises(PanFuseError, match="swapped"):
        fuse(write("coarse", scene.ms, 4), radar, "sarfusion")


@pytest.mark.parametrize(("value", "tag"), [(-32768, -32768), (np.nan, None)])
@pytest.mark.parametrize("weights", ["1,9,2,3,4,9", "1,2,3,4"])
def test_empty_bands_stay_nodata(scene, pair, write, fuse, value, tag, weights):
    expected = fuse(pair[0], write("plain", scene.ms, 4), "brovey", weights="1,2,3,4")
    cube = write("cube", np.insert(scene.ms, [1, 4], value, axis=0), 4, nodata=tag)
    fused = fuse(pair[0], cube, "brovey", weights=weights)
    assert np.isnan(fused[[1, 5]]).all()
    np.testing.assert_array_equal(fused[[0, 2, 3, 4]], expected)
    assert "hold only NoData, and stay NoData: 2, 6." in fuse.log.text
    assert "of the pixels" not in fuse.log.text


def test_an_empty_file_among_the_bands_stays_nodata(scene, pair, write, fuse):
    ms, empty = write("plain", scene.ms, 4), write("empty", scene.ms[0] * np.nan, 4)
    fused = fuse(pair[0], empty, ms_more=[ms])
    assert np.isnan(fused[0]).all()
    np.testing.assert_array_equal(fused[1:], fuse(pair[0], ms))


@pytest.mark.parametrize("own_file", [False, True])
def test_pixels_that_one_band_takes_from_the_others_are_counted(scene, pair, write, fuse, own_file):
    ms = scene.ms.copy()
    ms[:, :, :8] = np.nan
    fuse(pair[0], write("collar", ms, 4))
    assert "of the pixels" not in fuse.log.text
    ms[3, :12] = np.nan
    more = [write("last", ms[3], 4)] if own_file else []
    fuse(pair[0], write("cut", ms[: 4 - own_file], 4), ms_more=more)
    assert "25% of the pixels" in fuse.log.text


def test_an_extent_on_nodata_is_named(scene, pair, write, fuse):
    ms = write("half", np.where(np.arange(48) < 24, np.nan, scene.ms).astype(np.float32), 4)
    with pytest.raises(PanFuseError, match="covers only NoData"):
        fuse(pair[0], ms, extent=(EAST, NORTH - 50, EAST + 50, NORTH))


@pytest.mark.parametrize("method", ["sharpen", "gramschmidt"])
def test_each_band_is_sharpened_from_its_own_grid(scene, pair, write, fuse, method):
    fine = write("fine", scenes.reduce(scene.truth[:2], 2), 2)
    coarse = write("coarse", scenes.reduce(scene.truth[2:], 6), 6)
    alone = [fuse(pair[0], ms, method) for ms in (fine, coarse)]
    mixed = fuse(pair[0], coarse, method, ms_more=[fine, write("sharp", scene.truth[0])])
    np.testing.assert_array_equal(mixed, np.concatenate([*alone[::-1], scene.truth[:1]]))
    assert [group["ratio"] for group in fuse.findings["groups"]] == [2, 6, 1]


def test_a_value_per_band_follows_its_band_into_its_group(scene, pair, write, fuse):
    fine = write("fine", scenes.reduce(scene.truth[:2], 2), 2)
    mixed = fuse(pair[0], pair[1], "mtfglp", ms_more=[fine], bands=[3], mtf="0.2,0.3,0.5")
    np.testing.assert_array_equal(mixed[1:], fuse(pair[0], fine, "mtfglp", mtf="0.3,0.5"))
    with pytest.raises(PanFuseError, match="MTF has 2 values"):
        fuse(pair[0], pair[1], "mtfglp", ms_more=[fine], mtf="0.3,0.5")


@pytest.mark.parametrize("kernel", ["near", "bilinear", "cubic"])
def test_a_stack_that_was_enlarged_to_one_size(write, fuse, kernel):
    truth, ratios = scenes.generate(bands=6).truth, [6, 1, 2, 1, 2, 6]
    bands = [
        enlarged(scenes.reduce(b, r), r, kernel)[0] if r > 1 else b for b, r in zip(truth, ratios)
    ]
    values = np.rint(bands).astype(np.uint16)
    stack = write("stack", values)

    fused = fuse(stack, stack, pan_band=4)
    np.testing.assert_array_equal(fused[[1, 3]], values[[1, 3]])
    assert ergas(fused, truth, 2) < 0.8 * ergas(values, truth, 2)

    assert len(fuse(stack, stack, Spy)) == 6
    found = {group["ratio"]: group["bands"] for group in fuse.findings["groups"]}
    assert found == {1: [2, 4], 2: [3, 5], 6: [1, 6]}
    assert fuse.findings["guides"] == fuse.parameters["PAN_BANDS"] == [2, 4]


@pytest.mark.parametrize("name", ["sentinel-farmland", "sentinel-flood"])
def test_the_true_sizes_of_real_sentinel_2_stacks(shared, fuse, name):
    stack = shared / "data" / name / "ms.tif"
    count = len(fuse(stack, stack, Spy))
    found = {group["ratio"]: group["bands"] for group in fuse.findings["groups"]}
    sixty = [1, 10, 11][: count - 10]
    assert found == {1: [2, 3, 4, 8], 2: [5, 6, 7, 9, count - 1, count], 6: sixty}


def test_a_caller_may_state_each_bands_true_size(scene, write, fuse):
    thermal = enlarged(scenes.reduce(scene.truth[2], 3.2), 3.2, "cubic")
    sharp, soft = write("sharp", scene.truth[1]), write("soft", thermal)
    fused = fuse(write("pan", scene.pan), soft, ms_more=[sharp], ratios=[3.2, 1])
    np.testing.assert_array_equal(fused[1], scene.truth[1])
    assert [group["ratio"] for group in fuse.findings["groups"]] == [3.2, 1]
    assert "estimated" not in fuse.log.text


def test_several_sharp_layers_lie_on_the_finest_grid(scene, pair, write, fuse):
    coarser, finer = write("two", scenes.reduce(scene.truth[:2], 2), 2), write("one", scene.truth)
    assert fuse(coarser, pair[1], Spy, pan_bands=[2], pan_more=[finer]).shape == (4, 192, 192)
    assert fuse.findings["guides"] == [2, 3, 4, 5, 6]


def test_a_method_of_one_sharp_band_points_to_hypersharpen(scene, pair, write, fuse):
    several = write("several", scene.truth)
    fuse(several, pair[1])
    assert "panfuse:hypersharpen" in fuse.log.text
    fuse(several, pair[1], pan_band=1)
    assert "panfuse:hypersharpen" not in fuse.log.text
    with pytest.raises(PanFuseError, match="takes one sharp band"):
        fuse(several, pair[1], pan_bands=[1, 2])


def test_the_log_ends_in_what_was_done(scene, pair, write, fuse):
    moved = write("moved", scenes.generate(shift=(0, 2)).pan)
    fuse(moved, pair[1], ms_more=[write("sharp", scene.truth[0])])
    assert fuse.log.lines[-1].startswith(
        "Done: 4 bands were sharpened to pixels 4 times as fine, after moving the sharp image by "
        "2.0 pixels, stacked with 1 that needed no sharpening, and saved as"
    )


@pytest.mark.parametrize("kernel", ["bilinear", "cubic", "lanczos"])
def test_a_known_enlargement_is_undone(scene, write, fuse, kernel):
    ms, pan = scenes.reduce(scene.truth, 2), write("pan", scene.pan)
    expected = ergas(fuse(pan, write("small", ms, 2)), scene.truth, 2)
    assert (
        ergas(fuse(pan, write("large", enlarged(ms, 2, kernel))), scene.truth, 2) < 1.02 * expected
    )


def test_sharpened_bands_stay_in_register_with_those_that_are_copied(scene, write, fuse):
    moved = scenes.generate(shift=(0, 2)).pan
    pan, ms = write("moved", moved), write("ms", scenes.reduce(scene.pan, 4), 4)
    copied, sharpened = fuse(pan, pan, bands=[1], ms_more=[ms])
    np.testing.assert_array_equal(copied, moved)
    assert ergas(sharpened[None], moved[None], 4) < 0.2 * ergas(scene.pan[None], moved[None], 4)


def test_a_smaller_layer_of_another_size_cuts_the_output_with_a_warning(scene, pair, write, fuse):
    half = write("half", scenes.reduce(scene.truth[0, :96], 2), 2)
    assert fuse(*pair, "cubic", ms_more=[half]).shape == (5, 96, 192)
    assert "50% of the largest" in fuse.log.text


def test_radar_that_is_stacked_with_the_optical_bands(scene, write, fuse):
    power = scenes.speckle(scene.pan / 2000)
    stack = write("stack", np.insert(scene.truth, 0, power, axis=0))
    expected = fuse(write("vv", power), write("optical", scene.truth), "sarfusion")
    np.testing.assert_array_equal(fuse(stack, stack, "sarfusion", pan_band=1), expected)
