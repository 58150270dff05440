"""Threads take turns on a raster unless its handles are known to be independent."""

import numpy as np
import pytest
from osgeo import gdal
from support import files

from panfuse.algorithms.raster.read.storage import SHARED_FILES, Storage


def maxar_tiles(folder, name, values, pixel):
    """A .TIL delivery of 2 x 2 files."""
    side, index = values.shape[-1] // 2, "numTiles = 4;\n"
    for number, (top, left) in enumerate(np.array(list(np.ndindex(2, 2))) * side, 1):
        part = values[..., top : top + side, left : left + side]
        files.write(folder / f"{name}{number}.TIF", part, None)
        index += (
            f'BEGIN_GROUP = TILE_{number}\nfilename = "{name}{number}.TIF";\n'
            f"ULColOffset = {left};\nULRowOffset = {top};\nLRColOffset = {left + side - 1};\n"
            f"LRRowOffset = {top + side - 1};\nEND_GROUP = TILE_{number}\n"
        )
    (folder / f"{name}.TIL").write_text(f"{index}END;\n")
    (folder / f"{name}.IMD").write_text(
        f"numRows = {2 * side};\nnumColumns = {2 * side};\nbitsPerPixel = 16;\n"
        f"BEGIN_GROUP = MAP_PROJECTED_PRODUCT\nULX = {files.EAST + pixel / 2};\n"
        f"ULY = {files.NORTH - pixel / 2};\ncolSpacing = {pixel};\nrowSpacing = {pixel};\n"
        "END_GROUP = MAP_PROJECTED_PRODUCT\nEND;\n"
    )
    return str(folder / f"{name}.TIL")


def behind_vrts(source, folder):
    for name in ("inner", "outer"):
        gdal.Translate(str(folder / f"{name}.vrt"), source, outputType=gdal.GDT_UInt16).FlushCache()
        source = str(folder / f"{name}.vrt")
    return source


def takes_turns(path):
    return hasattr(Storage.of(gdal.Open(path)).turns(), "acquire")


def test_a_tiled_delivery_is_read_in_turns(tmp_path, pan, ms, sharpen, clean):
    tiles = maxar_tiles(tmp_path, "P", pan, 1), maxar_tiles(tmp_path, "M", ms, 4)
    nested = behind_vrts(tiles[0], tmp_path)
    for path in (*tiles, nested):
        assert Storage.of(gdal.Open(path)).turns() is SHARED_FILES
    np.testing.assert_array_equal(sharpen(nested, tiles[1], threads=3), clean)


def test_a_warped_vrt_shares_its_source(tmp_path, pair):
    gdal.Warp(str(tmp_path / "warped.vrt"), pair[0], format="VRT").FlushCache()
    assert takes_turns(behind_vrts(str(tmp_path / "warped.vrt"), tmp_path))


def test_a_subdataset_behind_a_vrt_is_seen(tmp_path, pair):
    gdal.Translate(str(tmp_path / "p.nc"), pair[0])
    assert takes_turns(behind_vrts(f'NETCDF:"{tmp_path / "p.nc"}":Band1', tmp_path))


@pytest.mark.parametrize("name", ["p.tif", "p.jp2"])
def test_geotiff_and_jpeg_2000_are_decoded_in_parallel(tmp_path, pair, name):
    gdal.Translate(str(tmp_path / name), pair[0])
    assert not takes_turns(str(tmp_path / name))
    assert not takes_turns(behind_vrts(str(tmp_path / name), tmp_path))
