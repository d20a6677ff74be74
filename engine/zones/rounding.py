"""A zone's numbers as text. Its label, its row in a table and its page must agree to the digit."""

from __future__ import annotations

import math


def rounded(value: float) -> str:
    """Two significant digits, which is all that a map supports; a dash if missing.

    >>> rounded(0.7034), rounded(2.0), rounded(1257.0), rounded(0.001)
    ('0.70', '2.0', '1,300', '0')
    """
    if not math.isfinite(value):
        return "–"
    short = float(f"{value:.2g}")
    return "0" if short < 0.005 else f"{short:,.{min(max(1 - math.floor(math.log10(short)), 0), 3)}f}"


def span(low: float, high: float, between: str = "–") -> str:
    """
    >>> span(11.2, 38.0), span(2.01, 2.02)
    ('11–38', '2.0')
    """
    return between.join(dict.fromkeys((rounded(low), rounded(high))))
