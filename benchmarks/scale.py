"""The main job, from raw recordings to map sheets, at 100, 1,000 and 10,000 synthetic stations."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from microzone.examples.basin import CRS, write_basin

LAYOUTS = {100: (10, 10), 1_000: (40, 25), 10_000: (125, 80)}
# Ten minutes at 50 Hz keeps the largest survey's recordings under 2 GB.
DURATION = 600.0


def measure(stations: int, folder: Path) -> tuple[float, float]:
    """Seconds and peak megabytes of `microzone run`."""
    files = write_basin(folder / "input", *LAYOUTS[stations], duration=DURATION)
    command = [
        sys.executable,
        "-m",
        "microzone",
        "run",
        "--crs",
        CRS,
        "--quiet",
        "--out",
        str(folder / "out"),
    ]
    command += [part for role, path in files.items() for part in (f"--{role}", str(path))]
    with (folder / "log").open("w") as log:
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stderr=log).pid, 0)
        seconds = time.perf_counter() - start
    if status:
        raise RuntimeError((folder / "log").read_text())
    report, survey = ((folder / "out" / name).stat().st_size / 1e6 for name in ("report.html", "survey.gpkg"))
    megabytes = usage.ru_maxrss * 1024 / 1e6
    print(
        f"{stations:6,} stations: {seconds:6.1f} s, {megabytes:5.0f} MB of memory, report.html {report:.1f} "
        f"MB, survey.gpkg {survey:.0f} MB",
        flush=True,
    )
    return seconds, megabytes


def run() -> dict[str, float]:
    seconds = {}
    for stations in LAYOUTS:
        with tempfile.TemporaryDirectory() as folder:
            seconds[stations], _ = measure(stations, Path(folder))
    # 10 would be exactly linear; the fixed cost of maps and report makes it less.
    return {
        "scale_1000_over_100": seconds[1_000] / seconds[100],
        "scale_10000_over_1000": seconds[10_000] / seconds[1_000],
    }


if __name__ == "__main__":
    print(run())
