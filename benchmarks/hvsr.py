"""H/V from file to f0, beside hvsrpy; the default run; two workers; and the memory of a day's record."""

from __future__ import annotations

import functools
import importlib.util
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, Callable
from unittest import mock

import numpy as np
import obspy

from microzone.engine.core.progress import Progress
from microzone.engine.core.tasks import open_executor
from microzone.engine.noise.analysis import interpret
from microzone.engine.noise.processing import measure
from microzone.engine.noise.settings import HvsrSettings
from microzone.engine.noise.synthetic import synthetic_noise
from microzone.engine.steps.noise.hvsr import hvsr
from tests.support.reading import read_recording

NOISE = Path(__file__).resolve().parents[2] / "shared" / "data" / "noise"
RECORDS = [NOISE / "wellington" / f"UT.STN{number}.A2_C50.miniseed" for number in (11, 12)]
SAME_WORK = HvsrSettings(
    window_length=60,
    curve_min_frequency=0.2,
    curve_max_frequency=30,
    curve_samples=256,
    rejection="none",
    picking="highest",
    diagnostics=False,
)
_ROUNDS = 9
_SURVEY_COPIES = 16
_QUIET = Progress(on_info=lambda message: None, on_warning=lambda message: None)
# Linux carries ru_maxrss over from the parent process, so the child reads its own high-water mark.
_MEMORY_SCRIPT = """
import sys
from microzone.engine.steps.noise.hvsr import hvsr
f0 = hvsr(sys.argv[1]).stations["f0"][0]
print(f0, [line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")][0])
"""


def ours(path: Path, settings: HvsrSettings = SAME_WORK) -> tuple[float, np.ndarray]:
    found = interpret([measure(read_recording(path), settings)], settings)
    return found.f0, found.curve.hv


@functools.cache
def _hvsrpy() -> Any:
    """It imports IPython, for its plots alone, without depending on it."""
    importlib.import_module("matplotlib.pyplot")
    absent = () if importlib.util.find_spec("IPython") else ("IPython", "IPython.display")
    sys.modules.update(dict.fromkeys(absent, mock.Mock()))
    try:
        return importlib.import_module("hvsrpy")
    finally:
        for name in absent:
            del sys.modules[name]


def peer(path: Path) -> tuple[float, np.ndarray]:
    hvsrpy = _hvsrpy()
    before = hvsrpy.settings.HvsrPreProcessingSettings(window_length_in_seconds=60, detrend="linear")
    during = hvsrpy.settings.HvsrTraditionalProcessingSettings(
        window_type_and_width=["tukey", 0.1],
        smoothing={
            "operator": "konno_and_ohmachi",
            "bandwidth": 40,
            "center_frequencies_in_hz": np.geomspace(0.2, 30, 256),
        },
        method_to_combine_horizontals="geometric_mean",
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = hvsrpy.process(hvsrpy.preprocess(hvsrpy.read([[str(path)]]), before), during)
    return result.mean_curve_peak()[0], result.mean_curve()


def _medians(jobs: dict[str, Callable[[], Any]], clock: Callable[[], float], rounds: int) -> dict[str, float]:
    """The jobs take turns, so that a busy machine slows them alike."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            times[name].append(clock() - start)
    return {name: statistics.median(values) for name, values in times.items()}


def speed() -> dict[str, float]:
    for path in RECORDS:  # This also warms both programs' caches and hvsrpy's compiler.
        (f0, curve), (peer_f0, peer_curve) = ours(path), peer(path)
        difference = np.abs(curve / peer_curve - 1).max()
        print(
            f"{path.name}: f0 {f0:.3f} Hz, hvsrpy {peer_f0:.3f} Hz; curves differ by {difference:.2%} at most"
        )
        if difference > 0.01 or abs(f0 / peer_f0 - 1) > 0.02:
            raise RuntimeError("The two programs did not do the same work.")
    runs = {"hvsrpy": peer, "same work": ours, "default": functools.partial(ours, settings=HvsrSettings())}
    jobs = {
        name: functools.partial(lambda run: [run(path) for path in RECORDS], run)
        for name, run in runs.items()
    }
    times = _medians(dict(jobs), time.process_time, _ROUNDS)
    print(
        ", ".join(f"{name} {1000 * value / len(RECORDS):.1f} ms" for name, value in times.items()), "a record"
    )
    return {"hvsr": times["hvsrpy"] / times["same work"], "hvsr_default": times["hvsrpy"] / times["default"]}


def workers(folder: Path) -> float:
    """The gain in wall time of the whole default step from a second worker."""
    for copy in range(_SURVEY_COPIES):
        for number, path in enumerate(RECORDS):
            stream = obspy.read(path)
            for trace in stream:
                trace.stats.station = f"S{copy}N{number}"
            stream.write(folder / f"S{copy}N{number}.mseed", "MSEED")

    def survey(count: int) -> None:
        with open_executor(count) as executor:
            hvsr(folder, progress=_QUIET, executor=executor)

    times = _medians({"one": lambda: survey(1), "two": lambda: survey(2)}, time.perf_counter, 3)
    print(
        f"{2 * _SURVEY_COPIES} stations: {times['one']:.2f} s with one worker, {times['two']:.2f} s with two"
    )
    return times["one"] / times["two"]


def memory(folder: Path) -> float:
    """The peak memory, in GB, of a process that runs the default step on 24 hours at 200 Hz."""
    hour = synthetic_noise([(2.0, 5.0)], duration=3600, sampling_rate=200, tones=[(7.0, 20)]).astype(np.int32)
    header = {"station": "DAY", "sampling_rate": 200}
    traces = [
        obspy.Trace(np.tile(row, 24), {**header, "channel": f"HH{axis}"}) for row, axis in zip(hour, "ENZ")
    ]
    obspy.Stream(traces).write(folder / "day.mseed", "MSEED")
    command = [sys.executable, "-c", _MEMORY_SCRIPT, str(folder)]
    f0, kilobytes = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
    print(f"24 hours at 200 Hz: {kilobytes * 1024 / 1e9:.2f} GB at most; f0 {f0:.2f} Hz for a true 2 Hz")
    return kilobytes * 1024 / 1e9


def run() -> dict[str, float]:
    if not NOISE.is_dir():
        raise SystemExit("This benchmark needs the real recordings in ../shared/data/noise.")
    results = speed()
    for name, measure_in in (("hvsr_workers", workers), ("hvsr_day_memory_gb", memory)):
        folder = Path(tempfile.mkdtemp(prefix="microzone-bench-"))
        try:
            results[name] = measure_in(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    return results


if __name__ == "__main__":
    print(run())
