"""Listing a zip or tar archive, which is recognised by its content and never unpacked."""

from __future__ import annotations

import html
import io
import struct
import tarfile
import uuid
from typing import IO, cast

from osgeo import gdal

from ..core.errors import PanFuseError
from ..raster.calls import checked
from .files import is_folder, name_of, opened

MAX_MEMBERS = 10_000
DOWNLOAD_AGAIN = "The archive is damaged or truncated: download it again."
_ZIP_END = b"PK\x05\x06"
_LONGEST_ZIP_END = 22 + 0xFFFF  # With a comment
_UNREADABLE = {b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR"}


def archive_members(path: str) -> list[str] | None:
    """GDAL's paths to the files in an archive, hidden ones left out. None if it is no archive."""
    if is_folder(path):
        return None
    with opened(path) as file:
        start = file.read(tarfile.BLOCKSIZE)
    if start.startswith(b"PK"):
        root = "/vsizip/" + _ending_in(path, ".zip")
        names = _zip_names(path, root)
    elif start.startswith(b"\x1f\x8b"):
        packed = _ending_in(path, ".tar.gz")
        root, names = f"/vsitar/{packed}", _tar_names(path, f"/vsigzip/{packed}")
    elif _is_tar_header(start):
        root, names = "/vsitar/" + _ending_in(path, ".tar"), _tar_names(path, path)
    else:
        for magic, kind in _UNREADABLE.items():
            if start.startswith(magic):
                raise PanFuseError(
                    f"{path} is packed with {kind}, which GDAL cannot read. Unpack it first."
                )
        return None
    names = [name.replace("\\", "/").removeprefix("./") for name in names]
    return sorted(f"{root}/{name}" for name in names if "/." not in f"/{name}" and name[-1:] != "/")


def _ending_in(path: str, ending: str) -> str:
    """GDAL tells an archive by its ending. One that is named otherwise gets an alias in memory."""
    if path.lower().endswith(ending):
        return path
    with opened(path) as file:
        size = file.seek(0, io.SEEK_END)
    region = (
        f'<Filename relative="0">{html.escape(path)}</Filename><RegionLength>{size}</RegionLength>'
    )
    alias = f"/vsimem/{uuid.uuid4().hex}/{name_of(path)}{ending}"
    xml = f"<Length>{size}</Length><SubfileRegion>{region}</SubfileRegion>"
    gdal.FileFromMemBuffer(alias, f"<VSISparseFile>{xml}</VSISparseFile>".encode())
    return f"/vsisparse/{alias}"


def _is_tar_header(block: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(block, "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def _zip_names(path: str, root: str) -> list[str]:
    with opened(path) as file:
        file.seek(max(file.seek(0, io.SEEK_END) - _LONGEST_ZIP_END, 0))
        _, found, end = file.read(_LONGEST_ZIP_END).rpartition(_ZIP_END)
    if not found or len(end) < 18:
        raise PanFuseError(f"{path} lacks the list of files that ends a zip. {DOWNLOAD_AGAIN}")
    _check_count(path, struct.unpack_from("<H", end, 6)[0])
    with checked(f"Cannot read {path}", DOWNLOAD_AGAIN):
        return [name for name in gdal.ReadDirRecursive(root) or [] if isinstance(name, str)]


def _tar_names(path: str, unpacked: str) -> list[str]:
    """Of a truncated tar, the files that are whole."""
    members: list[tarfile.TarInfo] = []
    with opened(unpacked, DOWNLOAD_AGAIN) as file:
        try:
            with tarfile.open(fileobj=cast(IO[bytes], file), mode="r:", errors="replace") as tar:
                for member in tar:
                    members.append(member)
                    _check_count(path, len(members))
        except tarfile.TarError:
            del members[-1:]
    return [member.name for member in members if member.isfile()]


def _check_count(path: str, count: int) -> None:
    if count > MAX_MEMBERS:
        raise PanFuseError(
            f"{path} holds more than {MAX_MEMBERS:,} files and folders, which is the limit for an "
            "archive, and far more than a product has. Unpack the product that you need."
        )
