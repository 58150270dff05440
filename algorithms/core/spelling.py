"""Bands, names and numbers as people write them, and fields as messages name them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, Union

import numpy as np

from .errors import PanFuseError

Bands = Union[int, str, Iterable[int], None]
Names = Union[str, Iterable[str], None]


def field_name(label: str, name: str) -> str:
    """A field's label in the dialog, and then its id."""
    return f"{without_remark(label)} ({name})"


def without_remark(label: str) -> str:
    """The label without a closing part in brackets."""
    return re.sub(r" \([^()]*\)$", "", label)


def loosely(text: str) -> str:
    """What two spellings of a name share: "WorldView-2" and "worldview2" give the same."""
    return re.sub(r"[\s_\-,'()]", "", text.casefold()).replace("colour", "color")


def decimal_comma_advice(refused: Any) -> str:
    """A sentence for a refused value that seems to hold decimal commas, or else nothing.

    `refused` is text, or the numbers into which its commas have split it: 0,3 gives 0 and 3.
    """
    if isinstance(refused, str):
        likely = "." not in refused and re.search(r"\d,\d", refused) is not None
    else:
        parts = listed(refused)
        likely = len(parts) % 2 == 0 and all(isinstance(x, float) and x % 1 == 0 for x in parts)
        likely = likely and parts[:1] == [0]
    return "It seems to have a decimal comma: write a point, as in 0.5." if likely else ""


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


def band_number(given: Bands, field: str) -> int | None:
    """None if no band is given."""
    numbers = band_numbers(given, field)
    if numbers and len(numbers) > 1:
        raise PanFuseError(f"{field} is {given!r}, but must be the number of one band.")
    return numbers[0] if numbers else None


def _words(given: Any) -> list[str]:
    return [word for item in listed(given) for word in re.findall(r"[^\s,;()\[\]'\"]+", str(item))]
