"""The public Python interface, as the manual shows it."""

import doctest
import inspect
import re
import runpy

import numpy as np
import pandas as pd
import pytest

from microzone import api
from microzone.examples import basin
from support.paths import RHINE, ROOT
from support.surface_waves import dispersion, seg2_shot, shot


def test_the_manual_lists_every_public_name_with_its_signature():
    manual = (ROOT / "docs/api.md").read_text("utf-8")
    for name in api.__all__:
        assert f"`{name}" in manual
        if inspect.isfunction(function := getattr(api, name)):
            shown = re.search(rf"`{name}\((.*?)\)`", manual)[1]
            assert re.findall(r"(\w+)(?:=[^,]*)?(?:,|$)", shown) == [
                p for p in inspect.signature(function).parameters if p != "progress"
            ]


@pytest.mark.parametrize("name", [name for name in api.__all__ if inspect.isfunction(getattr(api, name))])
def test_a_docstring_names_the_parameters_and_result_and_its_example_runs(name, monkeypatch, tmp_path):
    function = getattr(api, name)
    prose = function.__doc__.split(">>>")[0]
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name != "progress" and parameter.kind != parameter.VAR_KEYWORD:
            assert re.search(rf"\b{parameter.name}[:,`]", prose), parameter.name
    assert "Returns" in prose

    monkeypatch.chdir(tmp_path)
    public = {each: getattr(api, each) for each in api.__all__}
    example = doctest.DocTestParser().get_doctest(function.__doc__, public, name, api.__file__, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


def test_the_manuals_example(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(RHINE.parent)
    script = tmp_path / "example.py"
    script.write_text(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.DOTALL)[1], "utf-8"
    )
    names = runpy.run_path(str(script))
    assert (names["calibration"]["a"], names["calibration"]["b"]) == pytest.approx((97.28, -1.410), abs=0.005)
    assert names["stations"].set_index("id")["depth"]["W4"] == pytest.approx(97.28 * 0.92**-1.410, rel=1e-3)
    assert (tmp_path / "rhine/depth.tif").exists()


def test_frames_pass_from_step_to_step(tmp_path):
    files = basin.write_basin(tmp_path, 3, 2, duration=600)
    stations, curves = api.hvsr(
        files["recordings"], pd.read_csv(files["stations"]), crs=basin.CRS, window_length=30
    )
    assert set(curves["id"]) == set(stations["id"]) and set(stations["window_length"]) == {30}
    deep = api.depth(stations, relation="velocity", relation_v0=basin.V0, relation_x=basin.X)
    # Ibs-von Seht & Wohlenberg (1999), eq. 5, at the true frequencies.
    travel = basin.V0 * (1 - basin.X) / (4 * basin.true_sites(3, 2)["f0"])
    np.testing.assert_allclose(deep["depth"], (travel + 1) ** (1 / (1 - basin.X)) - 1, rtol=0.1)


def test_shots_become_a_profile_whose_curve_is_theirs(tmp_path):
    truth = dispersion(170, 400, 12)
    (tmp_path / "1.dat").write_bytes(seg2_shot(shot(2.0 * np.arange(24), -10, [(truth, np.ones_like)])))
    best, ensemble = api.invert(api.masw(tmp_path), models=4000, seed=1)
    assert ensemble["model"].nunique() > 10
    curves = api.forward(best, min_frequency=15, max_frequency=40, samples=5, modes=1)
    rayleigh = curves[curves["quantity"] == "rayleigh"]
    np.testing.assert_allclose(rayleigh["value"], truth(rayleigh["frequency"]), rtol=0.06)


def test_a_misspelt_setting_is_refused(tmp_path):
    with pytest.raises(api.InputError, match="Did you mean relation"):
        api.depth(RHINE / "stations.csv", crs="EPSG:31466", relatoin="ibs1999")
    with pytest.raises(api.InputError, match="Did you mean cell_size"):
        api.run(out=tmp_path, stations=RHINE / "stations.csv", cellsize=5)


@pytest.mark.parametrize(("bedrock_vs", "warned"), [(2000, False), (2500, True)])
def test_two_bedrock_velocities_in_one_study_are_pointed_out(tmp_path, monkeypatch, bedrock_vs, warned):
    monkeypatch.setattr("microzone.engine.workflow.study_report", lambda *_, **__: "")
    progress = api.Progress()
    api.run(
        stations=RHINE / "stations.csv",
        boreholes=RHINE / "boreholes.csv",
        crs="EPSG:31466",
        cell_size=2000,
        maps=False,
        out=tmp_path,
        settings={"calibration": {"method": "surfacewave"}},
        bedrock_vs=bedrock_vs,
        progress=progress,
    )
    assert any("but the ground model assumes 2500" in text for text in progress.warnings) == warned
