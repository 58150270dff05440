"""Tiles are large only where four threads and the inputs' caches leave room for them."""

import numpy as np
import pytest
from support import files, scenes
from support.running import fuse_files

from panfuse.algorithms.jobs.output import Output


@pytest.fixture
def sides(monkeypatch):
    """The tile size of each fusion. No tile is fused."""
    found = []
    monkeypatch.setattr(
        Output, "fill_in_strips", lambda out, *_, **__: found.append(out.layout.tile_size)
    )
    return found


def written(folder, bands, across=1, **how):
    made = scenes.generate(256, 2, bands)
    pan, ms = (np.tile(image, (4, across)).astype(np.uint16) for image in (made.pan, made.ms))
    return [
        files.write(folder / name, image, pixel, **how)
        for name, image, pixel in (("pan.tif", pan, 1), ("ms.tif", ms, 2))
    ]


def test_wider_values_make_smaller_tiles(tmp_path, sides):
    pair = written(tmp_path, 7)
    fuse_files("sharpen", *pair, tmp_path / "a.tif")
    fuse_files("sharpen", *pair, tmp_path / "b.tif", data_type=1)
    fuse_files("sharpen", *pair, tmp_path / "c.tif", data_type=1, tile_size=1024)
    assert sides == [768, 512, 1024]


@pytest.mark.parametrize("options, side", [(["TILED=YES"], 768), ([], 512)])
def test_so_do_long_strips(tmp_path, sides, options, side):
    fuse_files("sharpen", *written(tmp_path, 6, 48, nodata=0, options=options), tmp_path / "a.tif")
    assert sides == [side]


def test_the_machine_has_no_say(tmp_path, sides, monkeypatch):
    pair = written(tmp_path, 8)
    for count in (1, 16):
        monkeypatch.setattr("os.sched_getaffinity", lambda _, n=count: range(n), raising=False)
        fuse_files("sharpen", *pair, tmp_path / "a.tif", data_type=1)
        fuse_files("sharpen", *pair, tmp_path / "a.tif", data_type=1, threads=count)
    assert sides == [512] * 4
