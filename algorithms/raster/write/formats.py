"""Output formats, and the options that each is created with."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from osgeo import gdal

from ...core.errors import PanFuseError
from ...core.settings import Flag, Settings, Text

# What the dialog offers. Any other ending that a GDAL driver claims works too.
_DRIVERS = {
    "tif": "GTiff",
    "tiff": "GTiff",
    "img": "HFA",
    "jp2": "JP2OpenJPEG",
    "dat": "ENVI",
    "bil": "EHdr",
    "pix": "PCIDSK",
    "gpkg": "GPKG",
    "png": "PNG",
}
_LOSSLESS = {
    "JP2OpenJPEG": {"REVERSIBLE": "YES", "QUALITY": "100", "YCBCR420": "NO"},
    "GPKG": {"TILE_FORMAT": "PNG"},
}


class FileOptions(Settings):
    creation_options = Text(
        "Creation options",
        "",
        "GDAL options for the output file, parted by |, such as COMPRESS=DEFLATE|PREDICTOR=2. "
        "By default a GeoTIFF is tiled and not compressed.",
        advanced=True,
    )
    cog = Flag(
        "Cloud Optimized GeoTIFF",
        False,
        "Write the GeoTIFF as a COG, with overviews, for serving over HTTP.",
        advanced=True,
    )
    overviews = Flag(
        "Build overviews",
        False,
        "Add reduced copies, so that a large result draws quickly when zoomed out.",
        advanced=True,
    )

    def driver_for(self, path: Path) -> str:
        ending = path.suffix.lower().lstrip(".")
        name = driver_of(ending or "tif")
        if self.cog and name != "GTiff":
            raise PanFuseError(f"{path} cannot be a COG. End its name in .tif, or switch COG off.")
        if not name or gdal.GetDriverByName(name) is None:
            raise PanFuseError(
                f"Cannot write {path}: no format that stores pixels has the ending .{ending}. "
                f"Use one of: {', '.join(endings())}."
            )
        return "COG" if self.cog or ending == "cog" else name

    def options_for(self, driver: str) -> dict[str, str]:
        """The user's options, over the defaults that keep a format lossless."""
        options = dict(_LOSSLESS.get(driver, {}))
        for item in re.split(r"\||\s+(?=\w+=)|[;,]\s*(?=\w+=)", self.creation_options):
            key, equals, value = item.strip().partition("=")
            if item.strip() and not (equals and re.fullmatch(r"\w+", key)):
                raise PanFuseError(
                    f"CREATION_OPTIONS holds {item!r}, which is not of the form NAME=VALUE. "
                    "Write them as in COMPRESS=DEFLATE|PREDICTOR=2."
                )
            if key:
                options[key.upper()] = value
        return options


def endings() -> list[str]:
    return [ending for ending, name in _DRIVERS.items() if gdal.GetDriverByName(name) is not None]


def driver_of(ending: str) -> str:
    """The driver that writes files with this ending; empty if there is none."""
    if ending in _DRIVERS or ending == "cog":
        return _DRIVERS.get(ending, "GTiff")
    for number in range(gdal.GetDriverCount()):
        driver = gdal.GetDriver(number)
        about = driver.GetMetadata()
        writes = "DCAP_RASTER" in about and ("DCAP_CREATE" in about or "DCAP_CREATECOPY" in about)
        claims = ending in about.get("DMD_EXTENSIONS", "").split()
        if writes and claims and driver.ShortName not in ("VRT", "WMS", "WMTS"):
            return str(driver.ShortName)
    return ""


def listed(options: Mapping[str, str]) -> list[str]:
    return [f"{key}={value}" for key, value in options.items()]
