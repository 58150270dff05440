"""Files that hold more than one raster, which an output must not replace."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from osgeo import gdal

from ...core.errors import PanFuseError
from ..calls import checked

T = TypeVar("T")

# In these a single raster is an entry of a collection, and is replaced only if it is our own.
_COLLECTIONS = ("GPKG", "netCDF", "HDF5", "HDF5Image")
_CONTAINERS = (*_COLLECTIONS, "GTiff", "NITF", "PCIDSK", "PDF", "FITS", "PDS4", "LIBKML")
_BOOKKEEPING = ("gpkg_", "sqlite_", "rtree_", "ogr_empty_table")
# Their files only point elsewhere, perhaps to a server, and have no sidecars.
_REMOTE = ("VRT", "GTI", "WMS", "WMTS", "WCS", "OGCAPI", "STACIT", "STACTA", "KMLSUPEROVERLAY")
_MOST_NAMED = 4


def refuse_container(path: Path) -> None:
    """Raise if replacing the file would destroy anything but one image."""
    others = _other_content(path) if path.is_file() else []
    if others:
        more = f" and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
        raise PanFuseError(
            f"{path} holds other data ({', '.join(others[:_MOST_NAMED])}{more}), which writing "
            "the output there would destroy. Choose a new file name."
        )


def is_our_output(path: Path) -> bool:
    return bool(peek(path, _tagged))


def peek(
    path: Path,
    ask: Callable[[gdal.Dataset], T],
    drivers: Sequence[str] = (),
    kinds: int = gdal.OF_RASTER,
) -> T | None:
    """What `ask` finds in a file that need not be a raster at all; None if GDAL cannot open it."""
    answer = None
    with suppress(PanFuseError), checked("", ""):
        known = (gdal.GetDriver(place).ShortName for place in range(gdal.GetDriverCount()))
        allowed = [name for name in known if (name in drivers if drivers else name not in _REMOTE)]
        dataset = gdal.OpenEx(str(path), kinds, allowed)
        answer = None if dataset is None else ask(dataset)
    return answer


def _other_content(path: Path) -> list[str]:
    with path.open("rb") as file:
        database = file.read(16) == b"SQLite format 3\0"
    if database:
        tables = _tables(path)
        one_tile_set = tables == ["metadata", "tiles"]  # MBTiles
        return [] if one_tile_set or (len(tables) == 1 and is_our_output(path)) else tables
    return peek(path, _entries, _CONTAINERS, gdal.OF_RASTER | gdal.OF_VECTOR) or []


def _tables(path: Path) -> list[str]:
    """Asked directly, because GDAL hides some tables, such as the projects that QGIS stores."""
    query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
    try:
        with closing(sqlite3.connect(path, timeout=1)) as database:
            return [
                name for (name,) in database.execute(query) if not name.startswith(_BOOKKEEPING)
            ]
    except sqlite3.Error as error:
        return [f"tables that cannot be listed: {error}"]


def _entries(dataset: gdal.Dataset) -> list[str]:
    layers = [dataset.GetLayer(place).GetName() for place in range(dataset.GetLayerCount())]
    parts = [name for name, _ in dataset.GetSubDatasets()]
    if dataset.GetDriver().ShortName not in _COLLECTIONS:
        return layers + ([f"{len(parts)} images"] if len(parts) > 1 else [])
    names = [part.rpartition(":")[2] for part in parts]
    if _tagged(dataset):  # GDAL stores each of our bands as a variable of its own.
        return layers + [name for name in names if not re.fullmatch(r"Band\d+", name)]
    return layers + names or ["a raster that PanFuse did not write"]


def _tagged(dataset: gdal.Dataset) -> bool:
    return any(str(key).endswith("PANFUSE_VERSION") for key in dataset.GetMetadata() or ())
