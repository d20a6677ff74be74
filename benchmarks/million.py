"""The main job on a million cells and two workers, without and with seven accelerograms."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from microzone.engine.formats.tables import write_table
from microzone.engine.ground.response.codes import rock_spectrum
from microzone.engine.ground.response.settings import ResponseSettings
from microzone.engine.ground.response.synthetic import synthetic_motion
from support.ground_scores import response_errors
from support.studies import command, flags_of, values_of
from support.towns import CRS, Town

SETTINGS = ResponseSettings(rock_pga=0.2)


def timed(*arguments: object) -> tuple[float, float]:
    """Seconds and peak gigabytes."""
    start = time.perf_counter()
    job = subprocess.Popen(
        command("run", "--quiet", "--workers", 2, "--no-maps", *arguments), stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(job.pid, 0)
    if status:
        raise RuntimeError(f"The main job failed with {arguments}")
    print(f"{usage.ru_utime + usage.ru_stime:.0f} s of processor time; ", end="")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def run() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        flags = (
            *flags_of(Town("lateral", 100).write(folder)),
            "--crs",
            CRS,
            "--cell-size",
            2.8,
            "--out",
            folder / "out",
        )
        seconds, memory = timed(*flags)
        cells = np.isfinite(values_of(folder / "out" / "vs30.tif")).sum()
        print(f"{cells:,} mapped cells in {seconds:.0f} s and {memory:.2f} GB", flush=True)
        for seed in range(7):
            motion = synthetic_motion(rock_spectrum(SETTINGS, SETTINGS.rock_pga), seed)
            table = {
                "time (s)": np.arange(len(motion.samples)) * motion.step,
                "acceleration (g)": motion.samples,
            }
            write_table(folder / "motions" / f"{motion.name}.csv", pd.DataFrame(table))
        shaken, more = timed(*flags, "--motions", folder / "motions", "--rock-pga", SETTINGS.rock_pga)
        errors, flagged, hatched = response_errors(folder / "out", folder / "motions", SETTINGS)
        print(f"with seven synthetic accelerograms, {shaken:.0f} s and {more:.2f} GB")
        print(
            "Error against direct solutions at 200 cells, 95th "
            f"percentile:\n{errors.abs().quantile(0.95).round(4)}"
        )
        print(
            f"{flagged.sum()} are flagged, of which {hatched[flagged].sum()} are hatched; {hatched.sum()} "
            "hatched in all"
        )
    # The allowance over what was used, so that 1 is the target.
    return {
        "million_cells": min(120 / seconds, 2 / memory),
        "million_response": min(300 / shaken, 2 / more),
        "million_response_accuracy": 0.03 / errors.abs().quantile(0.95).max(),
    }


if __name__ == "__main__":
    print(run())
