"""Small files and folders, wherever GDAL can reach them: on disk, in an archive or remote."""

from __future__ import annotations

import codecs
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from osgeo import gdal

from ..core.errors import PanFuseError
from ..raster.calls import checked

_LARGEST_TEXT = 4 * 2**20
_CHECK_THE_PATH = "Check the path, and that you may read it."


class _File(io.RawIOBase):
    def __init__(self, handle: Any) -> None:
        self._handle = handle

    def read(self, size: int = -1) -> bytes:
        return bytes(gdal.VSIFReadL(1, min(size, _LARGEST_TEXT), self._handle) or b"")

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        gdal.VSIFSeekL(self._handle, offset, whence)
        return self.tell()

    def tell(self) -> int:
        return int(gdal.VSIFTellL(self._handle))


@contextmanager
def opened(path: str, remedy: str = _CHECK_THE_PATH) -> Iterator[_File]:
    with checked(f"Cannot read {path}", remedy):
        handle = gdal.VSIFOpenExL(path, "rb", True)
        if handle is None:
            raise RuntimeError("it is missing, or cannot be opened")
        try:
            yield _File(handle)
        finally:
            gdal.VSIFCloseL(handle)


def read_text(path: str) -> str:
    """A metadata file, in whichever encoding and line endings an editor has left it."""
    with opened(path) as file:
        data = file.read(_LARGEST_TEXT)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    return "\n".join(data.decode(encoding, "replace").splitlines())


def number(text: str, key: str, path: str) -> float:
    """The value `text` of the field `key` in the metadata file `path`."""
    try:
        value = float(text.replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise PanFuseError(
            f"{key} in {path} is {text!r}, but must be a number with a decimal point. "
            "Use the file as it was downloaded."
        )
    return value


def is_folder(path: str) -> bool:
    with checked(f"Cannot read {path}", _CHECK_THE_PATH):
        status = gdal.VSIStatL(path)
    return status is not None and bool(status.IsDirectory())


def entries(folder: str) -> list[str]:
    """The paths of a folder's files and folders, hidden ones left out."""
    with checked(f"Cannot read {folder}", _CHECK_THE_PATH):
        names = gdal.ReadDir(folder) or []
    start = folder if folder.endswith(("/", "\\")) else f"{folder}/"
    # GDAL hands over a name that is not UTF-8 as bytes. No product has such a name.
    return sorted(start + name for name in names if isinstance(name, str) and name[:1] != ".")


def name_of(path: str) -> str:
    return path.replace("\\", "/").rstrip("/").rpartition("/")[2]


def folder_of(path: str) -> str:
    path = path.rstrip("/\\")
    start = path[: len(path) - len(name_of(path))]
    return start[:-1] or start or "."
