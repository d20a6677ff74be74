"""Every algorithm as a command."""

import argparse
import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from microzone import cli
from support.paths import RHINE
from support.studies import values_of
from support.surface_waves import dispersion, seg2_shot, shot


@pytest.fixture(autouse=True)
def in_a_folder(qgis_app, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_commands_are_the_toolboxs_algorithms(capsys):
    from microzone.processing_algorithms.provider import algorithm_classes

    assert sorted(cli.ALGORITHMS) == sorted(kind.NAME for kind in algorithm_classes())
    assert cli.main(["algorithms"]) == 0
    listed = [line.split()[0] for line in capsys.readouterr().out.splitlines() if line.startswith(" ")]
    assert sorted(listed) == sorted(cli.ALGORITHMS)


@pytest.mark.parametrize("name", cli.ALGORITHMS)
def test_every_parameter_has_a_flag_that_reaches_the_algorithm(name, tmp_path, monkeypatch, capsys):
    kind, received = cli._algorithms()[name], {}
    algorithm = kind()
    algorithm.initAlgorithm()
    with pytest.raises(SystemExit, match="0"):
        cli.main([name, "--help"])
    shown, words = capsys.readouterr().out.replace(",", " ").split(), []
    (tmp_path / "given").touch()
    for parameter in algorithm.parameterDefinitions():
        flag = "--" + parameter.name().lower().replace("_", "-")
        assert flag in shown
        if parameter.type() == "boolean":
            words.append(flag)
        elif own := kind.setting_parameters().get(parameter.name()):
            usable = [*own[1].choices, own[1].default or None, own[1].minimum, own[1].maximum, 1]
            value = next(each for each in usable if each is not None)
            words.append(f"{flag}={' '.join(map(str, value)) if isinstance(value, tuple) else value}")
        else:
            words += [flag, "given"]
    monkeypatch.setattr(kind, "checkParameterValues", lambda *_: (True, ""))
    monkeypatch.setattr(kind, "processAlgorithm", lambda _, given, *others: received.update(given) or {})
    assert cli.main([name, *words]) == 0
    assert set(received) == {parameter.name() for parameter in algorithm.parameterDefinitions()}


def test_masw_finds_the_curve_of_the_shots(tmp_path, capsys):
    truth = dispersion(170, 400, 12)
    (tmp_path / "shots").mkdir()
    (tmp_path / "shots/1.dat").write_bytes(seg2_shot(shot(2.0 * np.arange(24), -10, [(truth, np.ones_like)])))
    words = "masw --shots shots --spacing 2 --offset 10 --output new/curve.csv"
    assert cli.main(words.split()) == 0
    curve = pd.read_csv("new/curve.csv").query("mode == 0")
    assert len(curve) > 10 and np.median(abs(curve["velocity"] / truth(curve["frequency"]) - 1)) < 0.02
    assert str(tmp_path / "new/curve.csv") in capsys.readouterr().out


def test_a_chain_of_commands_passes_files_and_prints_numbers(capsys):
    tables = ["--stations", str(RHINE / "stations.csv"), "--crs", "EPSG:31466"]
    boreholes = ["--boreholes", str(RHINE / "boreholes.csv")]
    assert cli.main(["calibrate", *tables, *boreholes, "--calibration", "fit.json"]) == 0
    assert f": {json.loads(Path('fit.json').read_text())['a']:.6g}\n" in capsys.readouterr().out
    assert cli.main(["depth", *tables, "--calibration", "fit.json", "--output", "d.gpkg", "--quiet"]) == 0
    assert not capsys.readouterr().out
    mapping = (
        "interpolate --input d.gpkg|layername=d --field depth --method idw --cell-size 2000 --output d.tif"
    )
    assert cli.main(mapping.split()) == 0
    assert 100 < np.nanmedian(values_of("d.tif")) < 1000


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("masw --shots nowhere --output c.csv", "nowhere, given for --shots, does not exist"),
        ("masw --shots . --spacing two --output c.csv", "--spacing is 'two'. Give a number"),
        ("masw --shots . --method best --output c.csv", "--method is 'best'. Give one of"),
        ("masw --shots . --location here --output c.csv", "--location (Site location) cannot be"),
        ("depth --stations s.csv --crs EPSG:32633 --output s.csv", "inputs are never altered"),
        (
            "depth --stations s.csv --crs EPSG:1 --relation ibs1999 --output d.csv",
            "The CRS 'EPSG:1' is unknown",
        ),
        ("siteclass --stations s.csv", "Nothing would be written. Give one or more of --output"),
        ("invert --output best.csv", "dispersion curve"),
    ],
)
def test_bad_input_has_status_2_and_names_the_remedy(words, message, tmp_path, capsys):
    (tmp_path / "s.csv").write_text("id,x,y,f0\nA,400000,4650000,2\n")
    assert cli.main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["s.csv"]


def test_ctrl_c_cancels_and_a_fault_of_the_program_is_not_called_bad_input(monkeypatch):
    def interrupted(self, job):
        os.kill(os.getpid(), signal.SIGINT)
        while True:
            job.progress.check()

    words, kind = ["masw", "--shots=.", "--output=c.csv"], cli._algorithms()["masw"]
    monkeypatch.setattr(kind, "execute", interrupted)
    assert cli.main(words) == 130
    monkeypatch.setattr(kind, "execute", lambda self, job: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cli.main(words)


def test_without_qgis_an_algorithm_says_so_and_the_other_commands_remain(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "microzone.processing_algorithms.provider")
    for module in ("qgis", "qgis.core"):
        monkeypatch.setitem(sys.modules, module, None)
    assert cli.main(["masw", "--help"]) == 2
    assert "need QGIS" in capsys.readouterr().err
    assert isinstance(cli._parse(["invert", "--sites=s.csv", "--out", "o"]), argparse.Namespace)
    for words, expected in ((["--help"], "masw"), (["invert", "--help"], "--sites")):
        with pytest.raises(SystemExit, match="0"):
            cli.main(words)
        assert expected in capsys.readouterr().out
