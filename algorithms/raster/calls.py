"""Calling GDAL so that a failure is noticed, whether its exceptions are on or off."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

from ..core.errors import PanFuseError

# Drivers report these as warnings, and hand back made-up pixels.
_FATAL_WARNINGS = ("Premature end of JPEG",)


@contextmanager
def checked(problem: str, remedy: str) -> Iterator[list[str]]:
    """Turn any GDAL failure in the block into a `PanFuseError`: "problem: cause. remedy".

    It yields a list that gathers GDAL's warnings.
    """
    causes: list[str] = []
    warnings: list[str] = []

    def record(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure or any(text in message for text in _FATAL_WARNINGS):
            causes.append(message)
        elif level == gdal.CE_Warning:
            warnings.append(message)

    gdal.PushErrorHandler(record)  # For this thread only.
    try:
        yield warnings
    except (RuntimeError, OSError) as error:
        causes.append(getattr(error, "strerror", None) or str(error))
    except MemoryError:
        causes.append("there is not enough memory for one of its blocks")
    except AttributeError:
        # With exceptions off, a failed call returns None, and the next line trips over that.
        if not causes:
            raise
    finally:
        gdal.PopErrorHandler()
    if causes:
        cause = causes[0].strip().partition("\n")[0].rstrip(".")
        raise PanFuseError(f"{problem}: {cause}. {remedy}")


def succeeded(status: int | None) -> None:
    """Inside `checked`: notice a failure that GDAL reports by its return value alone."""
    if status is None or status >= gdal.CE_Failure:
        raise RuntimeError("GDAL reported a failure")
