"""The small files beside a raster, and whose they are.

`a.tif.ovr` can only belong to `a.tif`. But `a.hdr` or `a.RPB` may serve any file named `a`, and
may have come from a vendor, so each of those needs evidence before it is touched.
"""

from __future__ import annotations

import os
import re
from collections.abc import Container
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal

from ..read.dataset import band_type, bands_of
from .containers import is_our_output, peek

_AFTER_NAME = (
    *(".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".msk.aux.xml"),
    *(".aux", ".rrd", ".hdr", ".enp", ".sta", "-wal", "-shm", "-journal"),
    *(".ms.vrt", ".inputs.vrt", ".fused.vrt"),  # The parts of a preview
)
_PYRAMIDS = (".aux", ".rrd")  # Erdas's. They name the file that they belong to.
# With the creation options that make GDAL write them
_RPCS = {
    ".rpb": r"\bRPB=(YES|TRUE|ON|1)|PROFILE=(BASELINE|GeoTIFF)",
    "_rpc.txt": r"RPCTXT=(YES|TRUE|ON|1)",
}
_SHARED = (".wld", ".hdr", ".prj", ".stx", ".sta", ".ige", ".rde", ".axe")
_OF_DRIVER = {"ENVI": (".sta",), "EHdr": (".prj", ".stx"), "HFA": (".ige", ".rde")}
_BARE_DRIVERS = ("ENVI", "EHdr")


class _Use(NamedTuple):
    """How GDAL opens a raster."""

    driver: str
    files: list[Path]
    parameters: str  # Those that one of our outputs records


def stale_sidecars(image: Path) -> list[Path]:
    """The files that describe the present `image`, and would be wrong for a new one."""
    # Without an ending, the name is only a stem.
    shared_too = () if image.suffix else (*_SHARED, *_PYRAMIDS)
    found = _beside(image, image.name, set(_AFTER_NAME).difference(shared_too))
    found += [path for path in _beside(image, image.stem, _PYRAMIDS) if _owner(path) == image.name]
    candidates = _beside(image, image.stem, _world_endings(image))
    shared, rpcs = (_beside(image, image.stem, endings) for endings in (_SHARED, _RPCS))
    if (shared or rpcs) and is_our_output(image):
        driver, used, options = _use_of(image)
        usual = (".wld", *_OF_DRIVER.get(driver, ()))
        candidates += [path for path in shared if path in used or path.suffix.lower() in usual]
        for path in rpcs:
            if re.search(_RPCS[path.name[len(image.stem) :].lower()], options, re.IGNORECASE):
                found.append(path)
            elif path.stat().st_mtime >= image.stat().st_mtime:  # A vendor's was there before.
                candidates.append(path)
    return found + [path for path in candidates if not other_user(path, image)]


def overriding_sidecars(image: Path) -> list[Path]:
    """The RPCs and pyramids beside `image` that GDAL would apply to it."""
    candidates = _beside(image, image.stem, (*_RPCS, *_PYRAMIDS))
    used = _use_of(image).files if candidates else []
    return [path for path in candidates if path in used]


def other_user(sidecar: Path, image: Path) -> Path | None:
    """A file other than `image` that reads `sidecar`."""
    ending = sidecar.name[len(image.stem) :].lower()
    for path in _namesakes(image, image.stem):
        no_image = path == sidecar or path.suffix.lower() in (*_SHARED, *_PYRAMIDS)
        if no_image or len(path.stem) > len(image.stem):
            continue
        shapefile = (path.suffix.lower(), ending) == (".shp", ".prj")
        if shapefile or ending in _world_endings(path) or sidecar in _use_of(path).files:
            return path
    return None


def _world_endings(image: Path) -> tuple[str, ...]:
    ending = image.suffix.lower()
    return (f".{ending[1]}{ending[-1]}w", f"{ending}w") if len(ending) > 2 else ()


def _beside(image: Path, start: str, endings: Container[str]) -> list[Path]:
    """The files named `start` and one of `endings`, which may be in any letter case."""
    return [path for path in _namesakes(image, start) if path.name[len(start) :].lower() in endings]


def _namesakes(image: Path, start: str) -> list[Path]:
    """The other files in the folder whose names begin with `start`."""
    start = os.path.normcase(start)
    with suppress(OSError):  # A folder can be writable and yet not readable.
        names = [
            name for name in os.listdir(image.parent) if os.path.normcase(name).startswith(start)
        ]
        paths = sorted(map(image.with_name, names))
        return [path for path in paths if path != image and path.is_file()]
    return []


def _owner(pyramids: Path) -> str:
    """The name of the file that Erdas pyramids were built for."""
    return peek(pyramids, lambda found: found.GetMetadataItem("HFA_DEPENDENT_FILE", "HFA")) or ""


def _use_of(path: Path) -> _Use:
    def use(dataset: gdal.Dataset) -> _Use | None:
        driver = dataset.GetDriver().ShortName
        if driver in _BARE_DRIVERS:  # They take any file for an image if a header lies beside it.
            pixel_bytes = sum(band_type(band).itemsize for band in bands_of(dataset))
            if path.stat().st_size < pixel_bytes * dataset.RasterXSize * dataset.RasterYSize:
                return None
        files = [Path(name) for name in dataset.GetFileList() or ()]
        return _Use(driver, files, str(dataset.GetMetadataItem("PANFUSE_PARAMETERS")))

    return peek(path, use) or _Use("", [], "")
