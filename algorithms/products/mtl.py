"""A Landsat product's MTL file, in any of its three forms."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ..core.errors import PanFuseError
from .archive import archive_members
from .files import entries, folder_of, is_folder, name_of, number, read_text

_ENDINGS = ("mtl.txt", "mtl.json", "mtl.xml")
# KEY = value, "KEY": "value" or <KEY>value
_FIELD = re.compile(r'\b([A-Za-z]\w*)(?:"?\s*[=:]|>)[^\S\n]*["\'“”]?([^"\'“”<\n]*)')
_GROUP = re.compile(r"(?i)(?=\b(?:LEVEL[12]_|PRODUCT_CONTENTS|IMAGE_ATTRIBUTES))")


@dataclass(frozen=True)
class Mtl:
    given: str  # What the user chose: the file itself, its folder or its archive
    fields: Mapping[str, str]
    files: Mapping[str, str]  # The paths of the files beside it, by their names in lower case
    packed: bool

    @classmethod
    def read(cls, given: str) -> Mtl:
        members = archive_members(given)
        if members is None and not is_folder(given):
            path, beside = given, entries(folder_of(given))
        else:
            listed = entries(given) if members is None else members
            path = _only_mtl(given, listed)
            beside = [item for item in listed if folder_of(item) == folder_of(path)]
        files = {name_of(item).lower(): item for item in beside}
        return cls(given, _fields(read_text(path)), files, members is not None)

    def text(self, *keys: str) -> str:
        """The first of these fields that has a value."""
        return next((self.fields[key] for key in keys if self.fields.get(key)), "")

    def number(self, key: str) -> float:
        if not self.text(key):
            raise PanFuseError(
                f"{self.given} does not state {key}, so its values cannot be converted. Download "
                "the scene from Collection 2, or leave Units (UNITS) at the stored values."
            )
        return number(self.text(key).rstrip(", "), key, self.given)

    def listed_name(self, band: str) -> str:
        # Only the name counts: an MTL has no business pointing outside its own folder.
        return name_of(self.text(f"FILE_NAME_BAND_{band}"))

    def find_band(self, band: str) -> str | None:
        return self.files.get(self.listed_name(band).lower())

    def band_file(self, band: str) -> str:
        if path := self.find_band(band):
            return path
        if not self.listed_name(band):
            raise PanFuseError(
                f"{self.given} lists no file for band {band}. Choose other Bands (BAND_SET), or "
                "download a product that has it."
            )
        remedy = "Put it beside the MTL file"
        if self.packed:
            remedy = "The archive may be truncated: download it again"
        raise PanFuseError(
            f"{self.listed_name(band)} (band {band}), which {self.given} lists, is missing. "
            f"{remedy}, or choose other Bands (BAND_SET)."
        )


def _only_mtl(given: str, paths: list[str]) -> str:
    for ending in _ENDINGS:
        found = [path for path in paths if path.lower().endswith(ending)]
        if len(found) > 1:
            raise PanFuseError(
                f"{given} holds several products. Choose the MTL file of one of them, after "
                "unpacking it if it is in an archive."
            )
        if found:
            return found[0]
    raise PanFuseError(
        f"{given} holds no MTL file: it is incomplete, or not a Landsat product. Download it again."
    )


def _fields(text: str) -> dict[str, str]:
    """A Level-2 file repeats many keys for its Level-1 source. Its own values win."""
    groups = sorted(_GROUP.split(text), key=lambda group: group.upper().startswith("LEVEL1_"))
    found = [field for group in groups for field in _FIELD.findall(group)]
    return {key.upper(): value.strip() for key, value in reversed(found)}
