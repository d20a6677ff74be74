"""The sampling rate and the unit of time, as the headers of text files state them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .channels import tidy_rate
from .headers import key_values, number

#: In hertz. Outside these, a number in a text file has more likely another unit or meaning.
PLAUSIBLE_RATES = (5.0, 50_000.0)
_RATE_KEY = r"(sampl\w*|samp)[ _.]*(rate|freq)|(sps|rate)\b|fre\w+ (de |di )?(camp|mues|.chant)|abtastrate"
_INTERVAL_KEY = r"(dt|delta(_?t)?)(?![a-z])|(sampl\w*|time)[ _]*(interval|period|step)|sampling time"
_PER_SECOND = r"hz|hertz|sps|(/|per) ?s"
_SECONDS_IN = {
    r"ms|msecs?|millis[a-z]*": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micros[a-z]*": 1e-6,
    r"ns|nanos[a-z]*": 1e-9,
    r"s|secs?|second[a-z]*": 1.0,
    r"min|mins|minut[a-z]*": 60.0,
    r"h|hrs?|hours?": 3600.0,
}


def time_unit(text: str) -> float | None:
    """Seconds in the unit of time that the text names.

    >>> time_unit("TimeMs"), time_unit("4ms"), time_unit("t [min]"), time_unit("times")
    (0.001, 0.001, 60.0, None)
    """
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?i)^time(?=ms|us|sec|milli|micro)", "", text).lower())
    named = (unit for pattern, unit in _SECONDS_IN.items() for word in words if re.fullmatch(pattern, word))
    return next(named, None)


def _rate_of(key: str, value: str) -> float | None:
    amount = number(value)
    is_interval = re.match(_INTERVAL_KEY, key)
    # FS with a unit of its own is the full scale.
    is_fs = re.match(r"fs\b", key) and not re.search(r"(?i)(?<![a-z])(m?v|g|mm)\b", f"{key} {value}")
    if not amount or not (is_interval or is_fs or re.match(_RATE_KEY, key)):
        return None
    if fraction := re.match(r"\s*1\s*/\s*(\d[\d.,]*)", value):
        amount = 1 / (number(fraction[1]) or 1)
    # The unit follows the number, or else stands in the key.
    for text in (re.sub(r"\(\s*\d.*|(?<=[a-z])\s*[(,;].*", "", value.lower()), key):
        if re.search(_PER_SECOND, text):
            return amount * (1e3 if re.search(r"k(hz|sps|s/s)", text) else 1)
        if unit := time_unit(text):
            return tidy_rate(1 / (amount * unit))
    return tidy_rate(1 / amount) if is_interval else amount


def stated_rate(lines: Sequence[str]) -> float | None:
    """The first plausible sampling rate that these header lines give, as a rate or as an interval.

    >>> stated_rate(["Sampling period: 20 min", "Sample rate (ms): 4"]), stated_rate(["Sample rate,1 kHz"])
    (250.0, 1000.0)
    """
    # Spreadsheets keep a key and its value in two cells.
    keyed = (line if re.search("[:=]", line) else re.sub(r"[,;\t]", ":", line, count=1) for line in lines)
    rates = [_rate_of(key, value) for key, value in key_values(keyed).items()]
    found = re.search(r"(?i)sampl[^\d\n]{0,20}(\d+(?:[.,]\d+)?)\s*(hz|sps)", "\n".join(lines))
    rates.append(number(found[1]) if found else None)
    return next((rate for rate in rates if rate and PLAUSIBLE_RATES[0] <= rate <= PLAUSIBLE_RATES[1]), None)
