import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.core.errors import InputError
from microzone.engine.depth.published import named_calibration
from microzone.engine.depth.settings import CalibrationSettings, RelationSettings
from microzone.engine.formats.calibration import calibration_from_dict, read_calibration, write_calibration
from microzone.engine.steps.depth.calibrate import calibrate
from support.depth import boreholes, synthetic_sites

#: Written by the first release, from synthetic boreholes. It must always open.
STORED = Path(__file__).with_name("calibration_v1.json")


def calibrations():
    f0, f0_std, depth = synthetic_sites(np.random.default_rng(0), 14, f0_error=0.03)
    holes = boreholes(f0=f0, f0_std=f0_std, depth=depth, zone=["argile é", "sand"] * 7)
    for method in ("robust", "traveltime"):
        yield calibrate(None, holes, CalibrationSettings(method=method, zone_relations="always")).calibration
    yield calibrate(None, holes[:1], CalibrationSettings(fixed_b=-1.3)).calibration
    yield from (named_calibration(RelationSettings(name)) for name in ("ranges", "hinzen2004"))


def test_what_is_read_gives_the_depths_of_what_was_written(tmp_path):
    f0, zones = [0.3, 1.0, 7.0], ["argile é", None, "sand"]
    for calibration in calibrations():
        write_calibration(tmp_path / "c.json", calibration)
        before, after = (
            one.estimate(f0, 0.05, zones) for one in (calibration, read_calibration(tmp_path / "c.json"))
        )
        for field in ("depth", "lower", "upper", "extrapolated"):
            assert getattr(after, field) == pytest.approx(getattr(before, field), rel=1e-9)
        top = json.loads((tmp_path / "c.json").read_bytes())
        assert {"format_version", "a_std", "b_std", "n", "method", "f0_min", "depth_max", "loo_rmse"} <= set(
            top
        )
        assert top["a"] * 2 ** top["b"] == pytest.approx(calibration.depth(2.0), rel=0.05)


def test_the_first_release_s_file_opens():
    calibration, stored = read_calibration(STORED), json.loads(STORED.read_bytes())
    assert calibration.depth([1.0, 1.0], [None, "sand"]) == pytest.approx(
        [stored["a"], stored["zones"]["sand"]["a"]]
    )
    assert float(calibration.estimate(2.0).upper) == pytest.approx(46.17, abs=0.01)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not JSON"),
        (b"\xff\xfe\x00", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b'{"a": 96, "b": -1.4}', "no format_version"),
        (b'{"format_version": 2}', "Update Microzone"),
        (b'{"format_version": 1}', "lacks the key"),
    ],
    ids=range(6),
)
def test_bad_files_are_named(tmp_path, content, cause):
    (tmp_path / "c.json").write_bytes(content)
    with pytest.raises(InputError, match=f"c.json.*{cause}"):
        read_calibration(tmp_path / "c.json")


JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["", "curve", "traveltime"]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=150)
@given(st.data(), JUNK)
def test_a_damaged_file_is_refused_or_gives_sound_depths(data, junk):
    values = json.loads(STORED.read_bytes())
    part = data.draw(st.sampled_from([values, values["scatter"], values["zones"]["sand"]]))
    part[data.draw(st.sampled_from(sorted(part)))] = junk
    try:
        calibration = calibration_from_dict(values)
    except InputError:
        return
    estimate = calibration.estimate([1.0, 2.0, 2.0], zones=[None, None, "sand"])
    assert estimate.depth[0] > estimate.depth[1] > 0
    assert np.isfinite(estimate.total).all()
