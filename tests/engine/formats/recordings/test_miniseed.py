import io
from unittest.mock import Mock

import numpy as np
import obspy
import obspy.io.mseed.core

from support.reading import read_recording
from support.recordings import put


def test_the_public_reader_takes_over_when_the_private_one_is_gone(tmp_path, monkeypatch):
    samples, buffer = np.random.default_rng(0).integers(-2000, 2000, (3, 6000), dtype=np.int32), io.BytesIO()
    for axis, values in zip("ZNE", samples):
        obspy.Trace(values, {"channel": f"HH{axis}", "sampling_rate": 100}).write(
            buffer, "MSEED", encoding="INT32"
        )
    path = put(tmp_path / "a.mseed", buffer.getvalue())
    (fast,) = read_recording(path).segments
    obspy.read(str(path))  # ObsPy keeps the plugin that it has loaded, as it would under a new name.
    monkeypatch.delattr(obspy.io.mseed.core, "_read_mseed")
    monkeypatch.setattr(obspy, "read", Mock(wraps=obspy.read))
    (public,) = read_recording(path).segments
    assert obspy.read.called
    for name, values in zip(("vertical", "north", "east"), samples):
        np.testing.assert_array_equal(getattr(public, name), getattr(fast, name))
        np.testing.assert_allclose(np.diff(getattr(public, name)), np.diff(values), atol=0.01)
