"""The maps of synthetic towns with fitted H/V curves: `python -m benchmarks.curve_fit [SEED]`."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.ground_scores import score_town, summary
from support.town_curves import with_curves
from support.towns import KINDS

#: Whether the curves are ideal, and whether they are fitted.
CASES = {"f0 alone": (True, False), "ideal curves": (True, True), "distorted curves": (False, True)}


def main(seed: int = 100) -> None:
    scores = []
    with tempfile.TemporaryDirectory() as scratch:
        for kind in KINDS:
            for name, case in CASES.items():
                found = score_town(kind, seed, Path(scratch, kind, name), False, 150, with_curves(*case))
                scores.append(found.assign(profiles=name))
                print(kind, name, *summary(scores[-1], "kind").round(2).iloc[0], flush=True)
    print(summary(pd.concat(scores), "profiles").T.round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
