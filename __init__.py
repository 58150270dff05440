"""PanFuse: image fusion and its assessment, as a QGIS plugin and as a Python package."""

from __future__ import annotations

from importlib import import_module
from typing import Any

__all__ = [
    "Cancelled",
    "Feedback",
    "PanFuseError",
    "Ranking",
    "assess",
    "compare",
    "fuse",
    "landsat",
    "sentinel2",
]


def classFactory(iface: Any) -> Any:  # noqa: N802 - the name that QGIS calls
    from .plugin import PanFusePlugin

    return PanFusePlugin(iface)


def __getattr__(name: str) -> Any:
    """The names of `api`, on first use: QGIS imports this file before it needs any of them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(".api", __name__), name)
    except ModuleNotFoundError as error:
        if error.name != "osgeo":
            raise
        raise ImportError(
            "PanFuse needs GDAL's Python bindings. Install python3-gdal (and make the virtual "
            "environment with --system-site-packages), or gdal from conda-forge."
        ) from error
