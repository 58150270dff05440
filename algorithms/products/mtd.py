"""A Sentinel-2 product's metadata file, MTD_MSIL1C.xml or MTD_MSIL2A.xml."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass

from ..core.errors import PanFuseError
from .files import entries, folder_of, name_of, number, read_text
from .sentinel2_files import TileFiles

_NAME = re.compile(r"(?i).*(MTD_(MSI|SAF)L|metadata).*\.xml")
_ESA_NAME = re.compile(r"(?i).*MTD_(MSI|SAF)L[12].*\.xml")
_ROOT = re.compile(r"(?i)<(/?)(?:\w+:)?Level-\w+_User_Product\b")
_DATED_TILE = re.compile(r"T\d\d[A-Z]{3}_\d{8}T\d{6}")


@dataclass(frozen=True)
class Mtd:
    """Bands are numbered from 0 in the order of wavelength, B10 included at either level."""

    path: str
    xml: str

    @classmethod
    def find(cls, tile: TileFiles) -> Mtd | None:
        folder = tile.folder
        if tile.in_safe_folder:  # PRODUCT.SAFE/GRANULE/TILE/IMG_DATA
            folder = folder_of(folder_of(folder_of(folder)))
        paths = [path for path in entries(folder) if _NAME.fullmatch(name_of(path))]
        for path in [tile.given] * tile.given.lower().endswith(".xml") + paths:
            xml = re.sub(r"(?s)<!--.*?(-->|$)", "", read_text(path))
            ends = set(_ROOT.findall(xml))
            if ends == {"", "/"} and (tile.in_safe_folder or _can_describe(xml, tile)):
                return cls(path, xml)
            if ends != {"", "/"} and (ends or _ESA_NAME.fullmatch(name_of(path))):
                raise PanFuseError(f"{path} is damaged or truncated. Download the product again.")
        return None

    @property
    def name(self) -> str:
        return re.sub(r"(?i)\.SAFE$", "", self._text("PRODUCT_URI(?:_2A)?") or "")

    @property
    def baseline(self) -> float | None:
        found = re.fullmatch(r"\d+\.\d+", self._text("PROCESSING_BASELINE") or "")
        return float(found[0]) if found else None

    @property
    def quantification(self) -> float | None:
        """The stored value of a reflectance of 1, less the offset."""
        text = self._text("(?:L2A_BOA_|BOA_)?QUANTIFICATION_VALUE")
        value = None if text is None else number(text, "QUANTIFICATION_VALUE", self.path)
        if value is not None and value <= 0:
            raise PanFuseError(
                f"QUANTIFICATION_VALUE in {self.path} is {text}, but must be above zero. "
                "Use the file as it was downloaded."
            )
        return value

    def offset(self, band: int) -> float | None:
        """What is to be added to the stored values. None if that should be stated, but is not."""
        text = self._text("(?:RADIO|BOA)_ADD_OFFSET", _band_id(band))
        if text is not None:
            return number(text, "The radiometric offset", self.path)
        return None if (self.baseline or 0) >= 4 or "ADD_OFFSET" in self.xml else 0.0

    def wavelength(self, band: int) -> float | None:
        """The band's centre on this spacecraft, in nanometres."""
        start = re.search(rf"(?i)<Spectral_Information\b{_band_id(band)}", self.xml)
        part = self.xml[start.end() :].partition("Spectral_Information")[0] if start else ""
        centre = re.search(r"(?i)<CENTRAL\b[^<>]*>\s*(\d+(?:\.\d+)?)\s*<", part)
        return float(centre[1]) if centre else None

    def _text(self, tag: str, attributes: str = "") -> str | None:
        found = re.search(rf"(?i)<(?:\w+:)?{tag}\b{attributes}[^<>]*>([^<]*)", self.xml)
        return html.unescape(found[1]).strip() if found else None


def _band_id(band: int) -> str:
    return rf"""[^<>]*\bband_?id\s*=\s*["']{band}["']"""


def _can_describe(xml: str, tile: TileFiles) -> bool:
    """A folder of loose files may hold the metadata of another scene."""
    ours, listed = _DATED_TILE.search(tile.stem), _DATED_TILE.findall(xml)
    return not ours or not listed or ours[0] in listed
