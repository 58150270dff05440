"""The real scenes in ../shared, which belong to others and are not part of the project."""

import csv

import numpy as np
from scipy import ndimage

from . import SHARED, files
from .scenes import reduce

WALD_SCENES = ("landsat8-montana", "landsat8-madrid", "worldview2", "ikonos", "pleiades")
DELIVERED_CASES = ("resampled", "parallax", "bands")


def pair(scene, kind="data"):
    """The paths of a scene's sharp image and its MS."""
    folder = SHARED / kind / scene
    sharp = "sar.tif" if (folder / "sar.tif").exists() else "pan.tif"
    return str(folder / sharp), str(folder / "ms.tif")


def wald(scene):
    """PAN, MS, the truth and the ratio of a reduced scene."""
    pan, ms, truth = (
        files.read(SHARED / "wald" / scene / f"{name}.tif") for name in ("pan", "ms", "reference")
    )
    return pan[0], ms, truth, pan.shape[-1] // ms.shape[-1]


def delivered(scene, case):
    """PAN, MS, the truth and the ratio of a reduced scene with a real product's flaws."""
    folder = SHARED / "delivered" / scene
    pan = files.read(folder / ("pan-parallax.tif" if case == "parallax" else "pan.tif"))
    ms = files.read(folder / ("ms-bands.tif" if case == "bands" else "ms.tif"))
    return pan[0], ms, *wald(scene)[2:]


def rivals(scene, case):
    """The ERGAS of cubic, GDAL and five classical methods on such a pair."""
    with (SHARED / "delivered" / "rivals.csv").open() as table:
        row = next(r for r in csv.DictReader(table) if (r["scene"], r["case"]) == (scene, case))
    return {name: float(row[name]) for name in list(row)[2:] if not name.startswith("sharpen")}


def sentinel2_tests():
    """Sharp bands, coarse bands and their truth, for three ways of reducing a Sentinel-2 scene."""
    folder = SHARED / "data" / "sentinel2-malmo"
    b10, b20, b60 = (files.read(folder / f"b{size}.tif").astype("f4") for size in (10, 20, 60))

    def halved(image):  # As Lanaras et al. (2018) do
        blurred = ndimage.gaussian_filter(image, (0, 0.5, 0.5))
        return blurred.reshape(len(image), image.shape[1] // 2, 2, -1, 2).mean(axis=(2, 4))

    finer = np.concatenate([reduce(b10, 6), reduce(b20, 3)])[:, :96, :96]
    return {
        "20 m, reduced by block means": (halved(b10), halved(b20), b20),
        "20 m, reduced by a sensor's blur": (reduce(b10, 2), reduce(b20, 2), b20),
        "60 m, from all ten finer bands": (finer, reduce(b60[:, :96, :96], 6), b60[:, :96, :96]),
    }


def peers(scene, index="ergas"):
    """Each peer's `ergas` or `sam_degrees` on a reduced scene."""
    with (SHARED / "wald" / "peers.csv").open() as table:
        rows = csv.DictReader(table)
        return {row["method"]: float(row[index]) for row in rows if row["scene"] == scene}
