"""The main job's microzones and buildings, on a survey of two terraces whose answer is known."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from microzone.cli import main
from microzone.engine.formats.preview import preview_table
from microzone.engine.formats.settings import TableSettings
from microzone.engine.reports.blocks import read_blocks
from support.studies import run

EAST, NORTH = 500_000, 5_000_000


def write_survey(folder):
    """1 Hz in the west and 4 Hz in the east, with rows of buildings of 0.25, 0.5 and 1 s in each half."""
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 2001, 100), np.arange(0, 1001, 250)))
    f0 = np.where(x < 1050, 1.0, 4.0) * np.exp(0.02 * np.random.default_rng(3).standard_normal(len(x)))
    pd.DataFrame(
        {"id": [f"S{row}" for row in range(len(x))], "x": x + EAST, "y": y + NORTH, "f0": f0}
    ).to_csv(folder / "stations.csv", index=False)
    rows = [
        (EAST + x, NORTH + 100 + 50 * place, period)
        for x, periods in ((400, [1.0] * 7 + [0.25] * 2), (1600, [0.25] * 3 + [1.0, 0.5]))
        for place, period in enumerate(periods)
    ]
    pd.DataFrame(rows, columns=["x", "y", "T"]).to_csv(folder / "buildings.csv", index=False)
    return ["--stations", folder / "stations.csv", "--crs", "EPSG:32632", "--cell-size", 25]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terraces")
    buildings = ["--buildings", folder / "buildings.csv", "--column", "building_period=T"]
    options = ["--relation", "ibs1999", "--set", "zone_classes=2", "--out", folder / "out"]
    assert run(*write_survey(folder), *buildings, *options) == 0
    return folder / "out"


def test_the_zones_are_the_terraces_with_their_buildings(study):
    zones = gpd.read_file(study / "survey.gpkg", layer="microzones")
    np.testing.assert_allclose(zones["f0_median"], [1, 4], rtol=0.03)
    np.testing.assert_allclose(zones["depth_median"], [96, 96 * 4**-1.388], rtol=0.05)
    assert (zones["depth_lower"] < zones["depth_median"]).all() and zones["site_class"].notna().all()
    assert zones["stations"].tolist() == [55, 50]
    assert (zones["buildings"].tolist(), zones["buildings_high"].tolist()) == ([9, 5], [7, 3])
    assert zones["storeys_min"].tolist() == [9, 2]
    buildings = gpd.read_file(study / "survey.gpkg", layer="buildings")
    assert buildings["resonance"].value_counts().to_dict() == {"high": 10, "low": 4}


def test_without_a_ground_model_f0_alone_makes_zones_and_a_rerun_keeps_no_copy(tmp_path):
    arguments = [*write_survey(tmp_path), "--set", "zone_classes=2", "--out", tmp_path / "out"]
    assert run(*arguments) == run(*arguments) == 0
    zones = gpd.read_file(tmp_path / "out" / "survey.gpkg", layer="microzones")
    np.testing.assert_allclose(zones["f0_median"], [1, 4], rtol=0.03)
    assert "site_class" not in zones and not list((tmp_path / "out").glob("*kept*"))


def test_buildings_without_heights_are_refused_before_any_work(tmp_path, capsys):
    assert (
        run(*write_survey(tmp_path), "--buildings", tmp_path / "buildings.csv", "--out", tmp_path / "out")
        == 2
    )
    assert "building_period" in capsys.readouterr().err and not (tmp_path / "out").exists()


def text_of(block):
    cells = (cell.text for row in block.rows for cell in row)
    return " ".join([block.lead, block.text, *cells, *map(text_of, block.children)])


def test_the_summary_and_the_pages_state_the_layers_numbers(study):
    zones = gpd.read_file(study / "survey.gpkg", layer="microzones")
    blocks = read_blocks((study / "report.html").read_text("utf-8"))
    summary, *pages = (text_of(block) for block in blocks if block.kind == "section")
    assert "Of 14 buildings, 10 may resonate" in summary and "No velocity was measured in any zone" in summary
    assert len(pages) == 2 and "in its west" in pages[0] and "in its east" in pages[1]
    assert "Those of 9–12 storeys" in pages[0] and "9 buildings, resonance is high for 7" in pages[0]
    for zone, page in zip(zones.to_dict("records"), pages):
        vs30, probability = f"{round(zone['vs30_median'], -1):.0f}", f"{zone['class_probability']:.0%}"
        assert f"Vs30 (m/s) {vs30} " in page and f"probability of {probability}" in page
        assert re.search(rf" {vs30} (mostly )?{zone['site_class']} \({probability}\)", summary)
        assert f"measured at {zone['peaks']} stations" in page and "A Vs profile at the typical place" in page


def test_a_column_of_the_buildings_can_be_set_aside(tmp_path, capsys):
    arguments = ["check", *write_survey(tmp_path), "--buildings", tmp_path / "buildings.csv"]
    pd.read_csv(tmp_path / "buildings.csv").assign(height=30, floors=2).to_csv(arguments[-1], index=False)
    for ignored in (False, True):
        assert main([*map(str, arguments), *["--column", "ignore=height"] * ignored]) == 0
        said = "".join(capsys.readouterr())
        assert "'floors' is storeys" in said and ("'height' is height" in said) != ignored


def test_the_preview_reads_buildings_as_the_run_does_and_a_stated_unit_is_used(tmp_path):
    arguments = write_survey(tmp_path)
    path = tmp_path / "buildings.csv"
    pd.read_csv(path).assign(H=100).to_csv(path, index=False)
    refused = preview_table(path, "buildings", TableSettings(crs="EPSG:32632"))
    assert "No building has a height" in refused.refusal and "H" in refused.candidates["height"]
    reading = preview_table(path, "buildings", TableSettings(crs="EPSG:32632", columns="height (ft)=H"))
    height = next(each for each in reading.columns if each.role == "height")
    assert not reading.refusal and (height.column, height.unit) == ("H", "ft")
    assert run(*arguments, "--buildings", path, "--column", "height (ft)=H", "--out", tmp_path / "out") == 0
    periods = gpd.read_file(tmp_path / "out" / "survey.gpkg", layer="buildings")["building_period"]
    np.testing.assert_allclose(periods, 0.075 * 30.48**0.75)
