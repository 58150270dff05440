"""Laying one image on the grid of another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import PanFuseError
from ...core.feedback import Feedback
from ...core.placement import Axis, Placement
from ...core.views import BoundedSource, StackedSource
from ...core.window import Window
from ...filters.kernels import Cubic, Kernel
from ...filters.resample import ResampledSource
from ..image import Image
from ..read.inputs import check_band_count
from .grid import differ, lattice_points, pixels_within
from .warp import WarpedSource

_STRAY_PIXELS = 0.01  # Grids that stray less than this from parallel, over the image, are parallel.


def locate(image: Image, base: Image, feedback: Feedback) -> tuple[Image, Placement]:
    """Where `image` lies on `base`. If their axes are not parallel, it is warped until they are."""
    grid, on = image.grid, base.grid
    if grid.located != on.located:
        lost, known = (base, image) if grid.located else (image, base)
        raise PanFuseError(
            f"{lost.name} has no georeferencing, but {known.name} has, so their positions cannot "
            "be related. Georeference it, or remove the georeferencing from both."
        )
    if not grid.located:
        feedback.info(
            f"{base.name} and {image.name} have no georeferencing: "
            "they are taken to cover the same ground."
        )
        return image, _same_ground(image, base)
    if grid.in_sensor_geometry != on.in_sensor_geometry:
        raw, mapped = (image, base) if grid.in_sensor_geometry else (base, image)
        raise PanFuseError(
            f"{raw.name} is in sensor geometry (RPCs or control points), but {mapped.name} is a "
            "map. Orthorectify or warp the first, or use the unprojected versions of both."
        )
    if grid.in_sensor_geometry:
        feedback.info(
            f"Working in the sensor geometry of {base.name}, whose RPCs or GCPs are kept."
        )
        return image, _in_sensor_geometry(image, base)
    if bool(grid.crs) != bool(on.crs):
        lost, known = (base, image) if grid.crs else (image, base)
        feedback.warning(f"{lost.name} has no CRS: it is taken to be that of {known.name}.")
    if differ(grid.crs, on.crs):
        feedback.info(f"{image.name} is reprojected to the CRS of {base.name} as it is read.")
    points = lattice_points(Window.of(grid.shape))
    placement, stray = _fit_placement(points, grid.pixels_on(on, points))
    if placement is None or stray > _STRAY_PIXELS:
        image, placement = _warped_parallel(image, base)
    if not (placement.covered(Window.of(image.grid.shape)) & Window.of(on.shape)).size:
        raise _no_overlap(image, base)
    return image, placement


def onto(image: Image, placement: Placement, base: Image, kernel: Kernel | None = None) -> Image:
    """A located image on the very grid of `base`, cubic by default. What it leaves bare is fill."""
    covered = placement.covered(Window.of(image.grid.shape)) & Window.of(base.grid.shape)
    if placement == Placement.scaled(1) and image.grid.shape == base.grid.shape:
        return replace(image, grid=base.grid)
    view = ResampledSource(image.source, placement.inverse(), base.grid.shape, kernel or Cubic())
    partial = covered != Window.of(base.grid.shape)
    source = BoundedSource(view, covered) if partial else view
    return replace(image, source=source, grid=base.grid, marks_fill=image.marks_fill or partial)


def stack(images: Sequence[Image], feedback: Feedback) -> Image:
    """The bands of all images, on the grid of the first."""
    first = images[0]
    if len(images) == 1:
        return first
    name = f"{first.name} (and {len(images) - 1} more)"
    check_band_count(sum(len(image.bands) for image in images), name)
    placed, before = [first], first.stored_bands
    for image in images[1:]:
        if image.grid != first.grid:
            feedback.info(f"{image.name} is resampled to the grid of {first.name}.")
            image = onto(*locate(image, first, feedback), first)
        bands = tuple(replace(band, number=before + band.number) for band in image.bands)
        placed.append(replace(image, bands=bands))
        before += image.stored_bands
    return replace(
        first,
        name=name,
        source=StackedSource([image.source for image in placed]),
        bands=tuple(band for image in placed for band in image.bands),
        dtype=np.result_type(*(image.dtype for image in placed)),
        bits=first.bits if len({image.bits for image in placed}) == 1 else None,
        nodata=next((image.nodata for image in placed if image.nodata is not None), None),
        marks_fill=any(image.marks_fill for image in placed),
        stored_bands=before,
    )


def _same_ground(image: Image, base: Image) -> Placement:
    rows, cols = (Axis(0.0, whole / own) for whole, own in zip(base.grid.shape, image.grid.shape))
    if abs(rows.step / cols.step - 1) > 0.1:
        raise PanFuseError(
            f"{base.name} and {image.name} have no usable georeferencing, and their shapes differ "
            "too much for them to cover the same ground. Georeference both, or crop them alike."
        )
    return Placement(rows, cols)


def _in_sensor_geometry(image: Image, base: Image) -> Placement:
    points = lattice_points(Window.of(image.grid.shape))
    placement, _ = _fit_placement(points, image.grid.pixels_on(base.grid, points))
    same_model = (image.grid.rpc, image.grid.gcps) == (base.grid.rpc, base.grid.gcps)
    if placement is None or same_model:
        return _same_ground(image, base)
    covered, whole = placement.covered(Window.of(image.grid.shape)), Window.of(base.grid.shape)
    if not (covered & whole).size:
        raise _no_overlap(image, base)
    # The two images of a bundle share their corners more exactly than their models say.
    slack = round(placement.longest_step)
    if covered & whole.grow(slack) == covered and whole & covered.grow(slack) == whole:
        return _same_ground(image, base)
    return placement


def _fit_placement(points: Array, moved: Array) -> tuple[Placement | None, float]:
    """The nearest mapping with parallel axes, and the most that a point strays from it."""
    if not np.isfinite(moved).all():
        return None, np.inf
    axes, stray = [], 0.0
    for own, other in zip(points.T, moved.T):
        step, origin = np.polyfit(own, other, 1)
        stray = max(stray, np.abs(origin + step * own - other).max())
        axes.append(Axis(_snap(origin, 1e-4), _snap(step, 1e-4 / own.max())))
    cols, rows = axes
    return (Placement(rows, cols) if min(rows.step, cols.step) > 1e-6 else None), stray


def _snap(value: float, tolerance: float) -> float:
    """Undo the rounding in a geotransform, so that grids meant to nest do so exactly."""
    simple = round(value * 120) / 120
    return simple if abs(value - simple) < tolerance else float(value)


def _warped_parallel(image: Image, base: Image) -> tuple[Image, Placement]:
    grid, on = image.grid, base.grid
    footprint = pixels_within(grid.pixels_on(on, lattice_points(Window.of(grid.shape), 33)))
    shared = footprint & Window.of(on.shape)
    if not shared.size:
        raise _no_overlap(image, base)
    _require_even(on.pixels_on(grid, lattice_points(shared)).reshape(9, 9, 2), image, base)
    # A pixel in the middle sets the size and the phase. So a flip or a quarter turn loses nothing.
    corner = np.round(on.pixels_on(grid, lattice_points(shared, 3)[4:5]))
    at, *others = grid.pixels_on(on, corner + np.array([[0, 0], [1, 0], [0, 1]]))
    across, down = sorted((other - at for other in others), key=lambda side: -abs(side[0]))
    if not np.isfinite([across, down]).all():
        raise _no_overlap(image, base)
    rows, cols = (
        Axis(_snap(origin, 1e-4), _snap(np.hypot(*side), 1e-7))
        for origin, side in ((at[1], down), (at[0], across))
    )
    lattice = Placement(rows, cols)
    # Beyond the base, some of the image is kept for filters to reach into.
    kept = footprint & shared.grow(round(32 * lattice.longest_step))
    cells = lattice.inverse().covered(kept) | lattice.inverse().span(shared.grow(-1))
    placement = lattice.between(cells, Window.of(on.shape))
    target = on.placed(placement, cells.shape)
    source = WarpedSource(image.source, grid, target, image.name)
    corners = target.pixels_on(grid, lattice_points(Window.of(target.shape)))
    bare = bool(np.any((corners < -1e-3) | (corners > np.array(grid.shape[::-1]) + 1e-3)))
    return replace(
        image, source=source, grid=target, marks_fill=image.marks_fill or bare
    ), placement


def _require_even(mesh: Array, image: Image, base: Image) -> None:
    """One pixel size must serve the whole overlap, which `mesh` spans in the image's pixels."""
    sides = [np.linalg.norm(np.diff(mesh, axis=axis), axis=2) for axis in (0, 1)]
    touches = (pixels_within(mesh.reshape(-1, 2)).grow(1) & Window.of(image.grid.shape)).size
    if not touches or not all(side.max() < 3 * side.min() for side in sides):
        raise PanFuseError(
            f"{image.name} cannot be reprojected onto {base.name} as it is read: the mapping is "
            "too uneven there, as at a pole or the date line. Warp it to that CRS first."
        )


def _no_overlap(image: Image, base: Image) -> PanFuseError:
    return PanFuseError(
        f"{base.name} and {image.name} do not overlap. "
        "Check that they show the same place, and that each has the right CRS."
    )
