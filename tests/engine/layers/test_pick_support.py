"""Picks compared with their neighbours and boreholes, on a grid of imported curves 100 m apart."""

import numpy as np
import pytest
from geopandas import GeoDataFrame
from shapely.geometry import LineString

from microzone.engine.core.progress import Progress
from microzone.engine.formats.settings import TableSettings
from microzone.engine.noise.decision import Decision
from microzone.engine.noise.synthetic import synthetic_ratio
from microzone.engine.reports.stations import stationreports
from microzone.engine.steps.noise.importcurves import importcurves
from support.reading import read_stations
from support.recordings import put, rows
from support.studies import run, stations_in

CRS, EAST, NORTH = "EPSG:32633", 400_000, 4_650_000
FREQUENCY = np.geomspace(0.2, 25, 200)
#: The peaks of a curve: deep, shallow, both (of which the deep one is picked), and one too weak to pick.
KINDS = {"d": [(1.2, 5)], "s": [(5.5, 5)], "b": [(1.2, 4), (6, 5)], "w": [(5.8, 1.9)]}


def write(folder, plan, step=100):
    """`plan` is rows of letters from south to north. The station in row 1 and column 2 is R1C2."""
    lines = ["id,x,y"]
    for row, letters in enumerate(plan.split()):
        for column, letter in enumerate(letters):
            if letter != ".":
                curve = rows([FREQUENCY, synthetic_ratio(FREQUENCY, KINDS[letter])], ",")
                put(folder / "curves" / f"R{row}C{column}.csv", "frequency,hv\n" + curve)
                lines.append(f"R{row}C{column},{EAST + step * column},{NORTH + step * row}")
    return folder / "curves", put(folder / "stations.csv", "\n".join(lines))


def survey(folder, plan, step=100, **options):
    curves, table = write(folder, plan, step)
    return importcurves(curves, read_stations(table, TableSettings(crs=CRS)), **options)


def suggested(stations):
    stations = stations.set_index("id") if "id" in stations else stations
    return stations["f0_suggested"].dropna().round(1).to_dict()


def fault(*corners):
    return GeoDataFrame(geometry=[LineString(np.add(corners, (EAST, NORTH)))], crs=CRS)


def test_neighbours_support_the_runner_up_and_the_pick_stays(tmp_path):
    progress = Progress()
    done = survey(tmp_path, "sss sbs sss", progress=progress)
    station = done.stations.set_index("id").loc["R1C1"]
    assert suggested(done.stations) == {"R1C1": 6} and done.stations["attention"].sum() == 1
    assert (station["f0"], station["runner_up"]) == pytest.approx((1.2, 6), rel=0.01)
    assert station["attention"] and "supports the peak at 6 Hz (R" in station["note"]
    assert any("supports another peak at 1 station (R1C1)" in each for each in progress.warnings)
    stationreports(done.stations[done.stations["attention"]], done.results, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(
        words in page for words in ("supports the peak at 6 Hz", "Confidence", "Runner-up", "Prominence")
    )


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ("ddd dbd ddd", {}),
        ("bbb bbb bbb", {}),
        ("ddss dbss ddss", {}),  # a step that nobody drew
        ("sb", {}),  # one word against another
        ("sss.....b", {}),  # too far away
        ("ssss sbbs ssss", {"R1C1": 6, "R1C2": 6}),
        ("ddddd dsssd dsbsd dsssd ddddd", {"R2C2": 6}),  # a buried hill
        ("sss sws sss", {"R1C1": 5.8}),
    ],
)
def test_only_a_clear_majority_nearby_counts(tmp_path, plan, expected):
    assert suggested(survey(tmp_path, plan).stations) == expected


def test_the_stations_of_a_regional_network_say_nothing_of_each_other(tmp_path):
    assert suggested(survey(tmp_path, "sss sbs sss", step=5000).stations) == {}


def test_a_real_step_across_a_fault_is_kept(tmp_path):
    plan, line = "sss bss sss", fault((-500, 50), (50, 50), (50, 150), (-500, 150))
    assert suggested(survey(tmp_path, plan).stations) == {"R1C0": 6}
    assert suggested(survey(tmp_path, plan, barriers=line.to_crs(4326)).stations) == {}


@pytest.mark.parametrize("decision", [Decision(f0=1.2), Decision(exclude=True), Decision(max_frequency=3)])
def test_the_user_is_not_second_guessed(tmp_path, decision):
    stations = survey(tmp_path, "sss sbs sss", decisions={"R1C1": decision}).stations
    assert suggested(stations) == {} and not stations["attention"].any()


def test_the_main_job_asks_boreholes_and_heeds_faults(tmp_path):
    curves, table = write(tmp_path, "bbb...sss bbb...bss bbb...sss")
    # By Delgado's relation, 6 Hz is 5.8 m and 1.2 Hz is 44 m.
    holes = f"id,x,y,depth\nH1,{EAST + 105},{NORTH + 100},6\nH2,{EAST + 205},{NORTH + 200},45"
    line = fault((450, 50), (650, 50), (650, 150), (450, 150), (450, 50))
    line.to_file(tmp_path / "fault.gpkg")
    inputs = ["--recordings", curves, "--stations", table, "--boreholes", put(tmp_path / "holes.csv", holes)]
    options = ["--crs", CRS, "--relation", "delgado2000", "--cell-size", 50, "--out", tmp_path / "out"]
    assert run(*inputs, "--barriers", tmp_path / "fault.gpkg", *options) == 0
    stations = stations_in(tmp_path / "out")
    assert suggested(stations) == {"R1C1": 6}
    assert stations["f0"]["R1C1"] == pytest.approx(1.2, rel=0.01)
    assert stations["attention"]["R1C1"] and "borehole H1" in stations["note"]["R1C1"]
    assert "supports another peak" in (tmp_path / "out" / "report.html").read_text("utf-8")
