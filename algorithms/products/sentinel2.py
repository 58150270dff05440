"""A Sentinel-2 tile of Level 1C or 2A: a product as ESA ships it, or a folder of band files."""

from __future__ import annotations

import os
import re
from enum import Enum

from ..core.errors import PanFuseError
from ..core.feedback import Feedback
from .files import folder_of, name_of
from .mtd import Mtd
from .product import Channel, Product, ProductBand
from .sentinel2_files import TileFiles
from .sentinel2_offset import Offset, report_unknown, scalings

# In the order in which the metadata numbers them. It has each spacecraft's exact centres.
_CHANNELS = (
    Channel("B1", "Coastal", 443, 20, 60),
    Channel("B2", "Blue", 490, 65, 10),
    Channel("B3", "Green", 560, 35, 10),
    Channel("B4", "Red", 665, 30, 10),
    Channel("B5", "Red edge 1", 705, 15, 20),
    Channel("B6", "Red edge 2", 740, 15, 20),
    Channel("B7", "Red edge 3", 783, 20, 20),
    Channel("B8", "NIR", 842, 115, 10),
    Channel("B8A", "Narrow NIR", 865, 20, 20),
    Channel("B9", "Water vapour", 945, 20, 60),
    Channel("B10", "Cirrus", 1375, 30, 60),
    Channel("B11", "SWIR 1", 1610, 90, 20),
    Channel("B12", "SWIR 2", 2190, 180, 20),
)
_NUMBER = {channel.code: number for number, channel in enumerate(_CHANNELS)}
_SHARP = ("B2", "B3", "B4", "B8")
_DARKEST = ("B4", "B12")


class BandSet(Enum):
    TWELVE = "Twelve bands (all but B10)"
    TEN = "Ten bands (those of 10 and 20 m)"
    THIRTEEN = "Thirteen bands (with B10, which only Level-1C has)"
    SHORTWAVE = "Shortwave (B12, B8A, B4)"
    AGRICULTURE = "Agriculture (B11, B8, B2)"
    RED_EDGE = "Red edge (B7, B6, B5)"


_CODES = {
    BandSet.TWELVE: tuple(code for code in _NUMBER if code != "B10"),
    BandSet.TEN: tuple(channel.code for channel in _CHANNELS if channel.metres < 60),
    BandSet.THIRTEEN: tuple(_NUMBER),
    BandSet.SHORTWAVE: ("B12", "B8A", "B4"),
    BandSet.AGRICULTURE: ("B11", "B8", "B2"),
    BandSet.RED_EDGE: ("B7", "B6", "B5"),
}


def read_sentinel2(
    path: str, band_set: BandSet, physical: bool, offset: Offset, feedback: Feedback
) -> Product:
    """If `physical`, every band has a scaling."""
    tile = TileFiles.find(path if path.startswith("/vsi") else os.path.abspath(path))
    mtd, codes = Mtd.find(tile), _CODES[band_set]
    looked_for = {code: tile.path(_CHANNELS[_NUMBER[code]]) for code in (*codes, *_SHARP)}
    paths = {code: found for code, found in looked_for.items() if found}
    _check_complete(path, codes, [code for code in looked_for if code not in paths], feedback)

    dark = [paths[code] for code in _DARKEST if code in paths] or list(paths.values())
    known = scalings(tile, mtd, [_NUMBER[code] for code in paths], dark, offset, feedback)
    if known is None:
        report_unknown(path, physical, feedback)

    def band(code: str) -> ProductBand:
        number = _NUMBER[code]
        centre = (mtd and mtd.wavelength(number)) or _CHANNELS[number].centre
        channel = _CHANNELS[number]._replace(centre=centre)
        return ProductBand(paths[code], channel, known[number] if known else None)

    sharp, bands = ([band(code) for code in group if code in paths] for group in (_SHARP, codes))
    return Product((mtd and mtd.name) or _name(tile), sharp, bands)


def _check_complete(
    path: str, wanted: tuple[str, ...], missing: list[str], feedback: Feedback
) -> None:
    no_sharp = set(_SHARP) <= set(missing)
    needed = [code for code in missing if code != "B10" and (code in wanted or no_sharp)]
    if needed:
        listed = ", ".join(
            f"{code} ({_CHANNELS[_NUMBER[code]].metres:g} m)".replace("B", "B0", len(code) == 2)
            for code in needed
        )
        raise PanFuseError(
            f"These bands are missing from {path}: {listed}. Download them too, or choose other "
            "Bands (BAND_SET)."
        )
    if "B10" in missing:
        feedback.warning(
            f"{path} has no B10, as no Level-2A product has. The result holds the twelve others."
        )
    if unused := [code for code in missing if code in _SHARP]:
        feedback.warning(
            f"These 10 m bands are missing from {path}: {', '.join(unused)}. "
            "With them, the result would be more accurate."
        )


def _name(tile: TileFiles) -> str:
    folder = tile.folder
    if tile.in_safe_folder:
        folder = folder_of(folder)
    return tile.stem or re.sub(r"(?i)(\.zip|\.tar|\.gz|\.tgz)+$", "", name_of(folder))
