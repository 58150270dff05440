"""Pixel grids on the ground."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from osgeo import gdal, osr

from ...core.arrays import Array
from ...core.errors import PanFuseError
from ...core.placement import Placement
from ...core.window import Window
from ..calls import checked

Transform = tuple[float, float, float, float, float, float]
ControlPoint = tuple[float, float, float, float, float]  # x, y, z, column, row
Extent = tuple[float, float, float, float]  # x min, y min, x max, y max

_IDENTITY = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_AS_QGIS_SHOWS_IT = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
_RPC_TERMS = ("LINE_OFF", "LINE_SCALE", "SAMP_OFF", "SAMP_SCALE", "HEIGHT_OFF")


@dataclass(frozen=True)
class Grid:
    """A geotransform, or else control points or RPCs (sensor geometry), or none of them."""

    shape: tuple[int, int]
    transform: Transform | None = None
    crs: str = ""  # WKT, of the transform or of the control points
    gcps: tuple[ControlPoint, ...] = ()
    rpc: Mapping[str, str] = field(default_factory=dict)
    rough: bool = False  # Its transform or control points come from a NITF's rounded corners.

    @classmethod
    def of(cls, dataset: gdal.Dataset, assigned_crs: str | None = None) -> Grid:
        shape = (dataset.RasterYSize, dataset.RasterXSize)
        rpc, rough = _usable_rpc(dataset), _from_nitf_corners(dataset)
        transform = dataset.GetGeoTransform(can_return_null=True)
        if transform is not None and tuple(transform) != _IDENTITY:
            area = transform[1] * transform[5] - transform[2] * transform[4]
            if area == 0 or not all(map(math.isfinite, (area, *transform))):
                raise PanFuseError(
                    f"{dataset.GetDescription()} has a pixel size of zero, or a position that is "
                    "not a number. Georeference it again."
                )
            crs = assigned_crs or dataset.GetProjection()
            return cls(shape, tuple(transform), crs, (), rpc, rough)
        gcps = tuple((p.GCPX, p.GCPY, p.GCPZ, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs())
        return cls(shape, None, dataset.GetGCPProjection() if gcps else "", gcps, rpc, rough)

    @property
    def in_sensor_geometry(self) -> bool:
        return self.transform is None and bool(self.gcps or self.rpc)

    @property
    def located(self) -> bool:
        return self.transform is not None or self.in_sensor_geometry

    def stamp(self, dataset: gdal.Dataset) -> None:
        """Give a dataset this georeferencing."""
        if self.transform is not None:
            dataset.SetGeoTransform(self.transform)
            if self.crs:
                dataset.SetProjection(self.crs)
        elif self.gcps:
            dataset.SetGCPs([gdal.GCP(*point) for point in self.gcps], self.crs)
        if self.rpc:
            dataset.SetMetadata(dict(self.rpc), "RPC")

    def blank(self) -> gdal.Dataset:
        """A dataset with this georeferencing and no pixels."""
        dataset = gdal.GetDriverByName("MEM").Create("", self.shape[1], self.shape[0], 0)
        self.stamp(dataset)
        return dataset

    def placed(self, placement: Placement, shape: tuple[int, int]) -> Grid:
        """The grid that lies on this one as `placement` says."""
        rows, cols = placement.rows, placement.cols
        transform = None
        if self.transform is not None:
            x, y = gdal.ApplyGeoTransform(self.transform, cols.origin, rows.origin)
            _, xx, xy, _, yx, yy = self.transform
            transform = (x, xx * cols.step, xy * rows.step, y, yx * cols.step, yy * rows.step)
        gcps = tuple(
            (x, y, z, (col - cols.origin) / cols.step, (row - rows.origin) / rows.step)
            for x, y, z, col, row in self.gcps
        )
        rpc = dict(self.rpc)
        for name, axis in (("LINE", rows), ("SAMP", cols)):
            if rpc and (axis.origin, axis.step) != (0, 1):  # RPCs count from a pixel's centre.
                offset, scale = (float(rpc[f"{name}_{key}"].split()[0]) for key in ("OFF", "SCALE"))
                rpc[f"{name}_OFF"] = repr((offset + 0.5 - axis.origin) / axis.step - 0.5)
                rpc[f"{name}_SCALE"] = repr(scale / axis.step)
        return replace(self, shape=shape, transform=transform, gcps=gcps, rpc=rpc)

    def crop(self, window: Window) -> Grid:
        return self.placed(Placement.scaled(1, window.top, window.left), window.shape)

    def pixels_on(self, other: Grid, points: Array) -> Array:
        """Where (n, 2) column and row coordinates of this grid fall on `other`; NaN if nowhere."""
        if self.transform and other.transform and not differ(self.crs, other.crs):
            x, xx, xy, y, yx, yy = self.transform
            to_x, to_xx, to_xy, to_y, to_yx, to_yy = other.transform
            ground = points @ np.array([[xx, yx], [xy, yy]]) + (x - to_x, y - to_y)
            inverse = np.array([[to_yy, -to_yx], [-to_xy, to_xx]]) / (to_xx * to_yy - to_xy * to_yx)
            return ground @ inverse
        heights = [grid.rpc["HEIGHT_OFF"].split()[0] for grid in (other, self) if grid.rpc]
        options = [f"RPC_HEIGHT={height}" for height in heights[:1]]
        # By default GDAL inverts RPCs to a tenth of a pixel, which is half a pixel of PAN.
        options += ["RPC_PIXEL_ERROR_THRESHOLD=1e-6", "RPC_MAX_ITERATIONS=50"]
        try:
            with checked("Cannot relate the grids", ""):
                transformer = gdal.Transformer(self.blank(), other.blank(), options)
                moved, worked = transformer.TransformPoints(0, points.tolist())
        except PanFuseError:
            return np.full(points.shape, np.nan)
        return np.where(np.array(worked, bool)[:, None], np.array(moved)[:, :2], np.nan)

    def window_of(self, extent: Extent, crs: str | None = None) -> Window:
        """The pixels whose centres lie in the box round an extent, given in `crs` or the grid's."""
        left, bottom, right, top = extent
        if right <= left or top <= bottom:
            return Window(0, 0, 0, 0)
        own = self if self.located else replace(self, transform=_AS_QGIS_SHOWS_IT)
        crs = crs or own.crs or (_wkt_of_epsg(4326) if own.in_sensor_geometry else "")
        area = Grid((1, 1), (left, right - left, 0.0, top, 0.0, bottom - top), crs)
        return pixels_within(area.pixels_on(own, lattice_points(Window(0, 0, 1, 1))))


