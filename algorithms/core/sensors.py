"""Sensor presets: how much each band blurs, as its MTF gain at the Nyquist frequency."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from enum import Enum
from pathlib import Path

from .errors import PanFuseError
from .settings import Choice, Numbers, Settings
from .spelling import decimal_comma_advice

LEAST_GAIN, MOST_GAIN = 0.01, 0.95

_TABLE = Path(__file__).parents[2] / "resources" / "sensors.csv"
_LINES = _TABLE.read_text(encoding="utf-8").splitlines()
_ROWS = {row["name"]: row for row in csv.DictReader(x for x in _LINES if not x.startswith("#"))}

_MEMBERS = {row["id"].upper(): name for name, row in _ROWS.items()}
Sensor = Enum("Sensor", _MEMBERS)  # type: ignore[misc]
_GENERIC = Sensor["GENERIC"]


class SensorSettings(Settings):
    """SENSOR and MTF, for whatever has to imitate the blur of the multispectral sensor."""

    sensor = Choice(
        "Sensor",
        _GENERIC,
        "The satellite that took the images. It selects the published blur (MTF) of each band.",
        advanced=True,
    )
    mtf = Numbers(
        "MTF gain at Nyquist",
        None,
        "How sharp the multispectral image is: the share of contrast that it keeps in its finest "
        "detail, typically 0.2 to 0.5. Give one number, or one for each band. It overrides Sensor.",
        advanced=True,
    )

    @property
    def blur_is_stated(self) -> bool:
        return self.mtf is not None or self.sensor is not _GENERIC

    @property
    def pan_gain(self) -> float:
        return float(_ROWS[self.sensor.value]["pan"])

    def band_gains(self, numbers: Sequence[int], name: str) -> list[float]:
        """The gain of each band in use. `numbers` are their places in the image `name`, from 1."""
        if self.mtf is not None:
            usable = all(LEAST_GAIN <= gain <= MOST_GAIN for gain in self.mtf)
            if not usable or len(self.mtf) not in (1, len(numbers)):
                raise PanFuseError(
                    f"{SensorSettings.mtf.field} must be one number, or one for each of the "
                    f"{len(numbers)} bands of {name}, from {LEAST_GAIN} to {MOST_GAIN}. "
                    + (decimal_comma_advice(self.mtf) or "Correct it, or leave it empty.")
                )
            return list(self.mtf) * (len(numbers) // len(self.mtf))
        gains = [float(gain) for gain in _ROWS[self.sensor.value]["ms"].split()]
        if len(gains) == 1:
            return gains * len(numbers)
        if max(numbers) > len(gains):
            raise PanFuseError(
                f"{self.sensor.value} has {len(gains)} bands, but band {max(numbers)} of {name} "
                f"is in use. Change {SensorSettings.sensor.field}, or set "
                f"{SensorSettings.mtf.field}."
            )
        return [gains[number - 1] for number in numbers]
