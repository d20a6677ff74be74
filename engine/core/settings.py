"""Settings that are described once.

A stage's settings are a frozen dataclass of `setting(...)` fields. Processing parameters, the command
line, the settings file and the reference page all derive from it. Modules that define settings import
only the standard library, so that the toolbox loads when a dependency is missing.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from .errors import InputError

S = TypeVar("S", bound="Settings")

_KINDS = {"float": "number", "int": "integer", "bool": "flag", "str": "text", "tuple[float, ...]": "numbers"}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Description:
    """All that is known of one setting. `optional` ones may be None, which means automatic or unused."""

    label: str
    help: str
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    advanced: bool = True
    name: str = ""
    kind: str = ""
    optional: bool = False
    default: Any = None

    @property
    def caption(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def parse(self, value: Any) -> Any:
        """The value in this setting's type, from that type or from text, checked against the limits."""
        if self.optional and (value is None or value == ""):
            return None
        try:
            parsed = self._convert(value)
        except (TypeError, ValueError, KeyError, OverflowError):
            raise self._refusal(value) from None
        if self.choices and parsed not in self.choices:
            raise self._refusal(value)
        numbers = {"numbers": parsed, "number": (parsed,), "integer": (parsed,)}.get(self.kind, ())
        low = -math.inf if self.minimum is None else self.minimum
        high = math.inf if self.maximum is None else self.maximum
        if not all(math.isfinite(number) and low <= number <= high for number in numbers):
            raise self._refusal(value)
        return parsed

    def _convert(self, value: Any) -> Any:
        if self.kind == "flag":
            return _FLAGS[str(value).strip().lower()]
        if self.kind == "text":
            return "" if value is None else str(value)
        if self.kind == "numbers":
            if value is None or isinstance(value, (str, int, float)):
                value = str(value or "").replace(",", " ").replace(";", " ").split()
            return tuple(float(item) for item in value)
        if self.kind == "integer":
            if float(value) != int(float(value)):
                raise ValueError(value)
            return int(float(value))
        return float(value)

    @property
    def allowed(self) -> str:
        """What the setting accepts, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        nouns = {"number": "a number", "integer": "a whole number", "numbers": "a list of numbers"}
        words = nouns.get(self.kind, "true or false" if self.kind == "flag" else "text")
        if self.minimum is not None and self.maximum is not None:
            return f"{words} from {self.minimum:g} to {self.maximum:g}"
        if self.minimum is not None:
            return f"{words} of at least {self.minimum:g}"
        return words if self.maximum is None else f"{words} of at most {self.maximum:g}"

    def _refusal(self, value: Any) -> InputError:
        return InputError(f"The setting {self.name} ({self.caption}) is {value!r}. Give {self.allowed}.")


def setting(
    default: Any,
    label: str,
    help: str,
    *,
    unit: str = "",
    limits: tuple[float | None, float | None] = (None, None),
    choices: tuple[str, ...] = (),
    advanced: bool = True,
) -> Any:
    """A dataclass field of type float, int, bool, str or tuple[float, ...], each also `| None`."""
    description = Description(label, help, unit, *limits, choices, advanced)
    return dataclasses.field(default=default, metadata={"description": description})


@dataclass(frozen=True)
class Settings:
    """Base of every stage's settings. Values are converted and checked on construction."""

    #: The stage's key in a settings file.
    SECTION: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for description in self.describe():
            object.__setattr__(self, description.name, description.parse(getattr(self, description.name)))
        self.check()

    def check(self) -> None:
        """Override to refuse combinations of values with an `InputError`."""

    @classmethod
    def describe(cls) -> list[Description]:
        described = []
        for field in dataclasses.fields(cls):
            annotation = str(field.type)
            described.append(
                dataclasses.replace(
                    field.metadata["description"],
                    name=field.name,
                    kind=_KINDS[annotation.removesuffix(" | None")],
                    optional=annotation.endswith(" | None"),
                    default=field.default,
                )
            )
        return described

    def to_dict(self) -> dict[str, Any]:
        """The values, ready for JSON."""
        values = dataclasses.asdict(self)
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}

    @classmethod
    def check_names(cls, given: Iterable[str]) -> None:
        """Refuse an unknown name: it is usually a misspelling."""
        names = [field.name for field in dataclasses.fields(cls)]
        for name in given:
            if name not in names:
                close = difflib.get_close_matches(name, names, n=1)
                hint = f"Did you mean {close[0]}?" if close else f"It has: {', '.join(names)}."
                raise InputError(f"The section {cls.SECTION} has no setting {name!r}. {hint}")

    @classmethod
    def from_dict(cls: type[S], values: Mapping[str, Any]) -> S:
        cls.check_names(values)
        return cls(**values)
