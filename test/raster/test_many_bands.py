"""Hundreds of bands cost few reads in one file, and few handles in a file each."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from support import files

from panfuse.algorithms.core.feedback import Feedback
from panfuse.algorithms.core.stream import gather
from panfuse.algorithms.core.window import Window
from panfuse.algorithms.raster.read import chunk_cache
from panfuse.algorithms.raster.read.inputs import Inputs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it counts as Linux does")
PACKED = ["TILED=YES", "BLOCKXSIZE=64", "BLOCKYSIZE=64", "COMPRESS=DEFLATE", "ZLEVEL=1"]


def bytes_read():
    return int(re.search(r"rchar: (\d+)", Path("/proc/self/io").read_text())[1])


@pytest.mark.parametrize("collar", [0, 20])
def test_opening_a_cube_does_not_decode_its_blocks_for_each_band(tmp_path, collar):
    values = np.random.default_rng(0).integers(1000, 4000, (130, 128, 128), np.uint16)
    values[..., :collar] = 0
    path = files.write(tmp_path / "cube.tif", values, options=PACKED)
    with Inputs(Feedback()) as inputs:
        before = bytes_read()
        image = inputs.open(path)
        assert bytes_read() - before < 40 * os.path.getsize(path)
        assert image.may_have_fill == bool(collar)


def test_each_further_file_takes_one_handle(tmp_path, monkeypatch):
    monkeypatch.setattr(chunk_cache, "_LEAST_CACHE", 2**16)
    values = np.random.default_rng(0).integers(1, 4000, (1, 1024, 512), np.uint16)
    content = Path(files.write(tmp_path / "band.tif", values, options=PACKED)).read_bytes()
    strips, counts = Window.of(values.shape).strips(256 * 512), []
    with Inputs(Feedback()) as inputs:
        for number in range(30):
            (path := tmp_path / f"{number}.tif").write_bytes(content)
            blocks = gather(inputs.open(str(path)).source.read, strips, Feedback(), 4)
            np.testing.assert_array_equal(np.hstack([block.values for block in blocks]), values)
            counts.append(len(os.listdir("/proc/self/fd")))
    assert counts[-1] - counts[-11] == 10
