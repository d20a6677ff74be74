"""What the user is told of each table, and inputs that lack positions or headers."""

import numpy as np
import pytest

from microzone import api
from microzone.cli import main
from microzone.engine.core.errors import InputError
from microzone.engine.formats.preview import preview_table
from microzone.engine.formats.settings import TableSettings
from support.paths import RHINE
from support.recordings import grilla, noise, put, rows
from support.studies import RHINE_ARGUMENTS, run, stations_in
from support.tables import Sheet, offered, placed

PAIRS = "id,f0,depth / 1,1,100 / 2,1.5,60 / 3,2,42 / 4,3,25 / 5,4,18 / 6,6,11"
FREQUENCY = np.geomspace(0.25, 16, 121)
RATIO = 1 + 5 * np.exp(-((np.log(FREQUENCY / 2) / 0.25) ** 2))


def check(*arguments):
    return main(["check", *map(str, arguments)])


@pytest.fixture
def in_feet(tmp_path):
    lines = [line.rsplit(",", 1) for line in (RHINE / "boreholes.csv").read_text().splitlines()]
    body = [f"{start},{float(depth) / 0.3048:.3f}" for start, depth in lines[1:]]
    (tmp_path / "feet.csv").write_text("\n".join([f"{lines[0][0]},Depth (ft-bgs)", *body]))
    return tmp_path / "feet.csv"


def test_the_rhine_calibration_in_feet(in_feet):
    fits = [
        api.calibrate(RHINE / "stations.csv", path, crs="EPSG:31466")[0]
        for path in (in_feet, RHINE / "boreholes.csv")
    ]
    assert fits[0]["a"] == pytest.approx(fits[1]["a"], rel=1e-4) == pytest.approx(101, abs=2)


def test_check_tells_how_each_column_is_read_and_writes_nothing(in_feet, tmp_path, capsys):
    assert check(*RHINE_ARGUMENTS, "--boreholes", in_feet, "--no-maps", "--out", tmp_path / "out") == 0
    said = capsys.readouterr().out
    assert "Boreholes, feet.csv: 34 rows, positions in DHDN / 3-degree Gauss-Kruger zone 2." in said
    assert "'Depth (ft-bgs)' is depth, ft, × 0.3048: 15 to 1600 m" in said
    assert "'f0' is f0, Hz (assumed): 0.14 to " in said
    assert not (tmp_path / "out").exists()


def test_check_reports_the_faults_of_every_table_and_their_remedies_work(tmp_path, capsys):
    (tmp_path / "s.csv").write_text(placed("f0 (xyz) / 1 / 2").replace(" / ", "\n"))
    (tmp_path / "b.csv").write_text(placed("Depth,Rockhead / 50,20").replace(" / ", "\n"))
    given = ["--stations", tmp_path / "s.csv", "--boreholes", tmp_path / "b.csv", "--crs", "EPSG:32633"]
    assert check(*given) == 2
    pairs = offered(capsys.readouterr().err)
    assert pairs == ["f0 (Hz)=f0 (xyz)", "ignore=f0 (xyz)", "depth=Depth", "depth=Rockhead"]
    assert check(*given, "--column", pairs[0], "--column", pairs[3]) == 0
    assert "'Rockhead' is depth, m (assumed): 20 m" in capsys.readouterr().out


def test_the_log_and_the_report_say_the_same(tmp_path, capsys):
    path = Sheet(tmp_path).write(placed("T0 (ms),a0,<b> / 500,3,1 / 250,9999,1"))
    assert run("--stations", path, "--crs", "EPSG:32633", "--out", tmp_path / "out") == 0
    assert "'T0 (ms)' is period, ms, × 0.001, then f0 = 1/T: 2 to 4 Hz" in capsys.readouterr().out
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert (
        "<td>T0 (ms)</td><td>period</td><td>ms</td><td>× 0.001, then f0 = 1/T</td><td>2 to 4 Hz</td>"
        in report
    )
    assert "<td>3; 1 row (3) not used</td>" in report and "Other columns: &lt;b&gt;" in report


def test_a_preview_offers_candidates_and_raises_nothing(tmp_path):
    path = Sheet(tmp_path).write(placed("Depth,Rockhead,soil / 50,20,clay"))
    refused = preview_table(path, "boreholes", TableSettings(crs="EPSG:32633"))
    assert refused.candidates["depth"] == ("Depth", "Rockhead", "x", "y") and "either" in refused.refusal
    chosen = preview_table(path, "boreholes", TableSettings(crs="EPSG:32633", columns="depth (ft)=Rockhead"))
    (depth,) = (column for column in chosen.columns if column.role == "depth")
    assert (depth.unit, depth.high, chosen.refusal, chosen.unused) == ("ft", 6.096, "", ["Depth", "soil"])
    assert "cannot be opened" in preview_table(tmp_path / "absent.csv", "stations").refusal


