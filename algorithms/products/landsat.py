"""A Landsat product of Level 1 or 2, from its MTL file, its folder or its archive."""

from __future__ import annotations

import math
import re
from enum import Enum

from ..core.errors import PanFuseError
from .archive import archive_members
from .files import is_folder, name_of
from .mtl import Mtl
from .product import Channel, Product, ProductBand, Scaling

_PAN_FIELD = "Band 8 for a Level-2 product (PAN)"
_TM = (
    Channel("B1", "Blue", 485, 70, 30),
    Channel("B2", "Green", 560, 80, 30),
    Channel("B3", "Red", 660, 60, 30),
    Channel("B4", "NIR", 835, 130, 30),
    Channel("B5", "SWIR 1", 1650, 200, 30),
    Channel("B7", "SWIR 2", 2220, 260, 30),
)
_OLI = (
    Channel("B1", "Coastal", 443, 16, 30),
    Channel("B2", "Blue", 482, 60, 30),
    Channel("B3", "Green", 561, 57, 30),
    Channel("B4", "Red", 655, 37, 30),
    Channel("B5", "NIR", 865, 28, 30),
    Channel("B6", "SWIR 1", 1609, 85, 30),
    Channel("B7", "SWIR 2", 2201, 187, 30),
)
_TIRS = (
    Channel("B10", "Thermal 1", 10895, 590, 100),
    Channel("B11", "Thermal 2", 12005, 1010, 100),
)
_ETM_THERMAL = (
    Channel("B6_VCID_1", "Thermal, low gain", 11450, 2100, 60),
    Channel("B6_VCID_2", "Thermal, high gain", 11450, 2100, 60),
)
# By the spacecraft's number: its reflective, thermal and panchromatic bands
_SENSORS = {
    **dict.fromkeys("45", (_TM, (Channel("B6", "Thermal", 11450, 2100, 120),), None)),
    "7": (_TM, _ETM_THERMAL, Channel("B8", "Panchromatic", 710, 380, 15)),
    **dict.fromkeys("89", (_OLI, _TIRS, Channel("B8", "Panchromatic", 590, 172, 15))),
}
_PRODUCT_ID = re.compile(r"(?i)L[COE]0\d_L\w{3}_\d{6}_(\d{8})_")


class BandSet(Enum):
    TRUE_COLOUR = "True colour (red, green, blue)"
    VISIBLE_AND_NIR = "Blue, green, red, NIR"
    FALSE_COLOUR = "False colour (NIR, red, green)"
    SHORTWAVE = "Shortwave (SWIR 2, NIR, red)"
    SIX_BANDS = "Blue to SWIR 2 (six bands)"
    ALL = "All reflective 30 m bands but cirrus"
    THERMAL = "Thermal (sharpened to 30 m by the reflective bands)"


_TITLES = {
    BandSet.TRUE_COLOUR: ("Red", "Green", "Blue"),
    BandSet.VISIBLE_AND_NIR: ("Blue", "Green", "Red", "NIR"),
    BandSet.FALSE_COLOUR: ("NIR", "Red", "Green"),
    BandSet.SHORTWAVE: ("SWIR 2", "NIR", "Red"),
    BandSet.SIX_BANDS: tuple(channel.title for channel in _TM),
    BandSet.ALL: tuple(channel.title for channel in _OLI),
}
# For thermal bands. Over snow and cloud the visible bands differ by little but noise: weighed
# against each other, several of them would speckle the result.
_GUIDES = ("Blue", "NIR", "SWIR 1", "SWIR 2")


def read_landsat(
    path: str, band_set: BandSet, physical: bool = False, pan: str | None = None
) -> Product:
    """If `physical`, every band to write has a scaling. `pan` is band 8, or a product with it."""
    mtl = _landsat_mtl(path)
    spacecraft = mtl.text("SPACECRAFT_ID")
    reflective, thermal, panchromatic = _SENSORS.get(spacecraft[-1], ((), (), None))
    name = _name(mtl)
    # Level-1 counts get no scale tags: QGIS would show other values than the product's files do.
    scaled = physical or _is_level_2(mtl)
    if band_set is BandSet.THERMAL and thermal:
        sharp = [_reflective(mtl, channel, False) for channel in _titled(reflective, _GUIDES)]
        if _is_level_2(mtl):
            return Product(name, sharp, [_surface_temperature(mtl, thermal[0])])
        return Product(name, sharp, [_thermal(mtl, channel, scaled) for channel in thermal])
    if panchromatic is None:
        raise PanFuseError(
            f"{path} is from {spacecraft}, which has no panchromatic (PAN) band. "
            "Use a Landsat 7, 8 or 9 product."
        )
    sharp = [ProductBand(_own_pan(mtl) if pan is None else _given_pan(mtl, pan), panchromatic)]
    chosen = _titled(reflective, _TITLES[band_set])
    return Product(name, sharp, [_reflective(mtl, channel, scaled) for channel in chosen], True)


