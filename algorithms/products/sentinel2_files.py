"""Finding the band files of one Sentinel-2 tile, in ESA's layouts and the cloud archives'.

Files are told by their names, not by the list in the metadata: its tags have changed three times,
and archives that convert the files keep ESA's list.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.errors import PanFuseError
from .archive import archive_members
from .files import entries, folder_of, is_folder, name_of
from .product import Channel

# STAC's common names, as Earth Search uses them for files
_COMMON_NAMES = {
    "coastal": "B1",
    "blue": "B2",
    "green": "B3",
    "red": "B4",
    "nir": "B8",
    "nir08": "B8A",
    "rededge1": "B5",
    "rededge2": "B6",
    "rededge3": "B7",
    "nir09": "B9",
    "cirrus": "B10",
    "rededge071": "B5",
    "rededge075": "B6",
    "rededge078": "B7",
    "swir16": "B11",
    "swir22": "B12",
}
_BAND_FILE = re.compile(
    rf"(?i)(?P<before>.*[-_. ]|)(?P<band>B(?:0?8A|0?[1-9]|1[0-2])|{'|'.join(_COMMON_NAMES)})"
    r"(?:[-_.](?P<metres>[126]0)m)?(?P<after>[-_. ].*|)\.(?:jp2|tiff?|vrt|img)"
)
_RESOLUTION = re.compile(r"(?i)R?([126]0)m")
_ON_THE_WAY = re.compile(rf"{_RESOLUTION.pattern}|.*\.SAFE|GRANULE|IMG_DATA")
# Masks and previews carry band names too, and Landsat's band numbers mean other bands.
_OTHER_FOLDERS = ("qi_data", "aux_data", "qi", "preview", "masks")
_OTHER_FILES = re.compile(r"(?i)(.*_)?MSK_|L[CEOT]0?\d")
_DEEPEST = 6


class BandFile(NamedTuple):
    path: str
    code: str
    metres: int | None  # If its name or its folder says so
    scene: tuple[str, str]  # The folder, and what its name shares with the other bands

    @classmethod
    def of(cls, path: str) -> BandFile | None:
        name, folder = name_of(path), folder_of(path)
        parts = _BAND_FILE.fullmatch(name)
        if not parts or _OTHER_FILES.match(name) or name_of(folder).lower() in _OTHER_FOLDERS:
            return None
        code = _COMMON_NAMES.get(parts["band"].lower()) or f"B{parts['band'][1:].lstrip('0')}"
        metres = parts["metres"]
        if resolution := _RESOLUTION.fullmatch(name_of(folder)):
            folder, metres = folder_of(folder), metres or resolution[1]
        shared = (parts["before"] + parts["after"]).strip("-_. ")
        return cls(path, code.upper(), int(metres) if metres else None, (folder, shared))


@dataclass(frozen=True)
class TileFiles:
    given: str
    folder: str  # Of the band files, or of their R10m, R20m and R60m
    stem: str  # What their names share
    files: Sequence[BandFile]

    @classmethod
    def find(cls, given: str) -> TileFiles:
        """From an archive, a folder, or any file in that folder."""
        paths, chosen = archive_members(given), BandFile.of(given)
        if paths is None:
            folder = given if is_folder(given) else folder_of(given)
            if _RESOLUTION.fullmatch(name_of(folder)):
                folder = folder_of(folder)
            paths = list(_walk(folder, _DEEPEST))
        scenes: dict[tuple[str, str], list[BandFile]] = {}
        for file in filter(None, map(BandFile.of, paths)):
            if chosen is None or chosen.scene == file.scene:
                scenes.setdefault(file.scene, []).append(file)
        # A lone file such as ndvi_red.tif is not another scene.
        found = [files for files in scenes.values() if len(files) > 1] or list(scenes.values())
        if not found:
            raise PanFuseError(
                f"No Sentinel-2 band files were found with {given}. Choose the product's zip, its "
                ".SAFE folder or MTD file, or a folder of files named like B02.tif or blue.tif."
            )
        if len(found) > 1:
            examples = " and ".join(files[0].path for files in found[:2])
            raise PanFuseError(
                f"{given} holds {len(found)} granules or scenes, and one is sharpened at a time. "
                "Choose any band file of the one that you want, after unpacking it if it is in an "
                f"archive. Two of them have the files {examples}."
            )
        return cls(given, *found[0][0].scene, found[0])

    @property
    def in_safe_folder(self) -> bool:
        return name_of(self.folder).upper() == "IMG_DATA"

    def path(self, channel: Channel) -> str | None:
        """Level 2A holds resampled copies too. A finer one can stand in, but no coarser one."""
        sized = [(file.metres or channel.metres, file) for file in self.files]
        usable = [
            item for item in sized if item[1].code == channel.code and item[0] <= channel.metres
        ]
        nearest = max((metres for metres, _ in usable), default=None)
        paths = [file.path for metres, file in usable if metres == nearest]
        if len(paths) > 1:
            raise PanFuseError(
                f"Both {paths[0]} and {paths[1]} could be band {channel.code}. "
                "Move one of them to another folder."
            )
        return paths[0] if paths else None


def _walk(folder: str, depth: int) -> Iterator[str]:
    """Only into the folders that a product has: the one given may be all of a user's downloads."""
    for path in entries(folder):
        leads_on = _ON_THE_WAY.fullmatch(name_of(path)) or name_of(folder).upper() == "GRANULE"
        if depth and leads_on and is_folder(path):
            yield from _walk(path, depth - 1)
        else:
            yield path
