"""The user's decisions about picks: what they apply to, and how they are stored and found again."""

import json
from dataclasses import replace

import numpy as np
import pytest

from microzone import api
from microzone.engine.arrays.curve import EFFECTIVE, DispersionCurve
from microzone.engine.arrays.decisions import CUT, PickDecision, Picks
from microzone.engine.arrays.settings import MaswSettings
from microzone.engine.core.errors import InputError, NewerFormat
from microzone.engine.core.progress import Progress
from microzone.engine.formats.pick_decisions import decisions_path, read_decisions, write_decisions
from microzone.engine.reports.arrays import masw_report
from microzone.engine.steps.surface_waves.masw import masw
from support.surface_waves import dispersion, seg2_shot, shot

TRUE = dispersion()
LINE = 2.0 * np.arange(24)
STORED = """{"format_version": 1, "decisions": [
  {"frequency": [30, 100], "label": "cut"},
  {"frequency": [40, 50], "velocity": [100, 200], "label": 2, "spread": [46, 2]},
  {"frequency": [1, 12], "label": "effective"}
]}"""


def picks(per_octave=12, scale=1.0, **options):
    """Two modes only 8% apart."""
    frequency = 2 ** np.arange(3, 6, 1 / per_octave)
    velocity = scale * np.concatenate([TRUE(frequency), 1.08 * TRUE(frequency)])
    mode = np.repeat([0, 1], len(frequency))
    return Picks(None, DispersionCurve.of(np.tile(frequency, 2), velocity, 5, mode=mode), **options)


def between(picks, low, high, mode=0):
    curve = picks.automatic
    return (curve.frequency > low) & (curve.frequency < high) & (curve.mode == mode)


@pytest.fixture
def shots(tmp_path):
    (tmp_path / "1.dat").write_bytes(seg2_shot(shot(LINE, -10)))
    (tmp_path / "decisions").mkdir()
    return tmp_path


@pytest.mark.parametrize(("per_octave", "scale"), [(12, 1), (12, 0.97), (12, 1.02), (7, 1), (31, 1)])
def test_a_cut_finds_its_wave_at_any_sampling_and_spares_the_one_beside_it(per_octave, scale):
    decisions = picks().relabel(between(picks(), 15.9, 32.1), CUT)
    rerun = picks(per_octave, scale, decisions=decisions)
    assert np.array_equal(rerun.labels == CUT, between(rerun, 16 / 2 ** (1 / 24), 32 * 2 ** (1 / 24)))


def test_restoring_part_of_a_wide_decision_keeps_the_rest():
    wide = picks(decisions=(PickDecision((10, 40), (1, 1000), CUT),))
    chosen = between(wide, 20, 25)
    after = replace(wide, decisions=wide.relabel(chosen, None))
    assert np.array_equal(after.labels == CUT, (wide.labels == CUT) & ~chosen)


def test_a_decision_applies_to_its_own_spread():
    decisions = picks(spread=(46, 2)).relabel(between(picks(), 10, 20), CUT)
    assert picks(spread=(44, 2), decisions=decisions).decided.any()
    assert not picks(spread=(23, 1), decisions=decisions).decided.any()


def test_the_user_overrules_a_flag(tmp_path):
    (tmp_path / "1.dat").write_bytes(seg2_shot(shot(LINE, -10, [(dispersion(280, 170, 25), np.ones_like)])))
    first = masw(tmp_path).spreads[0].picks
    assert EFFECTIVE in first.curve.mode
    write_decisions(decisions_path(tmp_path, "masw"), first.relabel(first.flagged, 0))
    progress = Progress()
    curve = masw(tmp_path, progress=progress).curve
    assert (set(curve.mode), set(curve.flag), progress.warnings) == ({0}, {""}, [])


@pytest.mark.parametrize("method", ["beamforming", "fk"])
def test_a_file_of_version_1_is_found_and_applied(shots, method):
    (shots / "decisions/masw.json").write_text(STORED)
    said = []
    table = api.masw(shots, method=method, progress=Progress(on_info=said.append))
    expected = np.select([table["frequency"] < 12, table["frequency"] < 30], [EFFECTIVE, 0], 2)
    assert table["mode"].tolist() == expected.tolist()
    assert table.query("mode == 2")["frequency"].round().tolist() == [40, 43, 45, 48]
    assert any("4 points labelled higher mode 2 (40.3 to 47.9 Hz)" in line for line in said)
    assert (shots / "decisions/masw.json").read_text() == STORED


def test_cut_points_do_not_bend_the_polynomial_and_are_named_in_the_report(shots):
    (shots / "decisions/1.dat.masw.json").write_text(STORED)
    result = masw(shots / "1.dat", MaswSettings(polynomial_degree=1))
    kept = result.spreads[0].picks.curve.branch()
    line = np.polyval(np.polyfit(kept.frequency, kept.velocity, 1), kept.frequency)
    assert result.curve.branch().velocity == pytest.approx(line)
    assert "points cut (30.2 to 38.1 Hz and 50.8 to" in masw_report(result)


def test_a_decision_that_matches_nothing_and_a_file_passed_over_are_warned_of(shots, tmp_path_factory):
    (shots / "decisions/masw.json").write_text(STORED)
    other, progress = tmp_path_factory.mktemp("other") / "mine.json", Progress()
    write_decisions(other, [PickDecision((19, 21), (500, 600), CUT)])
    assert set(api.masw(shots, decisions=other, progress=progress)["mode"]) == {0}
    assert "mine.json was used instead" in progress.warnings[0]
    assert "No pick matches 1 stored decision, at 20 Hz" in progress.warnings[1]


def test_what_is_written_is_read(tmp_path):
    for decisions in ((), picks(spread=(46.0, 2.0)).relabel(between(picks(), 10, 20), EFFECTIVE)):
        write_decisions(tmp_path / "d.json", decisions)
        assert read_decisions(tmp_path / "d.json") == decisions


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "no format_version"),
        ('{"format_version": 1, "a": 96}', "no list of decisions"),
        ({"frequency": [5, 9], "label": "drop"}, "decision 1: the label"),
        ({"frequency": [5, 9], "label": [0]}, "decision 1: the label"),
        ({"frequency": [9, 5], "label": 0}, "lower end first"),
        ({"frequency": [5, float("nan")], "label": 0}, "two numbers"),
        ({"frequency": [5, 9], "velocty": [1, 2], "label": 0}, "may contain only"),
        ({"frequency": [1, 500], "label": "cut"}, "Every pick is cut"),
    ],
)
def test_a_faulty_file_is_refused_and_never_passed_over(shots, content, message):
    text = content if isinstance(content, str) else json.dumps({"format_version": 1, "decisions": [content]})
    (shots / "decisions/masw.json").write_text(text)
    with pytest.raises(InputError, match=message):
        masw(shots)


def test_a_newer_or_missing_file_is_refused(shots):
    with pytest.raises(InputError, match="cannot be opened"):
        masw(shots, decisions=shots / "gone.json")
    (shots / "decisions/masw.json").write_text('{"format_version": 2}')
    with pytest.raises(NewerFormat):
        masw(shots)
