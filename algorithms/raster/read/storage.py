"""The files behind a raster: which they are, how they are laid out, and who may read them when."""

from __future__ import annotations

import html
import os
import re
import threading
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from osgeo import gdal

from ...core.errors import PanFuseError
from ..calls import checked
from .dataset import open_dataset
from .layer import Layer

# Handles of other drivers may share the files behind them, even between two rasters: TIL, DIMAP
# and SENTINEL2 do. Two threads then get wrong pixels without an error, so all take turns.
SHARED_FILES = threading.RLock()
_JPEG_2000 = {"JP2OpenJPEG", "JP2KAK"}
_SEQUENTIAL = {"PNG", "JPEG", "GIF", "BIGGIF", "WEBP", "AAIGrid", "XYZ"}
_INDEPENDENT = {"GTiff", "COG", "NITF", "HFA", "ENVI", "EHdr", "GPKG", "VRT"}
_INDEPENDENT |= _JPEG_2000 | _SEQUENTIAL
_PLAIN_VRT = {"VRTSourcedRasterBand", "VRTDerivedRasterBand"}  # Warped and raw ones share too.
_LARGE_BLOCK = 512
_SOURCE = re.compile(r"<Source(?:Filename|Dataset)([^>]*)>([^<]*)<", re.IGNORECASE)


@dataclass(frozen=True)
class Storage:
    files: tuple[str, ...]  # With sidecars, and a VRT's sources, however nested
    drivers: frozenset[str]
    # Of the first file that holds pixels: a VRT's own blocks say nothing of its sources' strips.
    block: tuple[int, int]  # Rows and columns
    width: int
    compressed: bool

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> Storage:
        files: dict[str, None] = {}
        drivers, stored = set(), []
        waiting, visited, endings = [dataset], {dataset.GetDescription()}, set()
        while waiting:
            part = waiting.pop()
            with checked(f"Cannot open {part.GetDescription()}", "Check the files that it names."):
                files.update(dict.fromkeys(part.GetFileList() or []))
                drivers.add(driver := part.GetDriver().ShortName)
                text = (part.GetMetadata("xml:VRT") or [""])[0] if driver == "VRT" else ""
            if driver != "VRT":
                stored.append(part)
            drivers |= set(re.findall(r'subClass="(\w+)"', str(text))) - _PLAIN_VRT
            for path in _sources(str(text), part.GetDescription()):
                # One file of a mosaic stands for all with its ending, unless they are VRTs too.
                ending = (path.partition(":")[0] * (":" in path), os.path.splitext(path)[1])
                if path in visited or ending in endings:
                    continue
                visited.add(path)
                try:
                    waiting.append(open_dataset(Layer(path)))
                except PanFuseError:  # Reading will tell, if that source is ever needed.
                    drivers.add("unknown")
                    continue
                if waiting[-1].GetDriver().ShortName != "VRT":
                    endings.add(ending)
        first = next((part for part in stored if part.RasterCount), dataset)
        cols, rows = first.GetRasterBand(1).GetBlockSize()
        is_tiff = first.GetDriver().ShortName == "GTiff"
        compressed = not is_tiff or bool(first.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE"))
        return cls(tuple(files), frozenset(drivers), (rows, cols), first.RasterXSize, compressed)

    @property
    def striped(self) -> bool:
        return self.block[1] >= self.width

    @property
    def costly_to_reread(self) -> bool:
        return self.striped or self.compressed

    @property
    def large_blocks(self) -> bool:
        """Compressed, and so large that a small window costs many times its size."""
        return self.compressed and min(self.block) >= _LARGE_BLOCK

    def turns(self) -> AbstractContextManager[Any]:
        """What a thread must hold while it uses a handle on the raster."""
        if self.drivers - _INDEPENDENT:
            return SHARED_FILES
        # Each handle would decode such a file from its start. Beside JPEG 2000, that is cheap.
        packed = any(path.startswith(("/vsizip", "/vsigz")) for path in self.files)
        if self.drivers & _SEQUENTIAL or (packed and not self.drivers & _JPEG_2000):
            return threading.Lock()
        return nullcontext()


def _sources(vrt: str, own_path: str) -> list[str]:
    """From the XML, since GDAL's list of files leaves out subdatasets."""
    paths = []
    for attributes, name in _SOURCE.findall(vrt):
        folder = os.path.dirname(own_path) if 'relativetovrt="1"' in attributes.lower() else ""
        path = os.path.join(folder, html.unescape(name))
        paths.append(path if path.startswith("/vsi") or not folder else os.path.normpath(path))
    return paths
