"""What a file says about its bands: names, scaling and wavelengths, in any code page."""

from __future__ import annotations

import locale
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from osgeo import gdal

from ..image import Band

_STALE_TAGS = ("STATISTICS_", "NETCDF_", "_FillValue", "missing_value", "valid_")
_ENVI_LISTS = ("wavelength", "fwhm", "bbl")


def described_bands(dataset: gdal.Dataset, numbers: Sequence[int]) -> tuple[Band, ...]:
    """The descriptions of these bands, counted from 1."""
    header = _lowered(tags_of(dataset), tags_of(dataset, "ENVI"))
    lists = {key: header.pop(key, "").strip("{} ").split(",") for key in _ENVI_LISTS}
    # A list of another length was written for other bands, before the file was cut or stacked.
    lists = {key: items for key, items in lists.items() if len(items) == dataset.RasterCount}
    return tuple(
        _described(
            dataset.GetRasterBand(number),
            {**header, **{key: items[number - 1] for key, items in lists.items()}},
        )
        for number in numbers
    )


def tags_of(owner: gdal.MajorObject, domain: str = "") -> dict[str, str]:
    tags = owner.GetMetadata(domain) or {}
    return {decoded(key): decoded(text) for key, text in tags.items()}


def decoded(text: str | bytes | None) -> str:
    """GDAL's text, which it hands over as bytes, or with bytes escaped, if it is not UTF-8."""
    raw = text if isinstance(text, bytes) else (text or "").encode("utf-8", "surrogateescape")
    for encoding in ("utf-8", locale.getpreferredencoding(False), "cp1252"):
        with suppress(UnicodeError, LookupError):
            return raw.decode(encoding)
    return raw.decode("latin-1")


def _described(band: gdal.Band, header: Mapping[str, str]) -> Band:
    colour, tags = band.GetColorInterpretation(), tags_of(band)
    facts = {**header, **_lowered(tags_of(band, "IMAGERY"), tags_of(band, "ENVI"), tags)}
    wavelength, fwhm, units = _spectrum(facts)
    bbl = _number(facts, "bbl")
    return Band(
        decoded(band.GetDescription()),
        gdal.GCI_Undefined if colour == gdal.GCI_AlphaBand else colour,
        band.GetScale() or 1.0,
        band.GetOffset() or 0.0,
        decoded(band.GetUnitType()),
        {key: text for key, text in tags.items() if not key.startswith(_STALE_TAGS)},
        band.GetBand(),
        wavelength,
        fwhm,
        units,
        None if bbl is None else bbl != 0,
        _number(facts, "reflectance_scale_factor") or None,
    )


def _spectrum(facts: Mapping[str, str]) -> tuple[float | None, float | None, str]:
    """A band's centre, its width and their units, as ENVI, Sentinel-2, GDAL or STAC name them."""
    centre = _number(facts, "wavelength", "central_wavelength")
    if centre is not None:
        units = facts.get("wavelength_units") or facts.get("wavelength_unit", "")
        return centre, _number(facts, "fwhm", "bandwidth"), units.strip()
    centre = _number(facts, "central_wavelength_um", "center_wavelength")
    if centre is not None:
        return centre, _number(facts, "fwhm_um", "full_width_half_max"), "Micrometers"
    return None, None, ""


def _number(facts: Mapping[str, str], *keys: str) -> float | None:
    for key in keys:
        with suppress(KeyError, ValueError):
            number = float(facts[key].strip("{} "))
            if math.isfinite(number):
                return number
    return None


def _lowered(*groups: Mapping[str, str]) -> dict[str, str]:
    return {key.lower(): text for group in groups for key, text in group.items()}
