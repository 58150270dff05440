"""Large scenes for the benchmarks: a small one, repeated. They are kept in build/bench.

The small one is real where ../shared is present, and generated elsewhere.
"""

import numpy as np
from osgeo import gdal
from support import ROOT, SHARED, files, flaws, real, scenes

FOLDER = ROOT / "build" / "bench"
_BASE = 2048


def pair(size=8192, ratio=4, bands=4, collar=False, compress="NONE", flawed=False, tiled=True):
    """UInt16 files. PAN lies off the MS by a fraction of a pixel, as real ones do.

    In a `flawed` pair that shift varies, and the bands lie apart.
    """
    name = f"{size}-{ratio}-{bands}-{compress}{'-collar' * collar}{'-flawed' * flawed}"
    folder = FOLDER / (name if tiled else f"{name}-striped")
    if not (folder / "complete").exists():
        folder.mkdir(parents=True, exist_ok=True)
        pan, ms = _base(ratio, bands)
        if flawed:
            pan = flaws.displaced(pan, flaws.smooth_field(pan.shape, 0.4 * ratio, 16 * ratio))
            ms = np.array(list(map(flaws.displaced, ms, flaws.band_shifts(bands, 0.25))))
        options = [f"TILED={'YES' if tiled else 'NO'}", "BIGTIFF=IF_SAFER", f"COMPRESS={compress}"]
        _repeat(folder / "pan.tif", pan[None], size, 1, collar, options)
        _repeat(folder / "ms.tif", ms, size // ratio, ratio, collar, options)
        (folder / "complete").touch()
    return str(folder / "pan.tif"), str(folder / "ms.tif")


def _base(ratio, bands):
    name = {(4, 4): "ikonos", (4, 8): "worldview2", (2, 6): "landsat8-montana"}.get((ratio, bands))
    if name is None or not SHARED.is_dir():
        base = scenes.generate(_BASE, ratio, bands, shift=(0.6, -0.4))
        return base.pan, base.ms
    pan, ms = map(files.read, real.pair(name))
    if ratio == 2:  # Landsat's grids share a pixel's centre; these files share a corner.
        return flaws.displaced(pan[0], (0.5, 0.5))[:510, :510], ms[:, :255, :255]
    return pan[0].astype(np.float32), ms.astype(np.float32)


def _repeat(path, image, size, pixel, collar, options):
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), size, size, len(image), gdal.GDT_UInt16, options)
    dataset.SetGeoTransform((files.EAST, pixel, 0, files.NORTH, 0, -pixel))
    dataset.SetProjection(files.wkt(32631))
    image, side = np.rint(image).clip(1).astype(np.uint16), image.shape[-1]
    for top in range(0, size, side):
        for left in range(0, size, side):
            part = image[:, : size - top, : size - left]
            if collar:  # Untagged zeros round a tilted square, as in a Landsat scene
                y, x = np.ogrid[top : top + part.shape[1], left : left + part.shape[2]]
                y, x = y / size - 0.5, x / size - 0.5
                part = part * (np.maximum(abs(0.98 * x + 0.2 * y), abs(0.98 * y - 0.2 * x)) < 0.42)
            dataset.WriteRaster(left, top, part.shape[2], part.shape[1], part.tobytes())
        dataset.FlushCache()
