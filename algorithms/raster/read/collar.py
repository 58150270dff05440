"""A collar or gaps of zeros that no tag declares: whether a file has one, and which zeros it holds.

Zero is also a value: of dark bands, of masks, and of shadows in a stretched image. So a zero is
judged by its band, and by the region of zeros that it lies in.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, IntFlag, auto
from itertools import groupby

import numpy as np
from osgeo import gdal

from ...core.arrays import Array
from ...core.window import Window
from ...filters.regions import Regions, grown, solid
from .dataset import read_bands

_COLLAR_SHARE, _NOTABLE_SHARE = 0.02, 0.1  # Of the border
_COLLAR_STEP, _NEAR_ZERO = 0.1, 0.08  # Of the typical value
_MOST_CLASSES = 12
_SPECKLED = 0.0005  # The share of lone zeros in a band in which zero is a value
_LONGEST_LINE = 16384  # Pixels that are read along one row
_DEEPEST_COLUMN = 1024
_MOST_VALUES = 4 * 2**20

LARGE = 256  # A region of zeros as long as this is a collar or a gap wherever it lies.
_EDGE_CONTACT = 128  # Pixels along the image's edge: more than a shadow has
_LONG_GAP, _SLENDER = 48, 8  # A gap's length, in pixels and in its mean widths
_DROPOUT = 16  # Pixels
_STAGGER = 16  # How far a dark band's collar may reach beyond that of the others
REACH = LARGE + 4 * _STAGGER  # The margin in which `Collar.among` is right


class Border(Enum):
    PLAIN = auto()
    COLLAR = auto()  # Zeros that end in a step
    FADING = auto()  # Much black that fades in: a clipped shadow, or a collar after lossy coding


class Zero(IntFlag):
    """In which bands a pixel is zero."""

    ALL = 1
    BRIGHT = 2
    DARK = 4


@dataclass(frozen=True)
class Collar:
    """The bands, by position, whose zeros tell where the collar is. Masks are in neither list."""

    bright: tuple[int, ...]  # Their data stays well clear of zero.
    dark: tuple[int, ...]  # Their data reaches zero.

    @classmethod
    def of(cls, dataset: gdal.Dataset, numbers: Sequence[int], shown: Sequence[int]) -> Collar:
        """Sort the bands `numbers`, of which those that are not `shown` hold only NoData."""
        width = min(_LONGEST_LINE, _MOST_VALUES // (128 * len(numbers)))
        rows = _MOST_VALUES // (16 * len(numbers) * min(width, dataset.RasterXSize))
        parts, specks = [], np.zeros(len(numbers))
        for turn, stripe in enumerate(_stripes(dataset, min(rows, 64))):
            left = max(stripe.right - width, 0) * ((turn + 2) % 5) // 4
            piece = stripe & Window(stripe.top, left, stripe.bottom, left + width)
            bands = read_bands(dataset, numbers, piece)
            dataset.FlushCache()
            specks += _lone_zeros(bands)
            values = _magnitudes(bands.reshape(len(bands), -1))
            values[~np.isin(numbers, shown)] = 0
            parts.append(values.compress((values != 0).any(axis=0), axis=1))
        values = np.concatenate(parts, axis=1)
        images = [place for place, band in enumerate(values) if _is_image(band)]
        speckled = specks > max(_SPECKLED * values.shape[1], 2)
        dark = [place for place in images if speckled[place] or _reaches_zero(values[place])]
        # Where nothing looks like an image, every band that shows anything counts.
        places = images or np.flatnonzero(values.any(axis=1)).tolist()
        dark = dark if places else list(range(len(numbers)))  # Of unseen bands, assume the least.
        return cls(tuple(place for place in places if place not in dark), tuple(dark))

    def zeros(self, values: Array) -> Array | None:
        """The `Zero` flags of each pixel; None if there are none."""
        zero = values == 0
        if not zero.any():
            return None
        flags = zero.all(axis=0).view(np.uint8) * np.uint8(Zero.ALL)
        for places, flag in ((self.bright, Zero.BRIGHT), (self.dark, Zero.DARK)):
            if places:
                flags += zero[list(places)].any(axis=0).view(np.uint8) * np.uint8(flag)
        return flags if flags.any() else None

    def is_plain(self, flags: Array) -> bool:
        """Whether these pixels can be judged alone: then those with `Zero.ALL` are the collar."""
        return bool(self.bright) and not np.any((flags != 0) & ~has(flags, Zero.ALL))

    def among(self, flags: Array, window: Window, whole: Window) -> Array:
        """Which pixels are collar or gap. `flags` cover `window` of the `whole` image."""
        blank = has(flags, Zero.ALL)
        regions = Regions(has(flags, Zero.BRIGHT) if self.bright else blank)
        rows = np.isin(np.arange(window.top, window.bottom), (0, whole.bottom - 1))[:, None]
        cols = np.isin(np.arange(window.left, window.right), (0, whole.right - 1))
        length, contact = regions.length, regions.count(rows | cols)
        slenderness = length**2 / regions.area
        if self.bright:  # Zero is foreign to these bands: only a broad patch in some is data.
            attached = (contact > 0) | (regions.count(_rim(blank)) > 0)
            found = attached | (slenderness >= _SLENDER) | (regions.area <= _DROPOUT)
        else:  # Shadows are zero too, and may touch the edge. A collar holds a corner.
            gap = (contact > 0) & (slenderness >= 2 * _SLENDER) & (length >= _LONG_GAP)
            found = gap | (regions.count(rows & cols) > 0) | (contact >= _EDGE_CONTACT)
        collar = regions.where(found | (length >= LARGE))
        if self.dark and collar.any():
            collar |= _staggered(collar, has(flags, Zero.DARK))
        return collar


def has(flags: Array, flag: int) -> Array:
    return (flags & np.uint8(flag)) != 0


def border_of(dataset: gdal.Dataset, numbers: Sequence[int]) -> Border:
    some = numbers[:: len(numbers) // 4 + 1]

    def brightness(window: Window) -> Array:
        return np.abs(read_bands(dataset, some, window).astype(np.float64)).max(axis=0)

    height, width = dataset.RasterYSize, dataset.RasterXSize
    stripes, pieces = _stripes(dataset), Window(0, 0, 1, width).lattice(_LONGEST_LINE // 8, 8)
    edges = [piece.move(top, 0) for top in (0, height - 1) for piece in pieces]
    sides = [Window(s.top, left, s.bottom, left + 1) for s in stripes for left in (0, width - 1)]
    order = sorted(edges + sides, key=lambda window: window.top)  # PNG and JPEG only read forward.
    zeros = {}
    for _, windows in groupby(order, key=lambda window: window.top):
        zeros.update({window: float(np.mean(brightness(window) == 0)) for window in windows})
        dataset.FlushCache()
    along, down = (np.mean([zeros[window] for window in group]) for group in (edges, sides))
    share = (along * width + down * height) / (width + height)
    if share < _COLLAR_SHARE:
        return Border.PLAIN

    inward = []  # Lines of pixels that run from the border into the image
    for stripe in stripes:
        left = stripe & Window(0, 0, height, _LONGEST_LINE)
        right = stripe & Window(0, width - _LONGEST_LINE, height, width)
        rows = {window: brightness(window) for window in {left, right}}
        inward += [rows[left], rows[right][:, ::-1]]
        dataset.FlushCache()
    if down < _COLLAR_SHARE * 5:  # Rows say little of a collar along the top or the bottom.
        depth = min(height, _DEEPEST_COLUMN)
        for top, way in ((0, 1), (height - depth, -1)):
            for spot in Window(0, 0, 1, width).lattice(8, 16):
                columns = brightness(Window(top, spot.left, top + depth, spot.right))
                inward.append(columns.T[:, ::way])
            dataset.FlushCache()
    if _ends_in_a_step(inward):
        return Border.COLLAR
    return Border.FADING if share > _NOTABLE_SHARE else Border.PLAIN


def _ends_in_a_step(inward: Sequence[Array]) -> bool:
    """Whether most of the black that these lines start in ends in a value like the image's."""
    typical = np.concatenate([lines[lines > 0][::8] for lines in inward])
    depths = [(lines > 0).argmax(axis=1) for lines in inward]
    rims = [lines[np.arange(len(lines)), depth] for lines, depth in zip(inward, depths)]
    depth, rim = np.concatenate(depths), np.concatenate(rims)
    if not depth.any():
        return True
    return bool(2 * depth[rim > _COLLAR_STEP * np.median(typical)].sum() >= depth.sum())


