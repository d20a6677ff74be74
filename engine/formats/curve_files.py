"""Telling H/V results from recordings."""

from __future__ import annotations


def is_curve_file(head: bytes) -> bool:
    return b"GEOPSY output" in head[:256] or b"H/V   " in head[:4096]