def test_pairs_need_no_position(tmp_path):
    path = Sheet(tmp_path).write(PAIRS)
    for stations in (None, path):
        fit, _ = api.calibrate(stations, path)
        assert (fit["a"], fit["b"]) == (pytest.approx(100, abs=2), pytest.approx(-1.23, abs=0.02))
    assert api.depth(path, fit)["depth"][0] == pytest.approx(100, abs=2)
    (tmp_path / "b.csv").write_text("id,depth\n6,11\n5,18\n4,25\n3,42\n2,60\n1,100\n")
    assert api.calibrate(path, tmp_path / "b.csv")[0]["a"] == pytest.approx(fit["a"])


def test_the_candidates_for_f0_are_listed(tmp_path):
    path = Sheet(tmp_path).write("id,f0_min,f0_average,f0_max / A,0.9,1,1.1")
    with pytest.raises(InputError, match="may be in f0_min, f0_average, f0_max") as refusal:
        api.depth(path, relation="ibs1999")
    pair = offered(refusal.value)[0].replace("NAME", "f0_average")
    assert api.depth(path, relation="ibs1999", columns=pair)["depth"][0] == pytest.approx(96)


def test_curves_of_any_layout_and_no_position_give_their_peaks(tmp_path, capsys):
    linear = np.arange(0, 16, 0.05)
    layouts = {
        "two": rows([FREQUENCY, RATIO], " "),
        "three": rows([FREQUENCY, RATIO, 0.2 * RATIO], ","),
        "from_zero": rows([linear, np.interp(linear, FREQUENCY, RATIO) * (linear > 0)], "\t"),
        "named": "freq,HVSR mean,HVSR sd\n" + rows([FREQUENCY, RATIO, 0.2 * RATIO], ","),
        "periods": "Period (s),H/V\n" + rows([1 / FREQUENCY, RATIO], ","),
    }
    for name, text in layouts.items():
        put(tmp_path / "hv" / f"{name}.txt", text)
    assert run("--recordings", tmp_path / "hv", "--out", tmp_path / "out", figures=True) == 0
    stations = stations_in(tmp_path / "out")
    assert set(stations.index) == set(layouts)
    np.testing.assert_allclose(stations[["f0", "a0"]], [[2, 6]] * 5, rtol=0.02)
    assert "these need positions" in (tmp_path / "out" / "report.html").read_text("utf-8")
    said = capsys.readouterr()
    assert "'HVSR sd' is hv_std" in said.out and "read as frequency, hv" in said.err


def test_curves_of_an_unknown_layout_are_explained_and_can_be_named(tmp_path, capsys):
    put(tmp_path / "hv" / "A.csv", "nu,other,quot\n" + rows([FREQUENCY, RATIO[::-1] * 0 + 1, RATIO], ","))
    given = ["--recordings", tmp_path / "hv", "--out", tmp_path / "out"]
    assert run(*given) == 2
    error = capsys.readouterr().err
    assert "Geopsy .hv files" in error and "A.csv is no such table: its header, 'nu,other,quot'" in error
    named = [pair.replace("NAME", name) for pair, name in zip(offered(error), ("nu", "quot"))]
    given += ["--column", named[0], "--column", named[1]]
    assert check(*given) == 0 and "1 H/V curve" in capsys.readouterr().out
    assert run(*given) == 0
    assert stations_in(tmp_path / "out")["f0"]["A"] == pytest.approx(2, rel=0.02)


def test_positions_in_headers_are_mapped_in_a_metric_crs_that_is_given(tmp_path):
    put(tmp_path / "noise" / "P7.dat", grilla(noise(count=9000)))
    given = {"window_length": 10, "workers": 1}
    codes = [
        api.hvsr(tmp_path / "noise", crs=f"EPSG:{code}", **given)[0].crs.to_epsg() for code in (3003, 3857)
    ]
    assert codes == [3003, 32632]
    assert (
        run(
            "--recordings",
            tmp_path / "noise",
            "--crs",
            "EPSG:3003",
            "--workers",
            1,
            "--out",
            tmp_path / "out",
        )
        == 0
    )
    assert stations_in(tmp_path / "out").crs.to_epsg() == 3003


def test_check_reads_profiles_buildings_and_the_dispersion_of_many_sites(tmp_path, capsys):
    tables = {
        "stations": placed("f0 / 1 / 2"),
        "buildings": placed("Height (ft) / 50"),
        "profiles": "x,y,depth,Vs (km/s) / 500000,4650000,0-10 m,0.2 / ,,>10 m,0.8",
        "dispersion": "site,x,y,f,c (km/s) / A,500000,4650000,5,0.4 / A,,,9,0.3 / "
        "B,500100,4650000,5,0.5 / B,,,9,?!",
    }
    given = ["--crs", "EPSG:32633"]
    for role, text in tables.items():
        given += [f"--{role}", put(tmp_path / f"{role}.csv", text.replace(" / ", "\n"))]
    assert check(*given) == 0
    said = capsys.readouterr()
    assert "'Vs (km/s)' is vs, km/s, × 1000: 200 to 800 m/s" in said.out
    assert "'c (km/s)' is velocity, km/s, × 1000: 300 to 500 m/s; 1 row (5) not used" in said.out
    assert "'Height (ft)' is height, ft, × 0.3048: 15.24 m" in said.out
    assert "site B would be left out" in said.err