def _stripes(dataset: gdal.Dataset, rows: int = 8) -> list[Window]:
    """Whole rows, and few of them: in a striped file a column costs as much as the image."""
    spots = Window(0, 0, dataset.RasterYSize, 1).lattice(rows, 16)
    return [Window(spot.top, 0, spot.bottom, dataset.RasterXSize) for spot in spots]


def _magnitudes(values: Array) -> Array:
    """Without NaN, and in a type no wider than need be."""
    if values.dtype.kind == "u":
        return values
    return np.abs(np.nan_to_num(values.astype(np.result_type(values, np.float32))))


def _is_image(band: Array) -> bool:
    """As opposed to a mask, a map of classes, or a band that is mostly blank."""
    return 2 * np.count_nonzero(band) > band.size and len(np.unique(_some(band))) > _MOST_CLASSES


def _reaches_zero(band: Array) -> bool:
    shown = band[band > 0]
    least = 0.0 if (_some(shown) % 1).any() else 1.0  # Whole numbers come no nearer than this.
    return np.count_nonzero(shown <= max(_NEAR_ZERO * np.median(_some(shown)), least)) > 1


def _some(values: Array) -> Array:
    return values[:: values.size // 20_000 + 1]


def _lone_zeros(bands: Array) -> Array:
    """For each band, how many of its zeros have no other beside them."""
    zero = (bands == 0).astype(np.uint8)
    rows = zero[:, :-2] + zero[:, 1:-1] + zero[:, 2:]
    around = rows[:, :, :-2] + rows[:, :, 1:-1] + rows[:, :, 2:]
    return np.sum((around == 1) & (zero[:, 1:-1, 1:-1] == 1), axis=(1, 2))


def _rim(mask: Array) -> Array:
    """Enough of the mask to meet each of its regions: the pixels where a run of it begins."""
    rim = mask.copy()
    rim[:, 1:] &= ~mask[:, :-1]
    return rim


def _staggered(collar: Array, zero: Array) -> Array:
    """Where a dark band's collar is wider: solid zeros along it. Water would go on further."""
    zero, near = solid(zero | collar, 2), grown(collar, _STAGGER)
    strips = Regions(collar | (zero & near & ~grown(zero & ~near, _STAGGER)))
    return strips.where(strips.count(_rim(collar)) > 0)