def lattice_points(window: Window, count: int = 9) -> Array:
    """(count², 2) column and row coordinates spread over a window, corners included."""
    cols = np.linspace(window.left, window.right, count)
    rows = np.linspace(window.top, window.bottom, count)
    return np.stack(np.meshgrid(cols, rows), axis=-1).reshape(-1, 2)


def pixels_within(points: Array) -> Window:
    """The pixels whose centres lie in the box round those of the points that are finite."""
    points = points[np.isfinite(points).all(axis=1)].clip(-(2**31), 2**31)
    if not len(points):
        return Window(0, 0, 0, 0)
    left, top = (math.ceil(least - 0.5 - 1e-6) for least in points.min(axis=0))
    right, bottom = (math.floor(most + 0.5 + 1e-6) for most in points.max(axis=0))
    return Window(top, left, bottom, right)


def differ(crs: str, other: str) -> bool:
    """Whether two CRSs are known to differ. A missing one is taken to be the other."""
    if not crs or not other or crs == other:
        return False
    return not osr.SpatialReference(crs).IsSame(osr.SpatialReference(other))


def _usable_rpc(dataset: gdal.Dataset) -> dict[str, str]:
    rpc = dataset.GetMetadata("RPC") or {}
    try:
        terms = [float(rpc[key].split()[0]) for key in _RPC_TERMS]
    except (KeyError, IndexError, ValueError):
        return {}
    return dict(rpc) if all(map(math.isfinite, terms)) else {}


def _from_nitf_corners(dataset: gdal.Dataset) -> bool:
    """IGEOLO holds whole arc seconds or metres. Two extensions can state an exact grid instead."""
    exact = any(dataset.GetMetadataItem(name, "TRE") for name in ("GEOLOB", "MAPLOB"))
    return bool(dataset.GetMetadataItem("NITF_IGEOLO")) and not exact


def _wkt_of_epsg(code: int) -> str:
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(code)
    return str(reference.ExportToWkt())
