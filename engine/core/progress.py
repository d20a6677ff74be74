"""Progress, messages and cancellation for long work."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace
from typing import Callable

from .errors import Cancelled

_LOG = logging.getLogger("microzone")


@dataclass(frozen=True)
class Progress:
    """The one object that long work talks to. With no callbacks, messages go to the `microzone` logger.

    >>> seen = []
    >>> Progress(on_fraction=seen.append).part(0.5, 1.0).update(0.5)
    >>> seen
    [0.75]
    """

    on_fraction: Callable[[float], None] = lambda fraction: None
    on_info: Callable[[str], None] = _LOG.info
    on_warning: Callable[[str], None] = _LOG.warning
    is_cancelled: Callable[[], bool] = lambda: False
    #: Every warning so far, shared with the parts, so that a report can list them.
    warnings: list[str] = field(default_factory=list)
    #: The layer that this part of the work makes, and the warnings about each such layer so far.
    subject: str = ""
    subjects: dict[str, list[str]] = field(default_factory=dict)

    def check(self) -> None:
        """Raise `Cancelled` if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled

    def update(self, fraction: float) -> None:
        """Report the share done, from 0 to 1, and stop here if cancelled."""
        self.check()
        self.on_fraction(min(max(fraction, 0.0), 1.0))

    def info(self, message: str) -> None:
        self.on_info(message)

    def warn(self, message: str) -> None:
        """Tell the user, once, of something skipped, assumed or uncertain."""
        if self.subject and message not in self.subjects.setdefault(self.subject, []):
            self.subjects[self.subject].append(message)
        if message not in self.warnings:
            self.warnings.append(message)
            self.on_warning(message)

    def about(self, subject: str) -> Progress:
        """The progress of work whose warnings are to be kept with this layer."""
        return replace(self, subject=subject)

    def part(self, start: float, stop: float) -> Progress:
        """The progress of a stage that fills this range of the whole."""
        return replace(self, on_fraction=lambda done: self.on_fraction(start + done * (stop - start)))
