"""An output from first check to last rename: room, format, overviews, conversion."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import PanFuseError
from ...core.feedback import Feedback
from ...core.window import Window
from ..calls import checked, succeeded
from ..read.dataset import bands_of, read_band
from .formats import is_on, listed, require_size
from .sidecars import overriding_sidecars
from .spectrum import complete_header
from .staging import refuse_foreign_sidecars, require_name, require_room, staged, writing
from .writer import Layout, Writer

_BEST_COMPRESSION = 4  # Imagery seldom packs tighter, so less room than that will not do.
_SMALLEST_OVERVIEW = 256
_MOST_CACHED = 64 * 2**20
_FORMAT_REMEDY = (
    "Write a GeoTIFF, choose other bands (BANDS) or another data type (DATA_TYPE), "
    "or stretch to 8 bits (STRETCH=1)."
)


@contextmanager
def create(
    target: os.PathLike[str] | str, layout: Layout, inputs: Sequence[str], feedback: Feedback
) -> Iterator[Writer]:
    """A writer whose file takes the name `target` only if the block ends well.

    Whatever can be known to fail (the folder, the format, the room) fails before the block starts.
    `feedback` shows the work that follows it: overviews, and conversion to another format.
    """
    name = os.fspath(target)
    driver, options = layout.options.driver_for(Path(name)), layout.options.options_for(Path(name))
    if driver == "GPKG" and layout.encoding.dtype.kind == "f":
        options["TILE_FORMAT"] = "TIFF"  # The only kind of tile that holds real numbers
    require_size(driver, layout.grid.shape, name)
    if is_on(options.pop("APPEND_SUBDATASET", None)) and os.path.exists(name):
        raise PanFuseError(
            f"APPEND_SUBDATASET asks to add to {name}, but PanFuse only writes whole files. "
            "Choose a new file name."
        )
    with staged(name, inputs) as path:
        scratch = path.parent / ".parts"
        with writing(name):
            scratch.mkdir()
        require_room(scratch, name, _room_needed(layout, driver, options))
        warnings = []
        if driver != "GTiff":
            require_name(scratch / f"{path.name}.aux.xml", name)  # It holds the tags.
            warnings = _try_format(scratch / "trial", name, layout, driver, options)
            written = [part.name for part in (scratch / "trial").iterdir()]
            refuse_foreign_sidecars(written, path.parent.with_name(path.name), inputs)
        if driver == "HFA":  # Converting to it would fill GDAL's cache. It records its own name.
            writer = Writer(path, name, layout, options, driver)
        else:
            writer = Writer(
                scratch / "draft.tif", name, layout, options if driver == "GTiff" else {}
            )
        for warning in dict.fromkeys(warnings + writer.warnings):
            if "option" in warning:
                feedback.warning(f"Ignored in Creation options (CREATION_OPTIONS): {warning}")
        try:
            yield writer
            writer.finish()
            _complete(writer, path, name, layout, driver, options, feedback)
            writer.close()
        finally:
            with suppress(PanFuseError):  # After a failure, the first error is the one to tell.
                writer.close()
        if driver == "GTiff":
            with writing(name):
                for part in scratch.glob("draft*"):
                    old, new = (
                        ("draft.tif", path.name) if ".tif" in part.name else ("draft", path.stem)
                    )
                    part.replace(path.with_name(part.name.replace(old, new, 1)))
        elif driver == "ENVI":
            with writing(name):
                complete_header(path, layout.bands)
        written = [part.name for part in path.parent.iterdir()]
        feedback.check()
    for sidecar in overriding_sidecars(Path(name)):
        if sidecar.name not in written:
            feedback.warning(
                f"GDAL will apply {sidecar.name} to {name}, although it was not made for it. It "
                "may be a vendor's or another file's, so it is left alone. Move one of the two."
            )


def _complete(
    writer: Writer,
    path: Path,
    name: str,
    layout: Layout,
    driver: str,
    options: Mapping[str, str],
    feedback: Feedback,
) -> None:
    try:
        with writing(name):
            result, converting = writer.dataset, feedback.part(0, 0.9)
            if driver == "COG":  # Left to the driver, the overviews would fill GDAL's cache.
                _build_overviews(result, feedback.part(0, 0.2))
                converting = feedback.part(0.2, 1)
            if driver not in ("GTiff", "HFA"):
                report = _reporter(converting, result)
                view = _view(result, layout, driver, writer.has_nodata)
                result = _convert(view, path, driver, options, report)
                del view
                result.FlushCache()
            single_tile = driver == "GPKG" and max(layout.grid.shape) <= _SMALLEST_OVERVIEW
            if layout.options.overviews and driver != "COG" and not single_tile:
                _build_overviews(result, feedback)
            del result  # Closing writes too, so it has to happen inside this check.
    finally:
        feedback.check()  # GDAL reports a cancel as a failure.


def _try_format(
    folder: Path,
    name: str,
    layout: Layout,
    driver: str,
    options: Mapping[str, str],
) -> list[str]:
    """Convert a few pixels, to learn now whether the format holds them. Returns GDAL's warnings."""
    with writing(name):
        folder.mkdir()
    small = replace(layout, grid=layout.grid.crop(Window(0, 0, 64, 64)))
    trial = Writer(folder.with_suffix(".tif"), name, small, {})
    count, dtype = len(layout.bands) - layout.has_alpha, layout.encoding.dtype
    problem = f"{name} cannot hold {count} bands of {dtype.name} with this georeferencing"
    try:
        with checked(problem, _FORMAT_REMEDY) as warnings:
            probe = 0.3 if dtype.kind == "f" else np.iinfo(dtype).max * 3 // 4
            for band in bands_of(trial.dataset):
                band.Fill(probe)
            view = _view(trial.dataset, layout, driver, has_nodata=False)
            copy = _convert(view, folder / Path(os.path.realpath(name)).name, driver, options, None)
            copy.FlushCache()
            kept = [read_band(band, Window(0, 0, 1, 1)).item() for band in bands_of(copy)[:count]]
            if len(kept) < count or not np.allclose(kept, probe, rtol=0.02):
                raise RuntimeError(f"{driver} would drop bands, or store their values less exactly")
            del copy, view
    finally:
        trial.close()
    return warnings