def _titled(channels: tuple[Channel, ...], titles: tuple[str, ...]) -> list[Channel]:
    return [channel for title in titles for channel in channels if channel.title == title]


def _landsat_mtl(path: str) -> Mtl:
    mtl = Mtl.read(path)
    if not mtl.text("SPACECRAFT_ID").upper().startswith("LANDSAT"):
        raise PanFuseError(
            f"{path} is not a Landsat MTL file: it names no Landsat spacecraft. "
            "Choose the product's ..._MTL.txt, or its .tar."
        )
    return mtl


def _name(mtl: Mtl) -> str:
    return mtl.text("LANDSAT_PRODUCT_ID", "LANDSAT_SCENE_ID") or name_of(mtl.given)


def _is_level_2(mtl: Mtl) -> bool:
    return mtl.text("PROCESSING_LEVEL", "DATA_TYPE").upper().startswith("L2")


def _own_pan(mtl: Mtl) -> str:
    # A Level-2 MTL names the band 8 of its source, which the user may have put beside it.
    if _is_level_2(mtl) and not mtl.find_band("8"):
        raise PanFuseError(
            f"{mtl.given} is a Level-2 product, which has no panchromatic (PAN) band. Download "
            f"{mtl.listed_name('8') or 'band 8'} of the scene's Level-1 product, and choose it as "
            f"{_PAN_FIELD}."
        )
    return mtl.band_file("8")


def _given_pan(mtl: Mtl, pan: str) -> str:
    is_mtl = re.search(r"(?i)\.(txt|json|xml)$", pan)
    if is_mtl or is_folder(pan) or archive_members(pan) is not None:
        pan = _own_pan(_landsat_mtl(pan))
    band = re.search(r"(?i)_B(\d+)\.\w+$", pan)
    if band and int(band[1]) != 8:
        raise PanFuseError(f"{pan} is band {band[1]}. Choose band 8 as {_PAN_FIELD}.")
    ours, theirs = _PRODUCT_ID.match(_name(mtl)), _PRODUCT_ID.match(name_of(pan))
    if ours and theirs and ours[1] != theirs[1]:
        raise PanFuseError(
            f"{pan} was acquired on another day than {_name(mtl)}, and would add that day's "
            f"clouds and crops. Choose band 8 of the same scene as {_PAN_FIELD}."
        )
    return pan


def _reflective(mtl: Mtl, channel: Channel, scaled: bool) -> ProductBand:
    band = channel.code[1:]
    path = mtl.band_file(band)
    if not scaled:
        return ProductBand(path, channel)
    sine = 1.0 if _is_level_2(mtl) else math.sin(math.radians(mtl.number("SUN_ELEVATION")))
    if sine <= 0:
        raise PanFuseError(
            f"{mtl.given} was acquired at night, so it has no reflectance. "
            "Leave Units (UNITS) at the stored values."
        )
    scale, offset = _terms(mtl, "REFLECTANCE", band)
    return ProductBand(path, channel, Scaling(scale / sine, offset / sine))


def _thermal(mtl: Mtl, channel: Channel, scaled: bool) -> ProductBand:
    band = channel.code[1:]
    path = mtl.band_file(band)
    if not scaled:
        return ProductBand(path, channel)
    planck = mtl.number(f"K1_CONSTANT_BAND_{band}"), mtl.number(f"K2_CONSTANT_BAND_{band}")
    return ProductBand(path, channel, Scaling(*_terms(mtl, "RADIANCE", band), "K", planck))


def _surface_temperature(mtl: Mtl, measured: Channel) -> ProductBand:
    band = f"ST_{measured.code.partition('_')[0]}"
    channel = measured._replace(code=band, title="Surface temperature")
    return ProductBand(
        mtl.band_file(band), channel, Scaling(*_terms(mtl, "TEMPERATURE", band), "K")
    )


def _terms(mtl: Mtl, quantity: str, band: str) -> tuple[float, float]:
    scale, offset = (mtl.number(f"{quantity}_{term}_BAND_{band}") for term in ("MULT", "ADD"))
    if scale <= 0:  # As in scenes for which the thermal instrument could not be calibrated
        raise PanFuseError(
            f"{mtl.given} has no calibration for band {band}: {quantity}_MULT_BAND_{band} is "
            f"{scale:g}. Use another scene, or leave Units (UNITS) at the stored values."
        )
    return scale, offset
