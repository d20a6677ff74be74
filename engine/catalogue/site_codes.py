"""The building codes whose site classes are given, each with its edition."""

from __future__ import annotations

from typing import NamedTuple


class SiteCode(NamedTuple):
    name: str
    #: From the stiffest down. A raster holds each one's place here, from 1.
    classes: tuple[str, ...] = ("A", "B", "C", "D", "E")
    #: The quantity that styles its raster.
    quantity: str = "site_class"


CODES = {
    "ec8": SiteCode("Eurocode 8 (2004)"),
    "nehrp": SiteCode("NEHRP 2015 / ASCE 7-16"),
    "ntc2018": SiteCode("NTC 2018"),
    "asce7_22": SiteCode("ASCE 7-22", ("A", "B", "BC", "C", "CD", "D", "DE", "E"), "site_class_asce7_22"),
}
