"""The parts of a rerun that the desktop session does not reach."""

from types import SimpleNamespace


def test_a_rerun_gets_the_changed_settings_and_names_the_inputs_that_are_gone(qgis_app, tmp_path):
    from microzone.plugin.studies import parameters_of

    (tmp_path / "field.gpkg").touch()
    stations = f"{tmp_path / 'field.gpkg'}|layername=points"
    survey = SimpleNamespace(
        path=tmp_path / "survey.gpkg",
        settings=lambda: {"hvsr": {"window_length": 40.0}, "maps": {"depth_breaks": [10.0, 25.5]}},
        inputs=lambda: {"stations": stations, "boreholes": None, "recordings": str(tmp_path / "moved")},
    )
    parameters, lost = parameters_of(survey)
    assert lost == ["boreholes", "recordings"]
    assert parameters == {
        "OUTPUT_FOLDER": str(tmp_path),
        "STATIONS": stations,
        "WINDOW_LENGTH": 40,
        "DEPTH_BREAKS": "10.0, 25.5",
    }
