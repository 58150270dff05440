"""A wide file's compressed blocks wait in a temporary file, and read as they would from memory."""

import errno
import io
import tempfile

import numpy as np
import pytest
from support import files

from panfuse.algorithms.core.errors import PanFuseError
from panfuse.algorithms.core.feedback import Feedback
from panfuse.algorithms.core.stream import gather
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.raster.read import chunk_cache, reader, spill
from panfuse.algorithms.raster.read.inputs import Inputs

WHOLE = Window(0, 0, 5000, 1300)
BLOCKS = ["TILED=YES", "BLOCKXSIZE=512", "BLOCKYSIZE=512", "COMPRESS=DEFLATE", "ZLEVEL=1"]


class SmallDisk(io.BytesIO):
    def __init__(self, capacity):
        super().__init__()
        self.capacity, self.most = capacity, 0

    def write(self, data):
        if self.tell() + len(data) > self.capacity:
            raise OSError(errno.ENOSPC, "No space left on device")
        self.most = max(self.most, self.tell() + len(data))
        return super().write(data)


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """Two bands, whose blocks have no NoData, some, or nothing else."""
    values = np.random.default_rng(0).integers(1, 4000, (2, *WHOLE.shape), np.uint16)
    values[0, 700:1200:7, 100:900:3] = values[:, 1536:, :512] = 0
    path = tmp_path_factory.mktemp("spill") / "scene.tif"
    files.write(path, values, nodata=0, options=BLOCKS)
    return path, values


@pytest.fixture
def loads(monkeypatch):
    """The chunks that are decoded, with a cache too small for two rows of them."""
    found, load = [], reader.FileSource._load
    monkeypatch.setattr(chunk_cache, "_LEAST_CACHE", 2**20)
    monkeypatch.setattr(reader.FileSource, "_load", lambda *a: found.append(a[1]) or load(*a))
    return found


def use_disk(monkeypatch, capacity):
    disk = SmallDisk(capacity)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: disk)
    return disk


def check_passes(scene, count):
    path, values = scene
    windows = [tile.grow(37) & WHOLE for tile in WHOLE.tiles(600)]
    with Inputs(Feedback()) as inputs:
        source = inputs.open(str(path)).source
        for _ in range(count):
            for window, block in zip(windows, gather(source.read, windows, Feedback(), 3)):
                expected = values[(..., *window.inside(WHOLE))]
                np.testing.assert_array_equal(block.values, expected)
                valid = np.ones(window.shape, bool) if block.valid is None else block.valid
                np.testing.assert_array_equal(valid, expected.all(axis=0))


def test_each_block_is_decoded_once_and_no_file_is_left(scene, loads, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    check_passes(scene, 2)
    assert sorted(loads) == WHOLE.tiles(512)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("capacity", [0, 3 * 2**20])
def test_a_full_disk_costs_only_time(scene, loads, monkeypatch, capacity):
    disk = use_disk(monkeypatch, capacity)
    check_passes(scene, 2)
    assert disk.closed
    assert disk.most >= capacity / 2


def test_a_missing_temporary_folder_costs_only_time(scene, loads, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    check_passes(scene, 2)
    assert sorted(loads) == sorted(2 * WHOLE.tiles(512))


def test_the_file_keeps_to_its_room_with_values_and_flags_together(scene, loads, monkeypatch):
    monkeypatch.setattr(spill, "_MOST_BYTES", 6 * 2**20)
    disk = use_disk(monkeypatch, 2**30)
    check_passes(scene, 2)
    assert 5 * 2**20 < disk.most <= 6 * 2**20


def test_of_small_blocks_only_a_row_waits(scene, loads, tmp_path, monkeypatch):
    monkeypatch.setattr(chunk_cache, "_PATCH_CHUNKS", 0)
    path, values = tmp_path / "small.tif", scene[1]
    files.write(path, values, nodata=0, options=["TILED=YES", *BLOCKS[-2:]])
    disk = use_disk(monkeypatch, 2**30)
    check_passes((path, values), 1)
    assert len(loads) < 1.2 * len(set(loads))
    assert 0.1 * values.nbytes < disk.most < 0.5 * values.nbytes


def test_a_place_is_used_again_only_when_nobody_holds_its_array(monkeypatch):
    disk, store = use_disk(monkeypatch, 10**6), spill.Spill(0)
    first, second, third = np.arange(3 * 2 * 30, dtype=np.int16).reshape(3, 2, 5, 6)
    cut = (..., slice(1, 4), slice(2, 6))
    held = store.kept(first)
    store.kept(second)
    later = store.kept(third)
    np.testing.assert_array_equal(held[cut], first[cut])
    np.testing.assert_array_equal(later[cut], third[cut])
    assert disk.most == 2 * first.nbytes


def test_a_file_that_cannot_be_read_back_is_an_error_and_never_wrong_pixels(monkeypatch):
    disk = use_disk(monkeypatch, 10**6)
    held = spill.Spill(0).kept(np.ones((4, 4), np.uint8))
    disk.truncate(10)
    with pytest.raises(PanFuseError, match=r"temporary file.*TMPDIR"):
        held[0:4, 0:4]