def _view(draft: gdal.Dataset, layout: Layout, driver: str, has_nodata: bool) -> gdal.Dataset:
    """The draft, less an alpha band that hides nothing. A JPEG gets that band as its mask."""
    if not layout.has_alpha or (has_nodata and driver != "JPEG"):
        return draft
    alpha = draft.RasterCount
    mask = alpha if has_nodata else "none"
    return gdal.Translate("", draft, format="VRT", bandList=list(range(1, alpha)), maskBand=mask)


def _convert(
    draft: gdal.Dataset,
    path: Path,
    driver: str,
    options: Mapping[str, str],
    report: Callable[..., int] | None,
) -> gdal.Dataset:
    if driver == "COG":
        defaults = {"BIGTIFF": "IF_SAFER", "NUM_THREADS": "ALL_CPUS"}
        options = {**defaults, **options}
    return gdal.GetDriverByName(driver).CreateCopy(str(path), draft, 0, listed(options), report)


def _build_overviews(dataset: gdal.Dataset, feedback: Feedback) -> None:
    factors = [2]
    while max(dataset.RasterXSize, dataset.RasterYSize) / factors[-1] > _SMALLEST_OVERVIEW:
        factors.append(2 * factors[-1])
    succeeded(dataset.BuildOverviews("AVERAGE", factors, _reporter(feedback, dataset)))


def _reporter(feedback: Feedback, dataset: gdal.Dataset) -> Callable[..., int]:
    """A progress function for GDAL, which also keeps the dataset's cached blocks few."""

    def report(fraction: float, *_: object) -> int:
        if gdal.GetCacheUsed() > _MOST_CACHED:
            for band in bands_of(dataset):
                for level in (band, *map(band.GetOverview, range(band.GetOverviewCount()))):
                    level.FlushCache()
        feedback.progress(fraction)
        return int(not feedback.cancelled())

    return report


def _room_needed(layout: Layout, driver: str, options: Mapping[str, str]) -> float:
    raw = Window.of(layout.grid.shape).size * len(layout.bands) * layout.encoding.dtype.itemsize
    packed = options.get("COMPRESS", "NONE") != "NONE" or driver in ("COG", "JP2OpenJPEG", "JPEG")
    if layout.options.overviews or driver == "COG":
        raw = raw * 4 // 3
    final = raw / (_BEST_COMPRESSION if packed else 1)
    return final if driver in ("GTiff", "HFA") else final + raw
