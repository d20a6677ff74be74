import numpy as np
import pytest

from microzone.engine.formats.recordings.settings import ReadingSettings
from support.reading import read_recording
from support.surface_waves import seg2_bytes

GEOPHONE = ReadingSettings(response_removal="geophone", sensor_frequency=4.5)


@pytest.mark.parametrize(
    ("factor", "settings", "applied"), [(1.03, None, 1), (1.03, GEOPHONE, 1.03), (4, None, 4)]
)
def test_a_gain_always_counts_and_a_calibration_with_the_response(factor, settings, applied, tmp_path):
    traces = np.random.default_rng(0).normal(size=(3, 4000))
    headers = [
        {"SAMPLE_INTERVAL": 0.01, "REGISTRATION_DIRECTION": axis, "DESCALING_FACTOR": scale}
        for axis, scale in zip("NEZ", (1, 1, factor))
    ]
    (tmp_path / "a.seg2").write_bytes(seg2_bytes(traces, headers))
    recording = read_recording(tmp_path / "a.seg2", settings)
    (segment,) = recording.segments
    assert segment.vertical.std() / segment.north.std() == pytest.approx(
        applied * traces[2].std() / traces[0].std(), rel=1e-4
    )
    assert any("differ by 3.0%" in note for note in recording.notes) == (applied == 1)
