"""How scanning and matching grow with the survey, and the memory that reading a long record takes."""

from __future__ import annotations

import io
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.sites import stations_from
from microzone.engine.formats.tables import Table
from microzone.engine.layers.matching import match_recordings
from tests.support.reading import read_recording


def synthetic_miniseed(seconds: int, rate: int) -> bytes:
    random, buffer = np.random.default_rng(0), io.BytesIO()
    for axis in "ZNE":
        header = {"station": "REC", "channel": f"HH{axis}", "sampling_rate": rate}
        samples = random.integers(-2000, 2000, seconds * rate, dtype=np.int32)
        obspy.Trace(samples, header).write(buffer, format="MSEED", reclen=512)
    return buffer.getvalue()


def matching_seconds(count: int) -> float:
    """One recorder's files, each in the folder of its station."""
    ids, content = [f"P{number}" for number in range(count)], synthetic_miniseed(5, 100)
    frame = pd.DataFrame({"id": ids, "x": 400_000 + np.arange(count), "y": 4_650_000})
    stations = stations_from(Table.from_frame(frame), TableSettings(crs="EPSG:32633"))
    with tempfile.TemporaryDirectory() as folder:
        for name in ids:
            Path(folder, name).mkdir()
            Path(folder, name, "data.mseed").write_bytes(content)
        began = time.process_time()
        matching = match_recordings(folder, stations)
        seconds = time.process_time() - began
    assert [own[0].name for own in matching.sources] == [f"{name}/data" for name in ids]
    return seconds


def run() -> dict[str, float]:
    small, large = matching_seconds(1000), matching_seconds(10_000)
    print(f"Scan and match: {small:.1f} s for 1,000 stations, {large:.1f} s for 10,000 (CPU)")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "record")
        path.write_bytes(synthetic_miniseed(1800, 100))
        began = time.process_time()
        for _ in range(20):
            read_recording(path)
        print(f"Scan and read 30 min at 100 Hz: {(time.process_time() - began) * 50:.1f} ms (CPU)")
        path.write_bytes(synthetic_miniseed(86_400, 200))
        tracemalloc.start()
        read_recording(path)
        megabytes = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
    print(f"Read 24 h at 200 Hz: {megabytes:.0f} MB allocated at the peak")
    return {"matching_time_10000_over_1000": large / small}


if __name__ == "__main__":
    print(run())
