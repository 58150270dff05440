"""Finding the band files of a Landsat Level-1 product from its MTL file or its archive."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import PurePosixPath, PureWindowsPath

from osgeo import gdal

from ..core.errors import PanFuseError
from ..raster.calls import checked

_ARCHIVES = {".tar": "/vsitar/", ".tar.gz": "/vsitar/", ".tgz": "/vsitar/", ".zip": "/vsizip/"}
_MTL_ENDINGS = ("mtl.txt", "mtl.json", "mtl.xml")
_LARGEST_MTL = 2**20
_PAN_BAND = 8
_ETM = {"Blue": 1, "Green": 2, "Red": 3, "NIR": 4, "SWIR 1": 5, "SWIR 2": 7}
_OLI = {"Coastal": 1, "Blue": 2, "Green": 3, "Red": 4, "NIR": 5, "SWIR 1": 6, "SWIR 2": 7}
_BAND_NUMBERS = {"7": _ETM, "8": _OLI, "9": _OLI}
_COLOURS = {"Red": gdal.GCI_RedBand, "Green": gdal.GCI_GreenBand, "Blue": gdal.GCI_BlueBand}
# KEY = value, "KEY": "value" or <KEY>value: USGS ships the same fields in all three forms.
_FIELD = re.compile(r'\b([A-Za-z]\w*)(?:"?\s*[=:]|>)[^\S\n]*["\'“”]?([^"\'“”<\n]*)')


class BandSet(Enum):
    TRUE_COLOUR = "True colour (red, green, blue)"
    VISIBLE_AND_NIR = "Blue, green, red, NIR"
    FALSE_COLOUR = "False colour (NIR, red, green)"
    SHORTWAVE = "Shortwave (SWIR 2, NIR, red)"
    SIX_BANDS = "Blue to SWIR 2 (six bands)"
    ALL = "All reflective 30 m bands but cirrus"


_NAMES = {
    BandSet.TRUE_COLOUR: ("Red", "Green", "Blue"),
    BandSet.VISIBLE_AND_NIR: ("Blue", "Green", "Red", "NIR"),
    BandSet.FALSE_COLOUR: ("NIR", "Red", "Green"),
    BandSet.SHORTWAVE: ("SWIR 2", "NIR", "Red"),
    BandSet.SIX_BANDS: tuple(_ETM),
    BandSet.ALL: tuple(_OLI),
}


@dataclass(frozen=True)
class ProductBand:
    path: str
    name: str
    colour: int


@dataclass(frozen=True)
class Product:
    name: str
    pan: str
    bands: Sequence[ProductBand]


def read_product(path: str, band_set: BandSet) -> Product:
    mtl = _find_mtl(path)
    fields = _read_fields(mtl, path)
    spacecraft = fields.get("SPACECRAFT_ID", "")
    if not spacecraft.upper().startswith("LANDSAT"):
        raise PanFuseError(
            f"{path} is not a Landsat MTL file: it names no Landsat spacecraft. "
            "Choose the product's ..._MTL.txt, or its .tar."
        )
    if (fields.get("PROCESSING_LEVEL") or fields.get("DATA_TYPE", "")).upper().startswith("L2"):
        raise PanFuseError(
            f"{path} is a Level-2 product, which has no panchromatic (PAN) band. Download the "
            "Level-1 product of the scene. To sharpen these bands with its B8, use panfuse:sharpen."
        )
    numbers = _BAND_NUMBERS.get(spacecraft[-1])
    if numbers is None:
        raise PanFuseError(
            f"{path} is from {spacecraft}, which has no panchromatic (PAN) band. "
            "Use a Landsat 7, 8 or 9 product."
        )
    names = [name for name in _NAMES[band_set] if name in numbers]
    # A composite without blue is shown as it stands, which a band tagged red would upset.
    colours = _COLOURS if "Blue" in names else {}
    bands = [
        ProductBand(
            _band_file(mtl, path, fields, numbers[name]),
            f"{name} (B{numbers[name]})",
            colours.get(name, gdal.GCI_Undefined),
        )
        for name in names
    ]
    name = fields.get("LANDSAT_PRODUCT_ID") or fields.get("LANDSAT_SCENE_ID") or path
    return Product(name, _band_file(mtl, path, fields, _PAN_BAND), bands)


def _find_mtl(path: str) -> str:
    prefix = next((vsi for end, vsi in _ARCHIVES.items() if path.lower().endswith(end)), None)
    if prefix is None or gdal.VSIStatL(path) is None:
        return path
    with checked(f"Cannot read {path}", "The archive is damaged or truncated: fetch it again."):
        members = gdal.ReadDirRecursive(prefix + path) or []
    visible = [member for member in members if not PurePosixPath(member).name.startswith(".")]
    for ending in _MTL_ENDINGS:
        found = [member for member in visible if member.lower().endswith(ending)]
        if len(found) > 1:
            raise PanFuseError(f"{path} holds several products. Unpack it, and choose one MTL.")
        if found:
            return f"{prefix}{path}/{found[0]}"
    raise PanFuseError(
        f"{path} holds no MTL file: it is truncated, or not a Landsat product. Fetch it again."
    )


def _read_fields(mtl: str, path: str) -> dict[str, str]:
    """The first value of each key. Level-2 files repeat keys further down, for their source."""
    with checked(f"Cannot read {path}", "Check the path."):
        handle = gdal.VSIFOpenExL(mtl, "rb", True)
        if handle is None:
            raise RuntimeError("it cannot be opened")
        data = bytes(gdal.VSIFReadL(1, _LARGEST_MTL, handle) or b"")
        gdal.VSIFCloseL(handle)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    text = "\n".join(data.decode(encoding, "replace").splitlines())
    return {key.upper(): value.strip() for key, value in reversed(_FIELD.findall(text))}


def _band_file(mtl: str, path: str, fields: dict[str, str], number: int) -> str:
    # Only the name counts: an MTL has no business pointing outside its own folder.
    name = PureWindowsPath(fields.get(f"FILE_NAME_BAND_{number}", "")).name
    if not name:
        raise PanFuseError(f"{path} lists no file for band {number}. Fetch the product again.")
    folder = mtl[: max(mtl.rfind("/"), mtl.rfind("\\")) + 1]
    present = gdal.ReadDir(folder or ".") or []
    for candidate in (name, *present):
        if candidate in present and candidate.lower() == name.lower():
            return folder + str(candidate)
    remedy = (
        "Put it beside the MTL file" if mtl == path else "The archive is truncated: fetch it again"
    )
    raise PanFuseError(
        f"{name} (band {number}), which {path} lists, is missing. {remedy}, or choose other bands."
    )
