"""Runs every benchmark, or those named, each in a process of its own, and writes build/bench.json."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BENCHMARKS = ("hvsr", "kriging", "ground", "inversion", "response", "million", "scale")
#: The minimum for each ratio: the peer's time over ours.
TARGETS = {
    "hvsr": 7,
    "hvsr_default": 5,
    "hvsr_workers": 1.6,
    "kriging": 5,
    "dispersion": 10,
    "dispersion_single": 12,
    "ellipticity": 20,
    "diffuse": 1,
    "inversion": 10,
    "inversion_time": 15,
    "joint_inversion": 30,
    "response": 15,
    "response_rvt": 50,
    "million_cells": 1,
    "million_response": 1,
    "million_response_accuracy": 1,
}
_ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def main(names: list[str]) -> int:
    figures: dict[str, float] = {}
    failed = []
    for name in names or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            answer = Path(scratch) / "answer.json"
            command = [sys.executable, "-m", "benchmarks.run", "--child", name, str(answer)]
            if subprocess.run(command, cwd=ROOT, env={**os.environ, **_ONE_CORE}, check=False).returncode:
                failed.append(name)
            else:
                figures.update(json.loads(answer.read_text()))
        (ROOT / "build").mkdir(exist_ok=True)
        (ROOT / "build" / "bench.json").write_text(json.dumps(figures, indent=2) + "\n")
    print("\n== build/bench.json")
    for name, value in figures.items():
        verdict = (
            f"  target {TARGETS[name]}: {'met' if value >= TARGETS[name] else 'MISSED'}"
            if name in TARGETS
            else ""
        )
        print(f"{name:32}{value:10.2f}{verdict}")
    if failed:
        print(f"Did not finish: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        measured = import_module(f"benchmarks.{sys.argv[2]}").run()
        # Times and sizes were printed; the file contains ratios alone.
        measured = {name: value for name, value in measured.items() if not name.endswith(("_gb", "_seconds"))}
        Path(sys.argv[3]).write_text(
            json.dumps({name: round(float(value), 3) for name, value in measured.items()})
        )
    else:
        sys.exit(main(sys.argv[1:]))
