"""Lists of bands and of names, as people write them in a script or on a command line."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, Union

import numpy as np

from .errors import PanFuseError

Bands = Union[int, str, Iterable[int], None]
Names = Union[str, Iterable[str], None]


def listed(given: Any) -> list[Any]:
    """The items of a list, an array or any other iterable. Anything else, text too, is one item."""
    if isinstance(given, np.ndarray):
        return list(given.ravel().tolist())
    if isinstance(given, Iterable) and not isinstance(given, (str, bytes)):
        return list(given)
    return [] if given is None else [given]


def names(given: Names) -> list[str]:
    """Ids in lower case, from a list or from one text such as "SAM, QNR"."""
    return [word.lower() for word in _words(given)]


def band_numbers(given: Bands, field: str) -> list[int] | None:
    """From one number, a list or a text such as "3, 2, 1". None if no band is given."""
    words = _words(given)
    if not all(re.fullmatch(r"[-+]?\d{1,9}(\.0*)?", word) for word in words):
        raise PanFuseError(
            f"{field} is {given!r}, but must be band numbers counted from 1, such as 3,2,1."
        )
    return [int(float(word)) for word in words] or None


def band_number(given: Bands, field: str) -> int:
    """One band, by default the first."""
    numbers = band_numbers(given, field) or [1]
    if len(numbers) > 1:
        raise PanFuseError(f"{field} is {given!r}, but must be the number of one band.")
    return numbers[0]


def _words(given: Any) -> list[str]:
    return [word for item in listed(given) for word in re.findall(r"[^\s,;()\[\]'\"]+", str(item))]
