"""The chapters of an algorithm's report and of the study's. They draw results and compute none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from . import html


@dataclass(frozen=True)
class Chapter:
    title: str
    #: Fragments from `html`. A chapter with none is left out.
    parts: Sequence[str]
    #: In print, "page" gives it one page to itself.
    layout: str = "flow"

    @property
    def body(self) -> str:
        return "\n".join(filter(None, self.parts))

    def page(self, warnings: Sequence[str] = ()) -> str:
        """A report of this chapter alone, with the run's warnings first."""
        return html.page(self.title, *map(html.notice, warnings), self.body)


def document(title: str, header: str, parts: Mapping[str, Sequence[Chapter]]) -> str:
    """A report in parts, with its contents. A chapter with no title is the opening of its part."""
    links: list[tuple[str, str]] = []
    fragments = []
    for part, chapters in parts.items():
        for place, chapter in enumerate(chapter for chapter in chapters if chapter.body):
            alone, headings = chapter.layout == "page", ""
            for level, text in ((1, "" if place else part), (2, chapter.title)):
                if text:
                    links.append((f"chapter-{len(links)}", text))
                    headings += html.heading(text, level, links[-1][0], level == 1 or (alone and place > 0))
            fragments.append(
                f"<section>{headings}{chapter.body}</section>" if alone else headings + chapter.body
            )
    return html.page(title, html.contents(links), *fragments, header=header)
