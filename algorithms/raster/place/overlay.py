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
from ..image import Image, Units
from ..read.inputs import check_band_count
from .grid import Grid, differ, lattice_points, pixels_within
from .sensor import shared_models, tell_only_the_frame
from .warp import WarpedSource

_STRAY_PIXELS = 0.01  # Grids that stray less than this from parallel, over the image, are parallel.
_STRAY_SENSOR_PIXELS = 0.1  # The same for sensor models, in the image's own pixels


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
    models = shared_models(grid, on)
    if models is None:
        image, placement = _on_the_map(image, base, feedback)
    else:
        feedback.info(
            f"Working in the sensor geometry of {base.name}, whose RPCs or GCPs are kept."
        )
        image, placement = _in_sensor_geometry(image, base, *models, feedback)
    if not (placement.covered(Window.of(image.grid.shape)) & Window.of(on.shape)).size:
        raise _no_overlap(image, base)
    return image, placement


def onto(image: Image, placement: Placement, base: Image, kernel: Kernel | None = None) -> Image:
    """A located image on the very grid of `base`, cubic by default. Bare parts are NoData."""
    covered = placement.covered(Window.of(image.grid.shape)) & Window.of(base.grid.shape)
    if placement == Placement.scaled(1) and image.grid.shape == base.grid.shape:
        return replace(image, grid=base.grid)
    view = ResampledSource(image.source, placement.inverse(), base.grid.shape, kernel or Cubic())
    partial = covered != Window.of(base.grid.shape)
    source = BoundedSource(view, covered) if partial else view
    return replace(image, source=source, grid=base.grid, marks_fill=image.marks_fill or partial)


def stack(images: Sequence[Image], feedback: Feedback) -> Image:
    """The bands of all images, numbered on through them, on the grid of the first."""
    return joined(numbered(images), feedback)


def numbered(images: Sequence[Image]) -> list[Image]:
    """The images, with band numbers that count on from one to the next."""
    check_band_count(sum(len(image.bands) for image in images), name_of(images))
    renumbered, before = [], 0
    for image in images:
        bands = tuple(replace(band, number=before + band.number) for band in image.bands)
        renumbered.append(replace(image, bands=bands))
        before += image.stored_bands
    return renumbered


def joined(images: Sequence[Image], feedback: Feedback, base: Image | None = None) -> Image:
    """The bands of all images, on the grid of `base`, which by default is the first of them."""
    base, placed = base or images[0], []
    for image in images:
        if image.grid != base.grid:
            feedback.info(f"{image.name} is resampled to the grid of {base.name}.")
            image = onto(*locate(image, base, feedback), base)
        placed.append(image)
    if len(placed) == 1:
        return placed[0]
    terms = [i.units or Units([1.0] * len(i.bands), [0.0] * len(i.bands)) for i in placed]
    units = Units(*([term for part in parts for term in part] for parts in zip(*terms)))
    return replace(
        placed[0],
        name=name_of(images),
        source=StackedSource([image.source for image in placed]),
        bands=tuple(band for image in placed for band in image.bands),
        dtype=np.result_type(*(image.dtype for image in placed)),
        bits=placed[0].bits if len({image.bits for image in placed}) == 1 else None,
        nodata=next((image.nodata for image in placed if image.nodata is not None), None),
        marks_fill=any(image.marks_fill for image in placed),
        stored_bands=sum(image.stored_bands for image in placed),
        units=units if any(image.units for image in placed) else None,
    )


def name_of(images: Sequence[Image]) -> str:
    return images[0].name + (f" (and {len(images) - 1} more)" if len(images) > 1 else "")


def _same_ground(image: Image, base: Image) -> Placement:
    rows, cols = (Axis(0.0, whole / own) for whole, own in zip(base.grid.shape, image.grid.shape))
    if abs(rows.step / cols.step - 1) > 0.1:
        raise PanFuseError(
            f"{base.name} and {image.name} have no usable georeferencing, and their shapes differ "
            "too much for them to cover the same ground. Georeference both, or crop them alike."
        )
    return Placement(rows, cols)


def _on_the_map(image: Image, base: Image, feedback: Feedback) -> tuple[Image, Placement]:
    grid, on = image.grid, base.grid
    if grid.in_sensor_geometry or on.in_sensor_geometry:
        raw, mapped = (image, base) if grid.in_sensor_geometry else (base, image)
        raise PanFuseError(
            f"{raw.name} is in sensor geometry (RPCs or control points), but {mapped.name} is a "
            "map. Orthorectify or warp the first, or use the unprojected versions of both."
        )
    if bool(grid.crs) != bool(on.crs):
        lost, known = (base, image) if grid.crs else (image, base)
        feedback.warning(f"{lost.name} has no CRS: it is taken to be that of {known.name}.")
    if differ(grid.crs, on.crs):
        feedback.info(f"{image.name} is reprojected to the CRS of {base.name} as it is read.")
    points = lattice_points(Window.of(grid.shape))
    placement, stray = _fit_placement(points, grid.pixels_on(on, points))
    if placement is None or stray > _STRAY_PIXELS:
        return _warped_parallel(image, base)
    return image, placement


def _in_sensor_geometry(
    image: Image, base: Image, grid: Grid, on: Grid, feedback: Feedback
) -> tuple[Image, Placement]:
    """`grid` and `on` are the models of `image` and `base`."""
    points = lattice_points(Window.of(grid.shape))
    moved = grid.pixels_on(on, points)
    if not np.isfinite(moved).all():
        feedback.warning(
            f"The RPCs or control points of {image.name} and {base.name} cannot be evaluated, so "
            "the two are taken to cover the same ground."
        )
        return image, _same_ground(image, base)
    if tell_only_the_frame(grid, on):
        return image, _same_ground(image, base)
    placement, stray = _fit_placement(points, moved)
    if placement is not None and stray <= _STRAY_SENSOR_PIXELS * placement.longest_step:
        return image, placement
    # The two are turned against each other. In the pixels of `base`, that is a plain geotransform.
    terms = np.column_stack([np.ones(len(points)), points])
    affine = np.linalg.lstsq(terms, moved, rcond=None)[0]
    (x, y), (xx, yx), (xy, yy) = affine.tolist()
    image, placement = _warped_parallel(
        replace(image, grid=Grid(grid.shape, (x, xx, xy, y, yx, yy))),
        replace(base, grid=Grid(on.shape, (0.0, 1.0, 0.0, 0.0, 0.0, 1.0))),
    )
    stray = float(np.abs(terms @ affine - moved).max())
    if stray > placement.longest_step / 2:
        feedback.warning(
            f"By their sensor models, {image.name} and {base.name} are bent against each other by "
            f"up to {stray:.1f} pixels. For an exact fit, orthorectify both first."
        )
    return replace(image, grid=base.grid.placed(placement, image.grid.shape)), placement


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
