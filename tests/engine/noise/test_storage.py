"""Packed measurements, results, decisions and the table of curves."""

import contextlib
import json
import zlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.curves import curve_rows, curves_frame, read_curves, read_results
from microzone.engine.formats.tables import Table, read_table, write_table
from microzone.engine.layers.hvsr_stations import parse_range, parse_time_spans
from microzone.engine.noise.curve import Curve
from microzone.engine.noise.decision import Decision
from microzone.engine.noise.encoding import decode, encode
from microzone.engine.noise.processing import measure
from microzone.engine.noise.result import StationResult
from microzone.engine.noise.settings import HvsrSettings
from microzone.engine.noise.window_spectra import WINDOW_SPECTRA
from support.noise import measured, noise, recording

DECISION = Decision(f0=2.1, reason="=1+1", rejected_times=((60, 120),), max_frequency=9)


@pytest.fixture(scope="module")
def results():
    return [
        StationResult.from_parts(
            "007", [encode(measured((2, 5)))], None, DECISION, checksums={"a.mseed": "00"}
        ),
        StationResult.from_parts("=rock", [encode(measured())]),
        StationResult.from_curves("bare", [Curve([1, 2, 4, 8], [1, 4, 1, 1])]),
    ]


def test_a_measurement_survives_packing_and_is_small():
    original = measure(
        recording(noise((2, 5), duration=1800, tones=[(7, 20)])), HvsrSettings(rejection="both")
    )
    packed = encode(original)
    restored = decode(packed)
    for name, step in WINDOW_SPECTRA.items():
        np.testing.assert_allclose(getattr(restored, name), getattr(original, name), atol=0.51 * step, rtol=0)
    assert restored.tones == original.tones
    assert np.array_equal(restored.sta_lta, original.sta_lta)
    assert encode(restored) == packed
    assert len(packed) < 60_000


def test_results_survive_bytes_and_json(results):
    for result in results:
        store = dict(zip(result.keys, result.parts))
        for copy in (
            StationResult.from_bytes(result.to_bytes()),
            StationResult.from_json(result.to_json(), store),
        ):
            assert (copy.fields, copy.decision, copy.settings) == (
                result.fields,
                result.decision,
                result.settings,
            )
    with pytest.raises(InputError, match="not stored"):
        StationResult.from_json(results[0].to_json(), {})


def test_newer_formats_are_refused(results):
    with pytest.raises(InputError, match="format version 2"):
        decode(b"MZHV\x02" + results[0].parts[0][5:])
    with pytest.raises(InputError, match="format version 2"):
        StationResult.from_json(json.dumps({"format_version": 2}), {})
    with pytest.raises(InputError, match="Update Microzone"):
        Decision.from_dict({"format_version": 2})


@settings(max_examples=150)
@given(st.integers(0, 900), st.binary(min_size=1, max_size=3), st.booleans())
def test_damaged_bytes_are_read_or_refused(results, place, patch, inside):
    packed = results[0].parts[0]
    body = zlib.decompress(packed[5:]) if inside else packed
    body = body[:place] + patch + body[place + len(patch) :]
    with contextlib.suppress(InputError):
        assert decode(packed[:5] + zlib.compress(body, 0) if inside else body).ln_hv.shape[0] == 20


def test_decisions_survive_json_and_refuse_nonsense():
    assert Decision.from_dict(json.loads(json.dumps(DECISION.to_dict()))) == DECISION
    assert not Decision.from_dict({})
    for values in (
        {"f0": 0},
        {"f0": 1, "flat": True},
        {"rejected_times": [[5, 1]]},
        {"colour": 1},
        {"f0": "x"},
    ):
        with pytest.raises(InputError):
            Decision.from_dict(values)


@given(
    st.floats(0.01, 99).map("{:.2f}".format),
    st.sampled_from(["{}-{}", "[{}, {}]", "({};{})", "{} to {} Hz"]),
    st.booleans(),
)
def test_ranges_as_people_write_them(low, form, comma):
    assert parse_range(form.format(low.replace(".", ",") if comma else low, 100)) == (float(low), 100)


@given(st.text("0123456789.,;:- []sto", max_size=14))
def test_any_cell_is_parsed_or_refused(text):
    for parse in (parse_range, parse_time_spans):
        with contextlib.suppress(InputError):
            assert np.isfinite(parse(text)).all()


@pytest.mark.parametrize("suffix", ["csv", "gpkg"])
def test_the_table_of_curves_holds_whole_results(results, tmp_path, suffix):
    write_table(tmp_path / f"curves.{suffix}", curves_frame(results).sample(frac=1, random_state=0))
    table = read_table(tmp_path / f"curves.{suffix}")
    curves, restored = read_curves(table), read_results(table)
    for result in results:
        assert restored[result.id].fields == result.fields
        np.testing.assert_allclose(curves[result.id].hv, result.curve.hv, rtol=1e-6)
    first = curves["007"]
    assert (first.f0, first.windows, first.horizontals, curves["=rock"].f0) == (2.1, 19, "geometric", None)


def test_streamed_rows_are_the_frame(results):
    frame, rows = curves_frame(results), list(curve_rows(results))
    assert [row["hv"] for row in rows] == frame["hv"].tolist()
    assert list(rows[-1]) == list(frame.columns)
    assert rows[-1]["ln_std"] is None
    assert list(curves_frame([]).columns) == list(frame.columns)


def test_a_filtered_table_falls_back_on_the_mean_curve(results):
    frame, progress = curves_frame(results[:1]), Progress()
    result = read_results(Table.from_frame(frame[frame["frequency"] > 0.5]), progress)["007"]
    assert (result.fields["f0"], result.interpret().measurement) == (2.1, None)
    assert "only the mean curve" in progress.warnings[0]


def test_a_users_own_table_of_two_columns():
    frame = pd.DataFrame({"Frequency (Hz)": ["4", "1", "2", "0"], "H/V": ["1", "1.5", "3", "9"]})
    progress = Progress()
    assert read_curves(Table.from_frame(frame), progress)[""].hv.tolist() == [1.5, 3, 1]
    assert "1 row" in progress.warnings[0]
    with pytest.raises(InputError, match="no column for hv"):
        read_curves(Table.from_frame(frame.iloc[:, :1]))
    with pytest.raises(InputError, match="each given once"):
        read_curves(Table.from_frame(pd.concat([frame, frame])))
