"""How often the automatic pick is right on hard synthetic recordings, and whether it says when it is not.

    python -m benchmarks.picking [tuning]

The score's weights were chosen on the tuning seeds, and the figures are reported on others. The window
spectra are kept in build/, so that a change to the picker is judged in seconds.
"""

from __future__ import annotations

import hashlib
import math
import sys
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from microzone.engine.noise.analysis import interpret
from microzone.engine.noise.encoding import decode, encode
from microzone.engine.noise.processing import measure
from microzone.engine.steps.noise.hvsr import METHOD_VERSION

from . import noise_sites

TUNING, HELD_OUT = range(1500), range(10_000, 11_000)
CACHE = Path(__file__).resolve().parents[1] / "build" / "picking"


def study(seeds: Iterable[int], cache: Path | None = None) -> pd.DataFrame:
    """A row for each recording. `answered` are picks and flat curves; the others were called unclear."""
    rows = []
    for seed in seeds:
        site, record = noise_sites.draw(seed)
        path = cache and cache / f"{seed}.bin"
        spectra = path.read_bytes() if path and path.exists() else encode(measure(record()))
        if path and not path.exists():
            path.write_bytes(spectra)
        found = interpret([decode(spectra)])
        error = abs(found.f0 / site.f0 - 1)
        rows.append(
            {
                "ground": site.ground,
                **{name: name in site.disturbances for name in noise_sites.DISTURBANCES},
                "f0": site.f0,
                "picked": found.status == "peak",
                "answered": found.status != "unclear",
                "right": error <= 0.1 or (found.status == "flat" and math.isnan(site.f0)),
                "right_peak": error <= 0.4,
                "possible": any(abs(peak.frequency / site.f0 - 1) <= 0.1 for peak in found.peaks),
                "flagged": found.needs_attention,
                "confidence": found.confidence,
            }
        )
    return pd.DataFrame(rows)


def summary(rows: pd.DataFrame) -> dict[str, float]:
    """Counts, then percentages: of the picks, the wrong answers, the right ones, and all recordings."""
    picks, answers = rows[rows["picked"]], rows[rows["answered"]]
    shares = {
        "within 10%": picks["right"],
        "on the right peak": picks["right_peak"],
        "unflagged within 10%": picks["right"][~picks["flagged"]],
        "wrong, flagged": answers["flagged"][~answers["right"]],
        "right, flagged": answers["flagged"][answers["right"]],
        "unclear": ~rows["answered"],
        "wrong in silence": rows["answered"] & ~rows["right"] & ~rows["flagged"],
    }
    return {
        "recordings": len(rows),
        "picks": len(picks),
        **{name: 100 * each.mean() for name, each in shares.items()},
    }


def main(seeds: range) -> None:
    source = Path(noise_sites.__file__).read_bytes() + str(METHOD_VERSION).encode()
    cache = CACHE / hashlib.sha256(source).hexdigest()[:12]
    cache.mkdir(parents=True, exist_ok=True)
    rows = study(seeds, cache)
    calm = ~(rows["wind"] | rows["tilt"])
    groups = {
        "all": rows,
        "no wind or tilt": rows[calm],
        "wind or tilt": rows[~calm],
        "f0 above 2 Hz": rows[rows["f0"] > 2],
        "f0 below 1 Hz": rows[rows["f0"] < 1],
        **dict(iter(rows.groupby("ground"))),
    }
    print(pd.DataFrame({name: summary(group) for name, group in groups.items()}).T.round(1).to_string())
    possible = rows["possible"][rows["f0"].notna()].mean()
    print(
        f"\nThe curve has any local maximum within 10% of f0 at {possible:.1%} of the sites that resonate.\n"
    )
    picks = rows[rows["picked"]]
    by_confidence = picks.groupby(pd.cut(picks["confidence"], [0, 0.5, 0.8, 0.95, 1]), observed=True)
    print(
        by_confidence.agg(
            picks=("right", "size"), stated=("confidence", "mean"), right=("right", "mean")
        ).round(3)
    )


if __name__ == "__main__":
    main(TUNING if sys.argv[1:] == ["tuning"] else HELD_OUT)
