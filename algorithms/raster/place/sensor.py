"""Which of their sensor models, RPCs or control points, relate two unprojected images."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .grid import Grid


def shared_models(grid: Grid, on: Grid) -> tuple[Grid, Grid] | None:
    """Both grids with only the most exact model that they share; None if one is a true map."""
    if grid.rpc and on.rpc and all(each.rough or each.transform is None for each in (grid, on)):
        return Grid(grid.shape, rpc=grid.rpc), Grid(on.shape, rpc=on.rpc)
    if grid.gcps and on.gcps:
        return replace(grid, rpc={}), replace(on, rpc={})
    either = grid.in_sensor_geometry or on.in_sensor_geometry
    raw = all(each.rough or each.in_sensor_geometry for each in (grid, on))
    return (grid, on) if either and raw else None


def tell_only_the_frame(grid: Grid, on: Grid) -> bool:
    """Whether the models were copied from one image of a bundle, or are its rounded corners."""
    if (grid.rpc, grid.gcps) == (on.rpc, on.gcps):
        sizes = np.divide(on.shape, grid.shape)
        return bool(sizes.min() > 1.4 or sizes.max() < 1 / 1.4)
    if not (len(grid.gcps) == len(on.gcps) == 4):
        return False
    points = np.array([grid.gcps, on.gcps])
    corners, within = points[..., :2], points[..., 3:] / np.fliplr([grid.shape, on.shape])[:, None]
    if np.abs(within[0] - within[1]).max() > 0.02:  # One image is a crop.
        return False
    for step in (1 / 3600, 1e-3):  # Degrees
        rounded = np.abs(corners / step - np.round(corners / step)).max() < 1e-4
        if rounded and np.abs(corners[0] - corners[1]).max() < 1.5 * step:
            return True
    return False
