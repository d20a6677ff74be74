import json

import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.mapping.settings import InterpolationSettings
from microzone.engine.noise.settings import HvsrSettings
from microzone.engine.study.settings import SECTIONS, StudySettings, parse_assignment, read_settings


def test_text_becomes_the_settings_type():
    settings = StudySettings(
        {"interpolation": {"cell_size": "25", "allow_negative": "yes", "neighbours": "32"}}
    )
    chosen = settings[InterpolationSettings]
    assert (chosen.cell_size, chosen.allow_negative, chosen.neighbours) == (25.0, True, 32)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cell_size": -1}, r"cell_size \(Cell size \(m\)\) is -1. Give a number of at least"),
        ({"cell_size": "nan"}, "Give a number"),
        ({"neighbours": 12.5}, "a whole number"),
        ({"method": "krig"}, "one of kriging, idw"),
        ({"cellsize": 5}, "Did you mean cell_size"),
    ],
)
def test_a_wrong_setting_is_refused_with_what_would_do(values, message):
    with pytest.raises(InputError, match=message):
        StudySettings({"interpolation": values})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_settings_file_reads_back(tmp_path, encoding):
    settings = StudySettings(
        {"hvsr": {"window_length": 40}, "maps": {"map_title": "Forlì", "depth_breaks": [5, 20]}}
    )
    (tmp_path / "s.json").write_text(settings.to_json(), encoding)
    assert StudySettings(read_settings(tmp_path / "s.json")).to_dict() == settings.to_dict()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"format_version": 2}), "version 2.*Update"),
        ("window_length = 40", "not JSON"),
        ("[1]", "not a settings file"),
        (json.dumps({"window_length": 40}), "not a section"),
        (json.dumps({"hvsr": {"window_lenght": 40}}), "Did you mean window_length"),
    ],
)
def test_a_wrong_settings_file_is_named(tmp_path, text, message):
    (tmp_path / "s.json").write_text(text)
    with pytest.raises(InputError, match=rf"s\.json.*{message}"):
        read_settings(tmp_path / "s.json")


def test_later_layers_win_and_a_shared_name_needs_its_section():
    assert (
        StudySettings({"hvsr": {"window_length": 40}}, parse_assignment("window_length=20"))[
            HvsrSettings
        ].window_length
        == 20
    )
    with pytest.raises(InputError, match=r"calibration\.method or interpolation\.method"):
        parse_assignment("method=idw")


@pytest.mark.parametrize("section", SECTIONS)
def test_every_setting_has_a_label_and_help(section):
    for setting in SECTIONS[section].describe():
        assert setting.label[0].isalnum() and "_" not in setting.label, setting.name
        assert setting.help.endswith((".", ")")), setting.name
