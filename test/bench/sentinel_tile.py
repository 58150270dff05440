"""Whole Sentinel-2 tiles for the benchmarks, and `sentinel2` against gdalwarp on them."""

import large_scenes
import numpy as np
from osgeo import gdal, gdal_array
from support import files, products
from support.markdown import table
from timing import OUTPUT, Cost, ours, program, side_by_side

WHOLE = 10_980
_BASE = 1536
_GDAL = "`gdalwarp -r cubic -multi`"
_FORMATS = {"GeoTIFF": "tif", "JPEG 2000": "jp2"}
_JPEG_2000_BLOCKS = {10: 1024, 20: 640, 60: 192}  # ESA's, by pixel size


def tile(size=WHOLE, ending="tif"):
    """A folder of twelve band files with their metadata: a generated scene, repeated."""
    folder = large_scenes.FOLDER / f"sentinel2-{size}-{ending}"
    if not (folder / "MTD_MSIL2A.xml").exists():
        folder.mkdir(parents=True, exist_ok=True)
        base = products.sentinel2_bands(_BASE, offset=1000)
        for code in products.TWELVE:
            metres = products.SENTINEL2[code]
            _write(folder / f"{code}.{ending}", base[code], -(-size * 10 // metres), metres)
        (folder / "MTD_MSIL2A.xml").write_text(products.mtd_text())
    return folder


def _write(path, base, side, metres):
    values = np.pad(base, (0, max(side - len(base), 0)), "wrap")[:side, :side]
    band = gdal_array.OpenArray(np.ascontiguousarray(values))
    band.SetGeoTransform((files.EAST, metres, 0, files.NORTH, 0, -metres))
    band.SetProjection(files.wkt(32633))
    options = ["TILED=YES"]
    if path.suffix == ".jp2":
        blocks = [f"BLOCK{axis}SIZE={_JPEG_2000_BLOCKS[metres]}" for axis in "XY"]
        options = ["REVERSIBLE=YES", "QUALITY=100", *blocks]
    gdal.Translate(str(path), band, creationOptions=options)


def gdalwarp(folder, ending):
    """Each of the twelve bands to 10 m, one after another: their times' sum, and their peak."""
    options = ("-r", "cubic", "-multi", "-wo", "NUM_THREADS=ALL_CPUS", "-tr", "10", "10")
    options += ("-co", "TILED=YES", "-overwrite")
    paths = [str(folder / f"{code}.{ending}") for code in products.TWELVE]
    runs = [program("gdalwarp", *options, path, str(OUTPUT)) for path in paths]

    def run():
        seconds, megabytes = zip(*(each() for each in runs))
        return Cost(sum(seconds), max(megabytes))

    return run


def sentinel2(size=WHOLE, repeats=1):
    rows = []
    for title, ending in _FORMATS.items():
        folder = tile(size, ending)
        runs = {
            _GDAL: gdalwarp(folder, ending),
            "`sentinel2`": ours("sentinel2", INPUT=str(folder), OUTPUT=str(OUTPUT)),
        }
        costs = side_by_side(runs, repeats)
        for name, (seconds, megabytes) in costs.items():
            share = seconds / costs[_GDAL].seconds
            rows.append([title, name, f"{seconds:.1f}", f"{share:.2f}", f"{megabytes:.0f}"])
    return table([f"{size:,}², 12 bands", "Run", "Seconds", "Share of GDAL's", "MB"], rows, 2)
