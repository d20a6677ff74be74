"""What the user has decided about a station. Standard library only."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.errors import InputError, check_version

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Decision:
    """Stored in Hz and seconds, never in indexes, so that it outlives a change of processing.

    >>> Decision(f0=2.5).over(Decision(flat=True, max_frequency=10)).to_dict()
    {'format_version': 1, 'f0': 2.5, 'max_frequency': 10.0}
    """

    f0: float | None = None
    flat: bool = False
    exclude: bool = False
    reason: str = ""
    #: Spans in seconds from the start of the recording; repeated recordings are laid end to end.
    rejected_times: tuple[tuple[float, float], ...] = ()
    #: The station's own range in which to search for peaks.
    min_frequency: float | None = None
    max_frequency: float | None = None

    def __post_init__(self) -> None:
        for name in ("f0", "min_frequency", "max_frequency"):
            if getattr(self, name) is not None:
                value = float(getattr(self, name))
                if not 0 < value < math.inf:
                    raise InputError(f"A station's {name} is {value:g}. Give a frequency above 0 Hz.")
                object.__setattr__(self, name, value)
        spans = tuple(sorted({(float(start), float(end)) for start, end in self.rejected_times}))
        object.__setattr__(self, "rejected_times", spans)
        if not all(-math.inf < start < end < math.inf for start, end in spans):
            raise InputError(
                "A rejected time span must end after it starts. Write it as 120-180, in seconds."
            )
        if self.flat and self.f0 is not None:
            raise InputError("A station cannot be both flat and have an f0. Keep one of them.")
        if self.min_frequency and self.max_frequency and self.min_frequency >= self.max_frequency:
            raise InputError(
                f"The peak range {self.min_frequency:g}-{self.max_frequency:g} Hz is empty. "
                "Give the lower frequency first."
            )

    def __bool__(self) -> bool:
        return self != Decision()

    @property
    def sets_outcome(self) -> bool:
        return self.flat or self.f0 is not None

    def remarks(self) -> list[str]:
        """What a station's note says of an exclusion and a reason."""
        excluded = ["Excluded by the user."] if self.exclude else []
        return excluded + ([f"Reason given: {self.reason.rstrip('.')}."] if self.reason else [])

    def over(self, other: Decision) -> Decision:
        """This decision, with whatever it leaves open taken from the other."""
        outcome = self if self.sets_outcome else other
        search = self if self.min_frequency or self.max_frequency else other
        return Decision(
            outcome.f0,
            outcome.flat,
            self.exclude or other.exclude,
            self.reason or other.reason,
            self.rejected_times + other.rejected_times,
            search.min_frequency,
            search.max_frequency,
        )

    def to_dict(self) -> dict[str, Any]:
        """What was decided, ready for JSON."""
        values = {**dataclasses.asdict(self), "rejected_times": [list(span) for span in self.rejected_times]}
        return {"format_version": FORMAT_VERSION, **{name: value for name, value in values.items() if value}}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Decision:
        try:
            given = dict(values)
            check_version("A review decision", given.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
            return cls(**given)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(
                f"A saved review decision is damaged ({error}). Review the station again."
            ) from None
