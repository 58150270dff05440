"""How often a fusion decodes its inputs, and what their caches leave for its threads."""

from collections import Counter

import numpy as np
import pytest
from support import files, scenes

import panfuse
from panfuse.algorithms.raster.read import chunk_cache, reader

PACKED = ["COMPRESS=DEFLATE", "ZLEVEL=1"]


@pytest.fixture(scope="module", params=[["TILED=YES", *PACKED], PACKED], ids=["tiled", "striped"])
def pair(request, tmp_path_factory):
    """The fit's patches of this MS take 30 MB."""
    folder, made = tmp_path_factory.mktemp("packed"), scenes.generate(416, 2, 8)
    pan, ms = (np.tile(image, (4, 4)).astype(np.float32) for image in (made.pan, made.ms))
    return [
        files.write(folder / name, image, pixel, options=request.param)
        for name, image, pixel in (("pan.tif", pan, 1), ("ms.tif", ms, 2))
    ]


def times_decoded(pair, output, monkeypatch):
    counts, load = Counter(), reader.FileSource._load

    def counted(source, window, *more):
        counts[source] += window.size / (source.shape[1] * source.shape[2])
        return load(source, window, *more)

    monkeypatch.setattr(reader.FileSource, "_load", counted)
    panfuse.fuse(*pair, output, threads=1)
    return max(counts.values())


def test_a_small_compressed_file_is_decoded_once(pair, tmp_path, monkeypatch):
    assert times_decoded(pair, tmp_path / "o.tif", monkeypatch) == pytest.approx(1)


def test_a_large_one_is_decoded_once_for_the_fit_and_once_for_tiles(pair, tmp_path, monkeypatch):
    monkeypatch.setattr(chunk_cache, "_WHOLE_FILE", 0)
    assert times_decoded(pair, tmp_path / "o.tif", monkeypatch) < 2.01


def test_caches_and_the_output_count_against_the_default_threads(pair, tmp_path, pool_sizes):
    panfuse.fuse(*pair, tmp_path / "o.tif", "brovey")
    assert pool_sizes[-1] == 5  # Each takes 28 MB and 8 for its result, and the files take 32.
