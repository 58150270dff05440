"""An untagged zero is NoData only in a collar or a gap, however the image is cut into tiles."""

import numpy as np
import pytest
from scipy import ndimage
from support import files, scenes
from support.running import Log

from panfuse.algorithms.core.window import Window
from panfuse.algorithms.filters.regions import Regions, grown
from panfuse.algorithms.raster.read.inputs import Inputs

SIDE = 400
ROWS, COLS = np.indices((SIDE, SIDE))
COLLARS = {
    "left": COLS < 30,
    "top": ROWS < 30,
    "turned": (COLS < 70 - ROWS / 5) | (ROWS > 330 + COLS / 5),
}
COLLAR = COLLARS["turned"]


@pytest.fixture
def bands():
    return scenes.generate(SIDE).truth.copy()


def nodata_of(folder, values, dtype=np.uint16):
    """As a whole, which must equal the same in tiles."""
    options = ["PHOTOMETRIC=MINISBLACK"]
    path = files.write(folder / "m.tif", np.rint(values).astype(dtype), options=options)
    whole = Window(0, 0, SIDE, SIDE)
    with Inputs(Log()) as inputs:
        source = inputs.open(path).source
        missing = ~source.read(whole).valid
        for tile in whole.tiles(150):
            valid = source.read(tile).valid
            assert (missing[tile.inside(whole)] == (False if valid is None else ~valid)).all()
    return missing


def stretched(values, percent):
    low, high = np.percentile(values, [percent, 100 - percent], axis=(1, 2))[..., None, None]
    return ((values - low) / (high - low) * 255).clip(0, 255)


def assert_little_more_than(missing, collar):
    """Black that runs into the collar, such as a river, goes with it."""
    assert missing[collar].all()
    assert missing[~collar].mean() < 0.003


@pytest.mark.parametrize("kind", ["noise", "mask", "classes", "specks", "lake", "sea"])
def test_zeros_of_one_band_make_no_holes(tmp_path, bands, kind):
    random = np.random.default_rng(0)
    noise = random.normal(5, 15, COLLAR.shape).clip(0)
    bands[3] = {
        "noise": noise,
        "mask": bands[0] > np.percentile(bands[0], 85),
        "classes": (ROWS // 90 + COLS // 70) % 4,
        "specks": bands[3] * (random.random(COLLAR.shape) > 0.05),
        "lake": bands[3] * (np.hypot(ROWS - 200, COLS - 200) > 40),
        "sea": bands[3] * ((ROWS - 100) / 20).clip(0, 1),
    }[kind]
    assert_little_more_than(nodata_of(tmp_path, bands * ~COLLAR), COLLAR)


@pytest.mark.parametrize("collar", COLLARS)
@pytest.mark.parametrize("count", [1, 3])
def test_the_shadows_of_a_stretched_image_are_data(tmp_path, bands, collar, count):
    values = stretched(bands[:count], 2) * ~COLLARS[collar]
    assert (np.rint(values) == 0).all(axis=0)[~COLLARS[collar]].mean() > 0.006
    assert_little_more_than(nodata_of(tmp_path, values, np.uint8), COLLARS[collar])


@pytest.mark.parametrize(("stretch", "step"), [(False, 40), (True, 4)])
def test_a_collar_that_ends_elsewhere_in_each_band(tmp_path, bands, stretch, step):
    collars = np.array([(70 - ROWS / 5 + step * n > COLS) | (ROWS < 20) for n in range(4)])
    values = stretched(bands, 1) if stretch else bands
    missing, collar = nodata_of(tmp_path, values * ~collars), collars.any(axis=0)
    assert missing[collar].mean() > (0.98 if stretch else 0.9999)
    assert missing[~collar].mean() < 0.002


def test_scan_line_gaps_that_lie_elsewhere_in_each_band(tmp_path, bands):
    gaps = np.array([(ROWS - COLS / 6 + 2 * n) % 33 < 9 - COLS / 40 for n in range(4)])
    assert (nodata_of(tmp_path, bands * ~gaps) == gaps.any(axis=0)).all()


@pytest.mark.parametrize("density", [0, 0.2, 0.45, 1])
def test_regions_equal_those_of_scipy(density):
    random = np.random.default_rng(1)
    mask, marked = random.random((2, 60, 45)) < np.array([density, 0.02])[:, None, None]
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    boxes = ndimage.find_objects(labels)
    lengths = np.array([0] + [max(side.stop - side.start for side in box) for box in boxes])
    areas = np.bincount(labels.ravel())
    regions = Regions(mask)
    assert (regions.where(regions.length > 5) == (lengths > 5)[labels]).all()
    assert (regions.where(regions.area > 7) == (areas > 7)[labels] & mask).all()
    hit = np.isin(labels, labels[marked]) & mask
    assert (regions.where(regions.count(marked) > 0) == hit).all()
    assert (grown(marked, 5) == ndimage.binary_dilation(marked, np.ones((11, 11)))).all()
