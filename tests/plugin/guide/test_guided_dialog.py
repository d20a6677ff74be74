"""The guided dialog, in what the desktop session does not reach."""

import json
import time
from pathlib import Path
from unittest.mock import Mock

import pytest

from microzone.engine.inversion.settings import InversionSettings
from microzone.engine.study.settings import SECTIONS, StudySettings, read_settings


@pytest.fixture(scope="module")
def dialog(qgis_app):
    from qgis.PyQt import sip

    from microzone.plugin.guide.dialog import GuidedDialog
    from microzone.plugin.studies import Studies

    dialog = GuidedDialog(Studies(Mock()))
    yield dialog
    sip.delete(dialog)


@pytest.fixture
def guide(dialog, monkeypatch):
    monkeypatch.setattr(dialog.studies, "run", Mock())
    dialog.set_parameters({})
    yield dialog
    dialog.set_parameters({})


def press(guide, button, path, monkeypatch):
    monkeypatch.setattr("microzone.plugin.guide.dialog.ask_path", lambda *_, **others: str(path))
    guide.buttons[button].click()


def previews(guide, application):
    deadline = time.monotonic() + 60
    while guide.is_previewing and time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.01)
    return guide.pages.previews.views


def test_every_input_and_setting_has_a_place_and_starts_at_its_default(guide):
    from support.qgis_tools import find_algorithm

    algorithm = find_algorithm("microzonation")
    names = {each.name() for each in algorithm.parameterDefinitions()}
    assert names - set(guide.editors) == {"SETTINGS", "LOAD_RESULTS"}
    assert all(guide.pages.isAncestorOf(editor) for editor in guide.editors.values())
    assert list(guide.parameters()) == ["OUTPUT_FOLDER"]


def test_a_settings_file_is_loaded_run_and_saved_whole(guide, tmp_path, monkeypatch):
    from microzone.plugin.studies import _for_the_algorithm

    given = {
        "hvsr": {"window_length": 40.960001, "rejection": "none"},
        "relation": {"relation": "power", "relation_a": 96, "relation_b": -1.388},
        "maps": {
            "depth_breaks": [10, 25.5],
            "quality_letters": False,
            "map_title": "",
            "map_client": "Città",
        },
        "inversion": {"models": 5000},
    }
    (tmp_path / "in.json").write_text(json.dumps(given))
    guide.editors["CELL_SIZE"].set_value(5)
    press(guide, "load", tmp_path / "in.json", monkeypatch)
    press(guide, "save", tmp_path / "out.json", monkeypatch)
    saved, expected = StudySettings(read_settings(tmp_path / "out.json")), StudySettings(given)
    assert all(saved[kind] == expected[kind] for kind in SECTIONS.values())
    run = _for_the_algorithm(guide.parameters())
    assert (run["WINDOW_LENGTH"], run["DEPTH_BREAKS"]) == (40.960001, "10.0, 25.5")
    assert StudySettings(read_settings(run["SETTINGS"]))[InversionSettings].models == 5000

    guide.editors["RELATION"].set_value("ibs1999")
    assert guide.editors["RELATION_A"].isHidden() and "RELATION_A" not in guide.parameters()
    (tmp_path / "in.json").write_text('{"hvsr": {"window_length": -1}}')
    press(guide, "load", tmp_path / "in.json", monkeypatch)
    assert "window_length" in guide.message.text() and guide.parameters()["WINDOW_LENGTH"] == 40.960001


@pytest.mark.parametrize(
    ("values", "message", "page"),
    [
        ({"STATIONS": ""}, "Give a table of stations", 0),
        ({"ROCK_PGA": "0,15"}, "Peak acceleration on rock (g) is '0,15'. Give a number", 1),
        ({"WINDOW_LENGTH": "-4"}, "Window length (s) is '-4'", 4),
        ({"OUTPUT_FOLDER": "results"}, "full path", 3),
        ({"RELATION": "power"}, "needs relation_a and relation_b", 0),
    ],
)
def test_a_wrong_field_is_shown_and_nothing_runs(guide, values, message, page):
    guide.set_parameters({"STATIONS": "stations.csv", **values})
    guide.buttons["run"].click()
    assert message in guide.message.text() and guide.pages.currentIndex() == page
    assert not guide.studies.run.called


def test_the_results_go_beside_the_data_and_never_over_another_study(guide, tmp_path):
    (tmp_path / "stations.csv").touch()
    (tmp_path / "microzone-study").mkdir()
    guide.editors["STATIONS"].set_value(f'"{tmp_path / "stations.csv"}"')
    guide.buttons["run"].click()
    (parameters,) = guide.studies.run.call_args.args
    assert Path(parameters["OUTPUT_FOLDER"]) == tmp_path / "microzone-study-2"
    assert Path(parameters["STATIONS"]) == tmp_path / "stations.csv"


def test_layers_and_files_are_previewed_and_a_column_and_its_unit_corrected(guide, qgis_app, tmp_path):
    from qgis.core import QgsFeature, QgsGeometry, QgsProject, QgsVectorLayer

    layer = QgsVectorLayer("Point?crs=EPSG:32633&field=id:string&field=f0:double", "Peaks", "memory")
    feature = QgsFeature(layer.fields())
    feature.setAttributes(["A", 2.5])
    feature.setGeometry(QgsGeometry.fromWkt("POINT (400000 4650000)"))
    layer.dataProvider().addFeature(feature)
    QgsProject.instance().addMapLayer(layer)
    (tmp_path / "holes.csv").write_text(
        "id,x,y,depth,zeta\nB1,400000,4650000,12,100\nB2,400100,4650000,15,200\n"
    )
    stations = guide.editors["STATIONS"]
    stations.list_layers()
    stations.field.setCurrentIndex(stations.field.findText("Peaks"))
    for name, value in (
        ("BOREHOLES", tmp_path / "holes.csv"),
        ("PROFILES", "gone.csv"),
        ("CRS", "EPSG:32633"),
    ):
        guide.editors[name].set_value(str(value))
    views = previews(guide, qgis_app)
    assert views["STATIONS"].grid.item(1, 3).text() == "2.5 Hz"
    assert "gone.csv" in views["PROFILES"].remarks.text()

    views["BOREHOLES"].grid.cellWidget(4, 1).setCurrentText("depth")
    previews(guide, qgis_app)["BOREHOLES"].grid.cellWidget(4, 2).setCurrentText("ft")
    grid = previews(guide, qgis_app)["BOREHOLES"].grid
    assert grid.item(4, 3).text().startswith("30.48 to 60.96 m") and grid.item(3, 3).text() == ""
    assert guide.parameters()["COLUMNS"] == "depth (ft)=zeta"
    QgsProject.instance().removeMapLayer(layer)


def test_a_correction_replaces_only_the_pairs_of_its_own_table(qgis_app):
    from microzone.plugin.guide.preview import with_role

    assert with_role("depth=h; f0=peak; depth=z", ("h", "H2", "peak"), "H2", "depth (ft)") == (
        "depth (ft)=H2; f0=peak; depth=z"
    )
    assert with_role("ignore=a; f0=b", ("a", "b"), "b", "ignore") == "ignore=b; ignore=a"
