from dataclasses import replace

import numpy as np
import pytest
from support import files, scenes
from support.running import Log, enlarged, fuse_arrays, fuse_files, scene_of

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.fusion.methods.cn import ColourNormalised
from panfuse.algorithms.fusion.sample import Sample
from panfuse.algorithms.fusion.scene import Origin
from panfuse.algorithms.jobs.fitting import fuse_window

SCENE = scenes.generate(96)
CENTRES = (480, 560, 660, 840)
VISIBLE = SCENE.truth[:3].mean(axis=0)
M = enlarged(VISIBLE, SCENE.ms)


def normalised(sharp, bands):
    return M[bands] * sharp / M[bands].mean(axis=0)


@pytest.mark.parametrize("stated", [{"sharp_range": "450,700", "wavelengths": CENTRES}, {}])
def test_bands_in_the_range_are_normalised_in_their_own_units_and_others_only_enlarged(stated):
    log = Log()
    fused = fuse_arrays("cn", 7 * VISIBLE, SCENE.ms, log=log, **stated)
    np.testing.assert_allclose(fused[:3], normalised(VISIBLE, [0, 1, 2]), rtol=0.003)
    np.testing.assert_array_equal(fused[3], M[3])
    assert "only enlarged: 4." in log.text
    assert ("by their likeness" in log.text) == (not stated)


def test_wavelengths_and_widths_come_from_the_files(tmp_path):
    pan, ms = SCENE.write(tmp_path)
    for path, centres in ((pan, [0.61]), (ms, np.divide(CENTRES, 1000))):
        with files.updating(path) as dataset:
            for number, centre in enumerate(centres, start=1):
                tags = {"wavelength": str(centre), "fwhm": "0.15", "wavelength_units": "um"}
                dataset.GetRasterBand(number).SetMetadata(tags)
    log = Log()
    fuse_files("cn", pan, ms, tmp_path / "out.tif", log=log)
    assert "sharpens: 2, 3." in log.text


def test_each_sharp_band_sharpens_the_bands_in_its_own_range():
    sharp = np.stack([SCENE.truth[3], SCENE.truth[:2].mean(axis=0)])
    scene = replace(
        scene_of(sharp, SCENE.ms),
        pan_origin=Origin("PAN", wavelengths=(830, 520), widths=(120, 140)),
        ms_origin=Origin("MS", wavelengths=CENTRES),
    )
    method = ColourNormalised()
    method.fit(Sample.of(scene, Log()))
    fused = fuse_window(method, scene, scene.overlap).values
    assert method.findings["sharpened_by"] == [2, 2, None, 1]
    np.testing.assert_allclose(fused[:2], normalised(sharp[1], [0, 1]), rtol=0.003)
    np.testing.assert_allclose(fused[3], sharp[0], rtol=0.003)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sharp_range": "450,700"}, "states no wavelengths"),
        ({"sharp_range": "450", "wavelengths": CENTRES}, "needs 2"),
        ({"wavelengths": "480,560"}, "one value per band"),
        ({"sharp_range": "0.45,0.7", "wavelengths": CENTRES}, r"No band of MS \(480 to 840 nm\)"),
    ],
)
def test_wavelengths_that_cannot_be_used_are_refused(parameters, message):
    with pytest.raises(PanFuseError, match=message):
        fuse_arrays("cn", VISIBLE, SCENE.ms, **parameters)
