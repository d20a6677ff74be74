"""The ground model against synthetic towns and real logs: `python -m benchmarks.towns [SEED [TOWNS]]`."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.ground_scores import score_bay_area, score_town, summary
from support.paths import SHARED
from support.towns import KINDS


def main(first: int = 100, towns: int = 6) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scores = pd.concat(
            score_town(kind, seed, folder / f"{kind}{seed}", with_profiles)
            for kind in KINDS
            for seed in range(first, first + towns)
            for with_profiles in (False, True)
        )
        print(summary(scores, ["profiles", "kind"]).T.round(2).to_string())
        print(summary(scores, "profiles").T.round(3).to_string())
        for cut in (None, 15) if SHARED.is_dir() else ():
            logs = score_bay_area(SHARED, folder / f"bay{cut}", cut)
            error, inside, width, bias = (
                logs[name] for name in ("vs30_error", "vs30_inside", "vs30_width", "bias")
            )
            print(
                f"Bay Area, logs cut at {cut}: median error {error.median():.1%}, bias {bias.median():+.1%}, "
                f"inside {inside.mean():.0%}, half-width {width.median():.0%}"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
