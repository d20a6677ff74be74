"""The chapters of an algorithm's report and of the study's. They draw results and compute none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from . import html


@dataclass(frozen=True)
class Chapter:
    title: str
    #: Fragments from `html`. A chapter with none is left out.
    parts: Sequence[str]

    @property
    def body(self) -> str:
        return "\n".join(filter(None, self.parts))

    def page(self, warnings: Sequence[str] = ()) -> str:
        """A report of this chapter alone, with the run's warnings first."""
        return html.page(self.title, *map(html.notice, warnings), self.body)


def document(title: str, byline: str, chapters: Sequence[Chapter]) -> str:
    """A report of several chapters, with its contents."""
    written = {f"chapter-{number}": chapter for number, chapter in enumerate(chapters) if chapter.body}
    return html.page(
        title,
        html.paragraph(byline),
        html.contents((anchor, chapter.title) for anchor, chapter in written.items()),
        *(html.heading(chapter.title, anchor=anchor) + chapter.body for anchor, chapter in written.items()),
    )
