"""Parameters, declared once. Widgets, help, docs, checks and provenance all come from these.

A parameter is a class attribute of a `Settings`; on an instance it reads as its checked value.
Its public name is the attribute's, in capitals.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from enum import Enum
from typing import Any, Generic, Optional, TypeVar, overload

from .errors import PanFuseError
from .limits import MAX_WINDOW
from .spelling import decimal_comma_advice, field_name, loosely

T = TypeVar("T")
E = TypeVar("E", bound=Enum)
S = TypeVar("S", bound="Settings")
Self = TypeVar("Self", bound="Parameter[Any]")


class Parameter(Generic[T]):
    def __init__(self, label: str, default: T, help: str, advanced: bool = False) -> None:
        self.label, self.default, self.help, self.advanced = label, default, help, advanced
        self.name, self.optional = "", default is None

    def added_later(self: Self) -> Self:
        """For a new parameter of a released algorithm: saved models that lack it stay valid."""
        self.optional = True
        return self

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.name = attribute.upper()

    @overload
    def __get__(self: Self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: Settings, owner: type) -> T: ...
    def __get__(self, instance: Settings | None, owner: type) -> Any:
        return self if instance is None else instance.given.get(self.name, self.default)

    @property
    def field(self) -> str:
        """How a message names it."""
        return field_name(self.label, self.name)

    def checked(self, value: Any) -> T:
        """The typed value, or a `PanFuseError` that says what is accepted."""
        try:
            return self.parse(value)
        except (TypeError, ValueError, OverflowError):
            comma = isinstance(self, (Bounded, Numbers)) and decimal_comma_advice(value)
            raise PanFuseError(
                f"{self.field} is {value!r}, but must be {self.accepts}. "
                + (comma or "Change it, or leave it at its default.")
            ) from None

    @property
    def accepts(self) -> str:
        """What a value must be, as words that can follow "must be"."""
        raise NotImplementedError

    def parse(self, value: Any) -> T:
        """The typed value. Raises ValueError or TypeError for one that is not accepted."""
        raise NotImplementedError

    def plain(self, value: T) -> Any:
        """The value as Processing and JSON hold it."""
        return value


class Bounded(Parameter[T]):
    """A number from `low` to `high`."""

    whole = False

    def __init__(
        self, label: str, default: T, low: float, high: float, help: str, advanced: bool = False
    ) -> None:
        super().__init__(label, default, help, advanced)
        self.low, self.high = low, high

    @property
    def accepts(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        if math.isinf(self.high):
            return kind if math.isinf(self.low) else f"{kind} of at least {self.low:g}"
        return f"{kind} from {self.low:g} to {self.high:g}"

    def parse(self, value: Any) -> Any:
        number = float(value)
        unbounded = math.isinf(self.low) and math.isinf(self.high)
        if not (unbounded or self.low <= number <= self.high):
            raise ValueError(value)
        if self.whole and not number.is_integer():
            raise ValueError(value)
        return int(number) if self.whole else number


class Number(Bounded[float]):
    """A real number."""


class OptionalNumber(Bounded[Optional[float]]):
    """A real number that may be left unset."""


class Integer(Bounded[int]):
    whole = True


class OptionalInteger(Bounded[Optional[int]]):
    whole = True


class OddWindow(Bounded[T]):
    """The side of a window that has a centre pixel. Give the type: `OddWindow[int](...)`."""

    whole = True

    def __init__(self, label: str, default: T, help: str, high: int = MAX_WINDOW) -> None:
        super().__init__(label, default, 3, high, help)

    @property
    def accepts(self) -> str:
        return f"an odd number from {self.low:g} to {self.high:g}"

    def parse(self, value: Any) -> Any:
        size = super().parse(value)
        if size % 2 == 0:
            raise ValueError(value)
        return size


class Flag(Parameter[bool]):
    @property
    def accepts(self) -> str:
        return "true or false"

    def parse(self, value: Any) -> bool:
        words = ("false", "true", "0", "1", "no", "yes", "off", "on")
        return words.index(str(value).strip().lower()) % 2 == 1


class Choice(Parameter[E]):
    """A member of an enum whose values are its labels. Saved models hold positions: only append."""

    @property
    def options(self) -> list[E]:
        return list(type(self.default))

    @property
    def accepts(self) -> str:
        options = (f"{place} ({option.value})" for place, option in enumerate(self.options))
        return f"the number or the name of one of these options: {', '.join(options)}"

    def parse(self, value: Any) -> E:
        """By position, name or label; of "Mean (GS)" either part will do, if no other has it."""
        text = str(value).strip()
        for position, option in enumerate(self.options):
            if value is option or text in (f"{position}", f"{position}.0"):
                return option
            if loosely(text) in (loosely(option.name), loosely(option.value)):
                return option
        (option,) = (
            option
            for option in self.options
            if loosely(text) in map(loosely, re.findall(r"[^()]+", option.value))
        )
        return option

    def plain(self, value: E) -> int:
        return self.options.index(value)


class Numbers(Parameter[Optional[tuple[float, ...]]]):
    """A list of numbers, such as one weight per band."""

    @property
    def accepts(self) -> str:
        return "numbers with decimal points, separated by commas"

    def parse(self, value: Any) -> tuple[float, ...]:
        if isinstance(value, str):
            text = value.strip("[]() \t\r\n")
            # In "0,5; 0,5" the commas are decimal commas: refuse it rather than read four numbers.
            value = text.split(",") if "," in text else re.split(r"[;\s]+", text)
        numbers = tuple(map(float, [value] if isinstance(value, (int, float)) else value))
        if not numbers or not all(map(math.isfinite, numbers)):
            raise ValueError(value)
        return numbers

    def plain(self, value: tuple[float, ...] | None) -> str | None:
        return None if value is None else ",".join(f"{number:.10g}" for number in value)


class Text(Parameter[str]):
    @property
    def accepts(self) -> str:
        return "text"

    def parse(self, value: Any) -> str:
        return "|".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)


class Settings:
    """A group of parameters with their values."""

    def __init__(self, **values: Any) -> None:
        """Check `values`, named in either case. None or an empty text leaves the default."""
        declared = {parameter.name: parameter for parameter in self.parameters()}
        self.given: dict[str, Any] = {}
        for key, value in values.items():
            parameter = declared.get(key.upper())
            if parameter is None:
                known = ", ".join(declared) or "(none)"
                raise PanFuseError(f"There is no parameter {key.upper()}. Use one of: {known}.")
            if value is None or (isinstance(value, str) and not value.strip()):
                continue
            self.given[parameter.name] = parameter.checked(value)

    @classmethod
    def parameters(cls) -> list[Parameter[Any]]:
        """The declared parameters, those of base classes first."""
        found: dict[str, Any] = {}
        for base in reversed(cls.__mro__):
            found.update(vars(base))
        return [value for value in found.values() if isinstance(value, Parameter)]

    @classmethod
    def own(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `values` that this group declares."""
        names = {parameter.name for parameter in cls.parameters()}
        return {key: value for key, value in values.items() if key.upper() in names}

    @classmethod
    def split(cls: type[S], values: Mapping[str, Any]) -> tuple[S, dict[str, Any]]:
        """This group made from its own of `values`, and the rest of them."""
        own = cls.own(values)
        return cls(**own), {key: value for key, value in values.items() if key not in own}

    def plain(self) -> dict[str, Any]:
        """Every value, defaults included, as Processing takes it."""
        return {
            parameter.name: parameter.plain(self.given.get(parameter.name, parameter.default))
            for parameter in self.parameters()
        }
