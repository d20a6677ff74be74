import numpy as np
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.positions import centre, coordinates
from microzone.engine.formats.settings import TableSettings
from microzone.engine.layers.selection import select_stations
from microzone.engine.layers.settings import SelectionSettings
from support.paths import RHINE
from support.reading import read_boreholes, read_stations


@pytest.fixture
def read(tmp_path):
    """Reads this text as a table; the warnings are left in `read.warnings`."""

    def read(text, crs="EPSG:32633", reader=read_stations, **settings):
        (tmp_path / "t.csv").write_text(text)
        progress = Progress()
        frame = reader(tmp_path / "t.csv", TableSettings(crs=crs, **settings), progress=progress)
        read.warnings = "\n".join(progress.warnings)
        return frame

    return read


def placed(header, *rows):
    return f"x;y;id;{header}\n" + "".join(
        f"{500000 + 100 * n};4650000;P{n};{row}\n" for n, row in enumerate(rows)
    )


def middle(frame):
    return centre(frame.crs, *coordinates(frame))


def test_a_northing_first_crs_lands_near_aachen():
    assert middle(read_stations(RHINE / "stations.csv", TableSettings(crs="EPSG:31466"))) == pytest.approx(
        (6.15, 50.84), abs=0.05
    )


@pytest.mark.parametrize(
    ("crs", "message"),
    [
        ("", "has no CRS.*--crs"),
        ("EPSG:4326", r"row 2.*impossible in WGS 84.*projected"),
        ("EPSG:32632", "impossible in WGS 84 / UTM zone 32N"),
        ("EPSG:99999", "unknown"),
    ],
)
def test_a_missing_or_impossible_crs_is_refused(crs, message):
    with pytest.raises(InputError, match=message):
        read_stations(RHINE / "stations.csv", TableSettings(crs=crs))


def test_degrees_in_a_projected_crs_are_refused(read):
    with pytest.raises(InputError, match=r"looks like degrees.*EPSG:4326"):
        read("id,x,y\nA,4.35,50.86\n", "EPSG:31370")


@pytest.mark.parametrize(
    "position",
    [
        "-7.7625;110.375",
        "7°45'45\"S;110°22'30\"E",
        "S 7 45,75;E 110 22,5",
        "-7:45:45;110:22:30",
        "7°45′45″ LS;110°22′30″ BT",
        "7.7625S;110.375°",
        "110.375;-7.7625",
        "110 22 30 E;7 45 45 S",
    ],
)
def test_degrees_as_typed(read, position):
    stations = read(f"id;lat;lon\nA;{position}\n", "EPSG:4326")
    assert stations.crs.to_epsg() == 32749
    assert middle(stations) == pytest.approx((110.375, -7.7625), abs=1e-7)


def test_a_hemisphere_in_the_header(read):
    assert middle(read("id,Lat (°S),Lon (W)\nA,33.45,70.66\n", "EPSG:4326")) == pytest.approx(
        (-70.66, -33.45)
    )


def test_a_period_in_a_frequency_column_is_not_taken_for_hertz(read):
    assert list(read(placed("f0", "2 Hz", "2 s"))["status"]) == ["peak", "unclear"]


def test_one_swapped_row_is_corrected_and_named(read):
    stations = read(
        "id,lon,lat\nA,12.50,41.90\nB,12.51,41.91\nC,41.905,12.505\nD,12.52,41.90\nE,0,0\n", "EPSG:4326"
    )
    assert stations.geometry[2].distance(stations.geometry[0]) < 1000
    assert "swapped in 1 row (4)" in read.warnings
    assert stations.geometry[4] is None
    assert "no position in 1 row (6)" in read.warnings


@pytest.mark.parametrize(
    ("crs", "position", "expected"), [(3857, "1391000,5146000", 32633), (2229, "6480000,1850000", 32611)]
)
def test_maps_are_made_in_true_metres(read, crs, position, expected):
    assert read(f"id,x,y\nA,{position}\n", f"EPSG:{crs}").crs.to_epsg() == expected


def test_frequencies_as_noted(read):
    stations = read(placed("f0;a0", "2.0/0.9;3/5", "flat;", "<0.1;", "n/a;", "0;", "1.5?;", "0.7;4"))
    assert list(stations["status"].fillna("")) == [
        "peak",
        "flat",
        "unclear",
        "",
        "unclear",
        "unclear",
        "peak",
    ]
    assert list(stations.loc[0, ["f0", "a0", "f1", "a1"]]) == [0.9, 5, 2.0, 3]
    assert stations["f0"][1:6].isna().all()
    assert "<0.1" in stations["note"][2]
    assert "row 6: '0' in column 'f0'" in read.warnings


