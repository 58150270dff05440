"""The tags that record how an output was made. docs/outputs.md describes them."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any


@lru_cache(maxsize=1)
def version() -> str:
    metadata = (Path(__file__).parents[2] / "metadata.txt").read_text(encoding="utf-8")
    return re.findall(r"^version=(\S+)", metadata, re.MULTILINE)[0]


def tags(
    method: str,
    parameters: Mapping[str, Any],
    findings: Mapping[str, Any] | None = None,
    ratio: float | None = None,
) -> dict[str, str]:
    made = {
        "PANFUSE_VERSION": version(),
        "PANFUSE_METHOD": method,
        "PANFUSE_PARAMETERS": _json(parameters),
        "PANFUSE_FINDINGS": _json(findings or {}),
    }
    return made if ratio is None else {**made, "PANFUSE_RATIO": f"{ratio:.10g}"}


def stretch_tag(
    bands: Sequence[int], low: Sequence[float], high: Sequence[float]
) -> dict[str, str]:
    """For a picture: the MS bands that it shows, and their values that became 0 and 255."""
    return {"PANFUSE_STRETCH": _json({"bands": bands, "low": low, "high": high})}


def is_picture(tags: Mapping[str, str]) -> bool:
    """Whether one of our outputs is an 8-bit picture, unlike the MS in its values or bands."""
    return "PANFUSE_STRETCH" in tags


def recorded_ratio(tags: Mapping[str, str]) -> float | None:
    """The resolution ratio of the pair that one of our outputs was made from."""
    try:
        return float(tags["PANFUSE_RATIO"])
    except (KeyError, ValueError):
        return None


def recorded_bands(tags: Mapping[str, str]) -> list[int]:
    """The MS bands that one of our outputs holds; none if the tags do not say."""
    try:
        if is_picture(tags):
            return [int(number) for number in json.loads(tags["PANFUSE_STRETCH"])["bands"]]
        return [int(number) for number in json.loads(tags["PANFUSE_PARAMETERS"])["BANDS"]]
    except (KeyError, TypeError, ValueError):
        return []


def _json(values: Mapping[str, Any]) -> str:
    # JSON has no NaN, which NODATA can be.
    spelled = {
        key: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in values.items()
    }
    return json.dumps(spelled, sort_keys=True)
