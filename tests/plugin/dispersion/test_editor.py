"""The editor of dispersion picks in real QGIS widgets, driven by the mouse."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox

from support.surface_waves import cross, dispersion, noise_traces, seg2_bytes, seg2_shot, shot

LEFT, KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier


@pytest.fixture
def editor(qgis_app):
    from microzone.plugin.dispersion.editor import DispersionEditor

    window = DispersionEditor()
    window.show()
    yield window
    sip.delete(window)
    QgsProject.instance().clear()


@pytest.fixture
def shots(tmp_path):
    """Ground whose velocity steps up at 30 Hz."""

    def velocity(frequency):
        return dispersion(190, 450, 6)(frequency) * (1.06 + 0.06 * np.tanh((frequency - 30) / 2))

    folder = tmp_path / "<b>line 1"
    folder.mkdir()
    (folder / "1.dat").write_bytes(seg2_shot(shot(2.0 * np.arange(24), -10, [(velocity, np.ones_like)])))
    return folder


def drag(editor, low, high, keys=KEYS.NoModifier):
    """A box around the picks between two frequencies."""
    frequency = editor.image.picks.automatic.frequency
    places = editor.image.places()[(frequency > low) & (frequency < high)]
    QTest.mousePress(editor.image, LEFT, keys, QPoint(*(places.min(axis=0) - 3).astype(int).tolist()))
    QTest.mouseRelease(editor.image, LEFT, keys, QPoint(*(places.max(axis=0) + 4).astype(int).tolist()))


def press(editor, *names):
    for name in names:
        assert editor.buttons[name].isEnabled(), name
        QTest.mouseClick(editor.buttons[name], LEFT)


def column(layer, name):
    return [float(row[name]) for row in layer.getFeatures()]


def test_a_review_reaches_the_table_the_report_and_a_rerun(editor, run_algorithm, shots, tmp_path):
    table, report, recorded = tmp_path / "curve.csv", tmp_path / "masw.html", (shots / "1.dat").read_bytes()
    run_algorithm("masw", SHOTS=shots, OUTPUT=table, REPORT=report)
    assert "may belong to a higher mode" in report.read_text("utf-8")
    assert set(pd.read_csv(table).query("frequency > 35")["mode"]) == {-1}
    assert pd.read_csv(table).query("frequency > 35")["flag"].notna().all()
    editor.show_latest()
    assert editor.frameGeometry().width() < 1366 and editor.frameGeometry().height() < 700
    press(editor, "flagged")
    assert "Flagged because" in editor.hint.text()
    press(editor, "mode 1")
    drag(editor, 50, 200)
    drag(editor, 0, 10, KEYS.ShiftModifier)
    drag(editor, 50, 60, KEYS.ControlModifier)
    press(editor, "cut")
    QTest.mouseClick(editor.image, LEFT, pos=QPoint(*editor.image.places()[0].astype(int).tolist()))
    assert editor.image.selected.sum() == 1
    press(editor, "restore", "reset", "undo", "undo", "redo", "save")
    assert "the table was rewritten" in editor.state.text()

    written = pd.read_csv(table)
    assert (written["frequency"] < 10).sum() == 1 and 55 < written["frequency"].max() < 60
    assert set(written.query("frequency > 35")["mode"]) == {1} and written["flag"].isna().all()
    page = report.read_text("utf-8")
    assert "labelled higher mode 1" in page and "may belong to a higher mode" not in page
    rerun = run_algorithm("masw", SHOTS=shots, OUTPUT=tmp_path / "again.csv", REPORT=tmp_path / "again.html")
    assert "Your decisions were applied" in rerun.log
    assert (tmp_path / "again.csv").read_text() == table.read_text()
    assert (shots / "1.dat").read_bytes() == recorded
    editor.show_latest()
    assert editor.image.picks.decided.any() and not editor.buttons["save"].isEnabled()


@pytest.mark.parametrize("name", ["TEMPORARY_OUTPUT", "curve.gpkg", "curve.csv"])
def test_a_loaded_table_follows_until_the_user_edits_it(editor, run_algorithm, shots, tmp_path, name):
    run = run_algorithm("masw", SHOTS=shots, OUTPUT=tmp_path / name if "." in name else name)
    layer = QgsVectorLayer(run["OUTPUT"], "c") if "." in name else run.context.takeResultLayer(run["OUTPUT"])
    QgsProject.instance().addMapLayer(layer)
    editor.show_latest()
    for highest in (60, 50):
        drag(editor, highest, 200)
        press(editor, "cut", "save")
        assert 0.9 * highest < max(column(layer, "frequency")) < highest
    layer.startEditing()
    layer.changeAttributeValue(next(layer.getFeatures()).id(), layer.fields().indexOf("std"), 77)
    assert layer.commitChanges()
    drag(editor, 40, 200)
    press(editor, "cut", "save")
    assert column(layer, "std")[0] == 77 and max(column(layer, "frequency")) > 45
    (added,) = QgsProject.instance().mapLayersByName("Dispersion curve, <b>line 1 (reviewed)")
    assert max(column(added, "frequency")) < 40


def test_nothing_is_lost_or_overwritten(editor, run_algorithm, shots, tmp_path):
    stored = shots / "decisions/masw.json"
    run_algorithm("masw", SHOTS=shots, OUTPUT=tmp_path / "curve.csv")
    editor.show_latest()
    drag(editor, 0, 200)
    press(editor, "cut", "save")
    assert "Every pick is cut" in editor.state.text() and not stored.exists()

    press(editor, "undo", "flagged", "cut")
    run_algorithm("masw", SHOTS=shots, OUTPUT=tmp_path / "other.csv")
    editor.show_latest()
    with patch.object(QMessageBox, "question", return_value=QMessageBox.StandardButton.Cancel):
        press(editor, "close")
    assert editor.isVisible() and editor.session.is_changed

    colleague = '{"format_version": 1, "decisions": [{"frequency": [5, 12], "label": "cut"}]}'
    stored.parent.mkdir()
    stored.write_text(colleague)
    press(editor, "save")
    assert "has changed since this run" in editor.state.text() and stored.read_text() == colleague


def test_decisions_go_elsewhere_if_the_folder_cannot_be_written(editor, run_algorithm, shots, tmp_path):
    run_algorithm("masw", SHOTS=shots, OUTPUT=tmp_path / "curve.csv")
    editor.show_latest()
    moved = shots.rename(tmp_path / "moved")
    shots.touch()
    with patch.object(QFileDialog, "getSaveFileName", return_value=(str(tmp_path / "mine.json"), "")):
        press(editor, "flagged", "cut", "save")
    assert "mine.json" in editor.state.text()
    rerun = run_algorithm("masw", SHOTS=moved, DECISIONS=tmp_path / "mine.json", OUTPUT="TEMPORARY_OUTPUT")
    assert set(rerun.frame("OUTPUT")["mode"]) == {0}


def test_an_array_is_reviewed_alike(editor, run_algorithm, tmp_path):
    (tmp_path / "noise").mkdir()
    positions = cross()[1::2]
    traces = noise_traces(positions, dispersion(170, 600, 4.5), seconds=150)
    (tmp_path / "noise/1.sg2").write_bytes(seg2_bytes(traces, [{"SAMPLE_INTERVAL": 0.02}] * 8))
    pd.DataFrame(positions, columns=["x", "y"]).assign(id=range(1, 9)).to_csv(tmp_path / "s.csv", index=False)
    inputs = {"RECORDINGS": tmp_path / "noise", "SENSORS": tmp_path / "s.csv", "MIN_FREQUENCY": 3}
    run_algorithm("array", **inputs, OUTPUT=tmp_path / "curve.csv")
    editor.show_latest()
    drag(editor, 7, 200)
    press(editor, "mode 1", "save")
    written = pd.read_csv(tmp_path / "curve.csv")
    assert written["mode"].tolist() == (written["frequency"] > 7).tolist() and written["mode"].any()
    rerun = run_algorithm("array", **inputs, OUTPUT=tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "curve.csv").read_text()
    assert "left out" not in rerun.log and "skipped" not in rerun.log
