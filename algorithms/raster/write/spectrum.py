"""Wavelengths and what goes with them: as band tags, and in an ENVI header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ..image import Band

# A header has no way to escape the signs that structure its lists.
_HEADER_SAFE = str.maketrans(",{}=\r\n", ";():  ")
_ENVI_UNITS = {"nm": "Nanometers", "um": "Micrometers", "\u03bcm": "Micrometers"}


def band_tags(band: Band) -> dict[str, str]:
    """The band's own tags, and its spectrum under ENVI's names where they do not state it."""
    numbers = {
        "wavelength": band.wavelength,
        "fwhm": band.fwhm,
        "bbl": band.bbl,
        "reflectance_scale_factor": band.reflectance_scale,
    }
    facts = {key: _text(value) for key, value in numbers.items() if value is not None}
    if band.wavelength_units:
        facts["wavelength_units"] = band.wavelength_units
    stated = {key.lower() for key in band.tags}
    return {**band.tags, **{key: text for key, text in facts.items() if key not in stated}}


def imagery_tags(band: Band) -> dict[str, str]:
    """The same in GDAL's format-neutral form, for its IMAGERY domain."""
    if not band.wavelength_units:  # A guess at the units is not passed on as a fact.
        return {}
    lengths = {"CENTRAL_WAVELENGTH_UM": band.nanometres, "FWHM_UM": band.fwhm_nanometres}
    return {key: _text(value / 1000) for key, value in lengths.items() if value is not None}


def complete_header(image: Path, bands: Sequence[Band]) -> None:
    """Add to an ENVI header what GDAL leaves out when it copies an image."""
    header = next(path for path in image.parent.iterdir() if path.suffix.lower() == ".hdr")
    text = header.read_bytes().decode("utf-8", "replace")
    # The description would be the path of the hidden folder, and names may hold anything.
    text = re.sub(r"(?ms)^description = \{.*?\}\r?\n(?=samples)", "", text)
    names = [band.name or f"Band {number}" for number, band in enumerate(bands, start=1)]
    written = r",\s+".join(map(re.escape, names))
    text = re.sub(rf"(?m)^band names = \{{\s*{written}\}}\r?\n", "", text)
    entries = {"band names": _list([name.translate(_HEADER_SAFE) for name in names])}
    for key, value in {**entries, **_spectral_entries(bands)}.items():
        text = re.sub(rf"(?m)^{key} = (\{{[^}}]*\}}|.*)\r?\n", "", text) + f"{key} = {value}\n"
    header.write_bytes(text.encode("utf-8", "replace"))


def _spectral_entries(bands: Sequence[Band]) -> dict[str, str]:
    """A header's lists need a value for every band, all in one unit."""
    entries, units = {}, bands[0].wavelength_units
    lists = {
        "wavelength": [band.wavelength for band in bands],
        "fwhm": [band.fwhm for band in bands],
    }
    if any(band.wavelength_units != units for band in bands):
        units = "nm"
        lists["wavelength"] = [band.nanometres for band in bands]
        lists["fwhm"] = [band.fwhm_nanometres for band in bands]
    for key, values in lists.items():
        known = [_text(value) for value in values if value is not None]
        if len(known) == len(bands):
            entries[key] = _list(known)
    if entries and units:
        entries["wavelength units"] = _ENVI_UNITS.get(
            units.casefold(), units.translate(_HEADER_SAFE)
        )
    if any(band.bbl is not None or band.empty for band in bands):
        entries["bbl"] = _list(["0" if band.bbl is False or band.empty else "1" for band in bands])
    scale = bands[0].reflectance_scale
    if scale is not None and all(band.reflectance_scale == scale for band in bands):
        entries["reflectance scale factor"] = _text(scale)
    return entries


def _list(items: Sequence[str]) -> str:
    return "{\n" + ",\n".join(items) + "}"  # GDAL cannot read very long lines.


def _text(number: float) -> str:
    return f"{number:.12g}"
