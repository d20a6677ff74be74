"""Self-contained HTML. Each function escapes the text it is given and returns a fragment."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Integral, Real

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ... import __version__
from .figures import png_bytes

_CSS = """
body { font: 15px/1.5 "Segoe UI", "Helvetica Neue", "DejaVu Sans", Arial, sans-serif; color: #1f2933;
  background: #fff; max-width: 62em; margin: 2em auto; padding: 0 1.5em; overflow-wrap: break-word; }
h1 { font-size: 1.9em; margin-bottom: .3em; color: #12395b; }
h1.new-page { font-size: 1.6em; margin-top: 2em; }
.emblem { display: none; }
.logo { max-height: 5em; max-width: 16em; }
h2 { font-size: 1.35em; margin-top: 1.8em; border-bottom: 2px solid #12395b; color: #12395b; }
h3 { font-size: 1.1em; margin-top: 1.4em; }
a { color: #0b5c94; }
nav a { margin-right: 1.1em; display: inline-block; }
table { border-collapse: collapse; margin: .8em 0; font-size: .88em; }
th, td { padding: .22em .75em; border-bottom: 1px solid #dde2e7; text-align: left; vertical-align: top; }
thead th { background: #eef2f6; border-bottom: 1px solid #8a949e; }
tbody th { font-weight: 600; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
figure { margin: 1.2em 0; }
img { max-width: 100%; height: auto; }
figcaption, footer { color: #52606d; font-size: .88em; }
footer { margin-top: 3em; border-top: 1px solid #dde2e7; padding-top: .5em; }
.notice { background: #fff6e0; border-left: 4px solid #e69f00; padding: .5em .9em; }
@page { margin: 18mm; }
@media print {
  body { margin: 0; padding: 0; max-width: none; font-size: 10pt; }
  nav { display: none; }
  img { max-height: 205mm; width: auto; }
  .half-page img { max-height: 42vh; }
  figure, tr { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
  .new-page { break-before: page; }
}
"""


def number(value: object, digits: int = 3) -> str:
    """A number to a few significant digits, never in powers of ten when large; a dash if missing.

    >>> number(0.70337), number(1257.4), number(float("nan"))
    ('0.703', '1,257', '–')
    """
    if not isinstance(value, Real) or not math.isfinite(value):
        return "–"
    if isinstance(value, Integral) or abs(float(value)) >= 10**digits - 0.5:
        return f"{float(value):,.0f}"
    return f"{float(value):.{digits}g}"


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _cell(value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return f"<td>{'yes' if value else 'no'}</td>"
    if _is_number(value) or value is None or value is pd.NA:
        return f'<td class="number">{number(value)}</td>'
    return f"<td>{escape(str(value))}</td>"


def heading(text: str, level: int = 2, anchor: str = "", new_page: bool = False) -> str:
    attributes = (f' id="{escape(anchor)}"' if anchor else "") + (' class="new-page"' if new_page else "")
    return f"<h{level}{attributes}>{escape(text)}</h{level}>"


def paragraph(text: str, lead: str = "") -> str:
    """`lead` opens it in bold."""
    opening = f"<strong>{escape(lead)}</strong> " if lead else ""
    return f"<p>{opening}{escape(text)}</p>"


def notice(text: str) -> str:
    """A paragraph that the reader must not miss."""
    return f'<p class="notice">{escape(text)}</p>'


def bullets(items: Iterable[str]) -> str:
    listed = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<ul>{listed}</ul>" if listed else ""


def contents(links: Iterable[tuple[str, str]]) -> str:
    """A row of links, from (anchor, text) pairs."""
    return "<nav>" + "".join(f'<a href="#{escape(to)}">{escape(text)}</a>' for to, text in links) + "</nav>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Numbers are rounded and set to the right; pass text to choose the digits."""
    listed = list(rows)
    numeric = [any(_is_number(row[column]) for row in listed) for column in range(len(header))]
    head = "".join(
        f'<th class="number">{escape(name)}</th>' if right else f"<th>{escape(name)}</th>"
        for name, right in zip(header, numeric)
    )
    body = "\n".join(
        "<tr>"
        + "".join(_cell("–" if value is None and not right else value) for value, right in zip(row, numeric))
        + "</tr>"
        for row in listed
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def facts(pairs: Iterable[tuple[str, object]]) -> str:
    """A table of names and values."""
    shown = ((name, number(value) if value is None or _is_number(value) else value) for name, value in pairs)
    rows = (f"<tr><th>{escape(name)}</th>{_cell(value)}</tr>" for name, value in shown)
    return f"<table><tbody>{''.join(rows)}</tbody></table>"


def figure(drawn: Figure, caption: str, dpi: int = 130, half_page: bool = False) -> str:
    """`half_page` figures are printed two to a page."""
    return _captioned(png_bytes(drawn, dpi), "png", caption, ' class="half-page"' if half_page else "")


def drawing(svg: str, caption: str) -> str:
    return _captioned(svg.encode(), "svg+xml", caption, "")


def _source(picture: bytes, kind: str) -> str:
    return f'src="data:image/{kind};base64,{base64.b64encode(picture).decode("ascii")}"'


def _captioned(picture: bytes, kind: str, caption: str, style: str) -> str:
    text = escape(caption)
    return (
        f'<figure{style}><img alt="{text}" {_source(picture, kind)}><figcaption>{text}</figcaption></figure>'
    )


def picture(data: bytes, kind: str, role: str) -> str:
    """A cover's `logo`, or its `emblem`, which is only printed. No browser runs the scripts of an image."""
    return f'<img class="{role}" alt="{role.capitalize()}" {_source(data, kind)}>'


def page(title: str, *fragments: str, header: str = "") -> str:
    """A whole document, from fragments that the other functions made. A `header` replaces the heading."""
    top = f"<header>{header}</header>" if header else heading(title, 1)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_CSS}</style></head>\n<body>{top}\n"
        + "\n".join(fragments)
        + f"\n<footer>Made with Microzone {__version__}.</footer></body></html>\n"
    )
