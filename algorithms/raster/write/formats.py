"""Output formats, and the options that each is created with."""

from __future__ import annotations

import re
from collections.abc import Mapping
from enum import Enum
from pathlib import Path

from osgeo import gdal

from ...core.errors import PanFuseError
from ...core.settings import Choice, Flag, Settings, Text

# What the dialog offers. Any other ending that a GDAL driver claims works too.
_DRIVERS = {
    "tif": "GTiff",
    "tiff": "GTiff",
    "img": "HFA",
    "jp2": "JP2OpenJPEG",
    "dat": "ENVI",
    "bsq": "ENVI",
    "bil": "ENVI",
    "bip": "ENVI",
    "pix": "PCIDSK",
    "gpkg": "GPKG",
    "png": "PNG",
    "jpg": "JPEG",
    "vrt": "VRT",
}
# Lossless where the format can be
_DEFAULT_OPTIONS = {
    "JP2OpenJPEG": {"REVERSIBLE": "YES", "QUALITY": "100", "YCBCR420": "NO"},
    "GPKG": {"TILE_FORMAT": "PNG"},
    "JPEG": {"QUALITY": "90"},
}
_LONGEST_SIDE = {"JPEG": 65_500, "WEBP": 16_383, "GIF": 65_535, "PNG": 1_000_000}
_LONGEST_OF_ANY = 200_000_000  # The equator, in pixels of 20 cm


class Stretch(Enum):
    IF_NEEDED = "Only if the format cannot hold the values"
    ALWAYS = "To 8 bits, between the 2nd and 98th percentile"
    NEVER = "Never"


class FileOptions(Settings):
    creation_options = Text(
        "Creation options",
        "",
        "GDAL options for the output file, separated by |, such as COMPRESS=DEFLATE|PREDICTOR=2. "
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
    stretch = Choice(
        "Stretch to 8 bits",
        Stretch.IF_NEEDED,
        "Makes a picture to look at or to share: each band is scaled so that its 2nd percentile "
        "becomes 0 and its 98th 255. The values are then no longer measurements. By default this "
        "happens only for a .jpg, .png or .gpkg that cannot hold the result as it is.",
        advanced=True,
    ).added_later()

    def driver_for(self, path: Path) -> str:
        ending = path.suffix.lower().lstrip(".")
        name = driver_of(ending or "tif")
        if self.cog and name != "GTiff":
            raise PanFuseError(f"{path} cannot be a COG. End its name in .tif, or switch COG off.")
        if name == "VRT":
            raise PanFuseError(
                f"Cannot write {path}: a .vrt holds a formula instead of pixels, and the only "
                "method that GDAL can compute as it reads is Brovey. For an instant preview use "
                "panfuse:brovey; for this result choose an ending such as .tif."
            )
        if not name or gdal.GetDriverByName(name) is None:
            raise PanFuseError(
                f"Cannot write {path}: no format that stores pixels has the ending .{ending}. "
                f"Use one of: {', '.join(endings())}."
            )
        return "COG" if self.cog or ending == "cog" else name

    def options_for(self, path: Path) -> dict[str, str]:
        """The user's options, spelled as the driver spells them, over our defaults."""
        driver = self.driver_for(path)
        options = dict(_DEFAULT_OPTIONS.get(driver, {}))
        if path.suffix.lower() in (".bil", ".bip"):
            options["INTERLEAVE"] = path.suffix[1:].upper()
        for item in re.split(r"\||\s+(?=\w+=)|[;,]\s*(?=\w+=)", self.creation_options):
            key, equals, value = (part.strip() for part in item.partition("="))
            if item.strip() and not (equals and re.fullmatch(r"\w+", key)):
                raise PanFuseError(
                    f"Creation options (CREATION_OPTIONS) holds {item!r}, which is not of the form "
                    "NAME=VALUE. Write them as in COMPRESS=DEFLATE|PREDICTOR=2."
                )
            if key:
                options[key.upper()] = _spelled(driver, key.upper(), value)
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


def is_on(value: str | None) -> bool:
    """Whether a creation option is set, and to something that GDAL takes for true."""
    return value is not None and value.upper() not in ("NO", "FALSE", "OFF", "0")


def require_size(driver: str, shape: tuple[int, int], name: str) -> None:
    if max(shape) > (limit := _LONGEST_SIDE.get(driver, _LONGEST_OF_ANY)):
        raise PanFuseError(
            f"{name} would be {shape[1]:,} x {shape[0]:,} pixels, but the limit for {driver} is "
            f"{limit:,} a side. Check the inputs' pixel size, or choose a smaller Extent (EXTENT)."
        )


def _spelled(driver: str, key: str, value: str) -> str:
    """One of an option's listed values, in the driver's letter case. Free text stays as it is."""
    declared = gdal.GetDriverByName(driver).GetMetadataItem("DMD_CREATIONOPTIONLIST") or ""
    for option in declared.split("<Option ")[1:]:
        if re.match(rf"name=['\"]{key}['\"]", option):
            if re.search(r"type=['\"]boolean", option):
                return value.upper()
            choices = re.findall(r"<Value[^>]*>([^<]*)<", option)
            return str(next((known for known in choices if known.lower() == value.lower()), value))
    return value
