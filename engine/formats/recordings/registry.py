"""The formats that are read. To add one, write its module and list its `FORMAT` here."""

from __future__ import annotations

from . import grilla, miniseed, obspy_formats, peer, plain_text, sac, saf, seg2, shark

#: In the order in which they are tried: those with a signature first, plain text last.
FORMATS = {
    each.name: each
    for each in (
        miniseed.FORMAT,
        seg2.FORMAT,
        saf.FORMAT,
        shark.FORMAT,
        grilla.FORMAT,
        peer.FORMAT,
        sac.FORMAT,
        *obspy_formats.FORMATS,
        plain_text.FORMAT,
    )
}