@pytest.mark.parametrize(
    ("header", "settings"), [("T0 (s)", {}), ("f0 [s]", {}), ("f0", {"frequency_unit": "s"})]
)
def test_periods(read, header, settings):
    assert list(read(placed(header, "0.5", "4"), **settings)["f0"]) == [2, 0.25]


@pytest.mark.parametrize(("header", "settings"), [("Depth (ft)", {}), ("Teufe", {"depth_unit": "ft"})])
def test_feet_and_minimum_depths(read, header, settings):
    boreholes = read(placed(header, "100", "> 50"), reader=read_boreholes, **settings)
    np.testing.assert_allclose(boreholes["depth"], [30.48, 15.24])
    assert list(boreholes["reached"]) == [True, False]


def test_total_depth_is_not_taken_for_bedrock(read):
    text = placed("Depth;Depth to bedrock", "80;35")
    with pytest.raises(InputError, match="either 'Depth' or 'Depth to bedrock'"):
        read(text, reader=read_boreholes)
    assert read(text, reader=read_boreholes, columns="depth=Depth to bedrock")["depth"][0] == 35


def test_the_users_columns_are_kept(read):
    stations = read(placed("f0;Status;Quality;code;gain", "1;done;good;007;128"))
    assert list(stations.loc[0, ["status", "Status_input", "Quality_input", "code", "gain"]]) == [
        "peak",
        "done",
        "good",
        "007",
        128,
    ]


def test_repeated_ids_keep_every_row_and_repeated_files_join(read):
    stations = read("id,x,y,file\nA,500000,4650000,a1\nA,500000,4650000,a2\nA,500900,4650000,b\n")
    assert list(zip(stations["id"], stations["file"])) == [("A", "a1;a2"), ("A (2)", "b")]


def test_selection(read):
    stations = read(placed("f0;quality;outcrop;exclude", "1;A;;", "1;C;;", "flat;B;;", ";;yes;", "1;A;;x"))
    usual = select_stations(stations)
    assert (list(usual["used"]), list(usual["outcrop"])) == ([1, 0, 0, 0, 0], [0, 0, 0, 1, 0])
    wide = select_stations(stations, SelectionSettings(use_class_c=True, flat_is_rock=True))
    assert (list(wide["used"]), list(wide["outcrop"])) == ([1, 1, 0, 0, 0], [0, 0, 1, 1, 0])


def test_the_california_workbook(shared):
    progress = Progress()
    stations = read_stations(
        shared / "tables/california/HVSR_tian.xlsx", TableSettings(crs="EPSG:4326"), progress=progress
    )
    assert len(stations) == 613
    assert stations.geometry.notna().all()
    assert list(stations["status"][:2]) == ["flat", "peak"]
    assert list(stations.loc[1, ["f0", "a0"]]) == [7.5, 4]
    assert list(stations.loc[11, ["id", "f0", "f1"]]) == ["11023", 0.15, 0.22]
    assert any("'Longtitude' was read as longitude" in warning for warning in progress.warnings)


def test_brussels_has_five_frequencies_and_none_is_guessed(shared):
    path = shared / "tables/brussels/survey.csv"
    assert read_stations(path, TableSettings(crs="EPSG:31370"))["f0"].isna().all()
    stations = read_stations(path, TableSettings(crs="EPSG:31370", columns="f0=f0_ip"))
    assert (len(stations), stations["id"][0], stations["f0"][0], stations["elevation"][0]) == (
        404,
        "A201",
        0.85,
        124,
    )


def test_the_brussels_boreholes_pass_with_all_their_other_lengths(shared):
    boreholes = read_boreholes(shared / "tables/brussels/boreholes.csv", TableSettings(crs="EPSG:31370"))
    assert (len(boreholes), boreholes["depth"][0], boreholes["reached"].all()) == (88, 115.5, True)


def test_positions_stated_twice_reveal_the_swap_at_tour_et_taxis(shared):
    progress = Progress()
    path = shared / "results/tour_et_taxis/HVSR_database_TouretTaxis.csv"
    read_stations(path, TableSettings(crs="EPSG:31370"), progress=progress)
    assert "in 2 rows (6, 8), Lambert-X and Lambert-Y disagree" in progress.warnings[0]
