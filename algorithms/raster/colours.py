"""Which bands of an image are red, green and blue."""

from __future__ import annotations

import re
from collections.abc import Sequence

from osgeo import gdal

from .image import Band
from .read.dataset import open_dataset
from .read.layer import Layer
from .read.metadata import described_bands, tags_of

# For red, green and blue: the shortest, the best and the longest centre wavelength, in nanometres
_WAVELENGTHS = ((620, 655, 700), (515, 555, 590), (445, 480, 510))
_WORDS = (
    r"(?<!infra )(?<!far )\bred\b(?! edge)|^r$",
    r"\bgreen\b(?! i\b)|^g$",
    r"(?<!coastal )(?<!deep )(?<!ultra )\bblue\b|^b$",
)
# Red, green and blue in the usual band orders of WorldView (8 bands) and Sentinel-2 (12 or 13)
_USUAL = {1: [0, 0, 0], 2: [0, 1, 1], 3: [0, 1, 2], 8: [4, 2, 1], 12: [3, 2, 1], 13: [3, 2, 1]}


def true_colour(bands: Sequence[Band]) -> list[int] | None:
    """The places of red, green and blue, from colour tags, wavelengths or names."""
    for clue in (_by_tag, _by_wavelength, _by_word, _by_number):
        places = [place for place in clue(bands) if place is not None and not bands[place].empty]
        if len(set(places)) == 3:
            return places
    return None


def bands_to_show(bands: Sequence[Band]) -> list[int]:
    """The places of the bands to show as red, green and blue: known, or else a guess."""
    usable = [place for place, band in enumerate(bands) if not band.empty] or [0]
    guess = _USUAL.get(len(usable), [2, 1, 0])
    return true_colour(bands) or [usable[place] for place in guess]


def describe(path: str) -> tuple[tuple[Band, ...], dict[str, str]]:
    """The bands and the tags of a file, without reading its pixels."""
    dataset = open_dataset(Layer(path))
    return described_bands(dataset, range(1, dataset.RasterCount + 1)), tags_of(dataset)


def _by_tag(bands: Sequence[Band]) -> list[int | None]:
    wanted = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
    return [_first([band.colour == colour for band in bands]) for colour in wanted]


def _by_wavelength(bands: Sequence[Band]) -> list[int | None]:
    good = {
        place: band.nanometres or 0.0
        for place, band in enumerate(bands)
        if band.bbl is not False and not band.empty
    }

    def nearest(low: float, best: float, high: float) -> int | None:
        within = [place for place, centre in good.items() if low <= centre <= high]
        return min(within, key=lambda place: abs(good[place] - best), default=None)

    return [nearest(*colour) for colour in _WAVELENGTHS]


def _by_word(bands: Sequence[Band]) -> list[int | None]:
    names = [" ".join(re.findall(r"[a-z]+|\d+", band.name.lower())) for band in bands]
    return [_first([bool(re.search(word, name)) for name in names]) for word in _WORDS]


def _by_number(bands: Sequence[Band]) -> list[int | None]:
    """From names such as B4. Blue is B1 up to Landsat 7, and B2 in Landsat 8 and Sentinel-2."""
    found = [re.findall(r"(?i)(?<![a-z\d])B(\d\d?)(?![a-z\d])", band.name) for band in bands]
    numbers = [int(matches[-1]) if matches else 0 for matches in found]
    names, present = " ".join(band.name for band in bands), set(numbers)
    if re.search(r"\bL(T0?[45]|E0?7)", names):
        blue = 1
    elif 1 not in present or re.search(r"\bL[CO]0?[89]|B0\d|B8A", names):
        blue = 2
    elif present == set(range(1, 9)) or len(bands) > 13:  # WorldView or a cube, numbered in order
        return []
    else:  # Landsat 7's B6 is thermal, so stacks of its reflective bands lack it.
        blue = 2 if 6 in present or max(present) > 8 else 1
    return [_first([number == blue + step for number in numbers]) for step in (2, 1, 0)]


def _first(matches: list[bool]) -> int | None:
    return matches.index(True) if any(matches) else None
