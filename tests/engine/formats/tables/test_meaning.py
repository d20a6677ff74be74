"""Headers, marks and neighbouring columns are understood or refused, and each remedy works."""

import math

import numpy as np
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.positions import centre, coordinates
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.sites import layer_from
from microzone.engine.formats.tables import Table, read_table, write_table
from microzone.engine.layers.selection import select_stations
from microzone.engine.steps.maps.interpolate import interpolate
from support.reading import read_boreholes
from support.tables import Sheet, offered, placed

NAN = math.nan


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path)


def near(values):
    return pytest.approx(values, rel=1e-4, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f'"Depth ({unit})" / 100'
            for unit in (
                *("ft-bgs", "fbgs", "US ft", "below surface in feet", "ft. b.g.l.", "ftbgs", "ft BLS", "'"),
                *("approx., feet", "US survey feet", "after Smith et al. 1990, in feet", "piedi dal p.c."),
            )
        ),
        *("depth_ft_bgs / 100", "DepthFt / 100", "DEPTHFT / 100", "Depth in feet / 100", "Depth (ft / 100"),
        *(
            "Depth (centimetres) / 3048",
            "Depth [dm] / 304.8",
            "Depth (in) / 1200",
            "Tiefe (m u. GOK) / 30.48",
        ),
        *("Depth / ~centimetres / 3048", "Depth / ~fbgs / 100", "Depth / ~(ft below ground) / 100"),
        *("depth / 100 ft", "depth / 100'", "depth / 100 feet", "depth,unit / 100,ft", "depth, / 100,ft"),
        *("depth,soil,Depth units / 100,clay,feet", "Depth (mbgl) / 30.48", "Depth (m-mv) / 30.48"),
        *("Depth (m) (from log) / 30.48", "Depth (1) / 30.48", "depth,Unit / 30.48,Km"),
        *("Rockhead (mAOD),Ground level / 20,50.48", "Depth (m NAP),elevation / -20,10.48"),
        *("Bedrock elevation (ft),elevation (ft) / 20,120", "Rockhead level,z / 20,50.48"),
        *("Depth (total),Depth (bedrock) / 50,30.48", "Depth,Total depth (m),Water depth (m) / 30.48,50,3"),
        "depth,Bedrock elevation,elevation / 30.48,20,50.48",
        "Depth (ft),Depth (m) / 100,30.5",
        "depth,Soil class,Geology,Source / 30.48,3,clay over bedrock,Rock Drilling Ltd",
        "Top of rock (ft msl),Ground elev (ft msl) / 80,180",
    ],
)
def test_a_depth_of_a_hundred_feet(sheet, text):
    boreholes = sheet.read("boreholes", placed(text))
    assert list(boreholes["depth"]) == near([30.48]) and boreholes["reached"].all()


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        *((f"{header} / 4", "") for header in ("f0 (mean)", "f0 (H/V)", "f0 (Geopsy 2019)", "f0 (cps)")),
        *((f"{header} / 4", "") for header in ("f0 [1/s]", "f0 (N-S)", "f0 (picked by M. Rossi)", "f0*")),
        *((f"{header} / 0.25", "") for header in ("Tsite", "Tdom", "T (s)", "Site period", "T0 (sec.)")),
        *((f"{name} / 0.25", f"f0={name}") for name in ("Tsite", "Tdom", "Tg", "my_period", "peak (s)")),
        *[("T0 (msec) / 250", ""), ("Frequency (rad/s) / 25.1327", ""), ("f0 (kHz) / 0.004", "")],
        *[
            ("f0,Tx / 9,0.25", "period=Tx"),
            ("f0 (std),f0 (mean) / 0.1,4", ""),
            ("f0,Period / 4,Holocene", ""),
        ],
        *[("Frequency (Hz),f0 / 128,4", ""), ("Frequency,Period / 4,0.25", ""), ("f0,unit / 4000,mHz", "")],
        ("Frequency (Hz),Sampling rate (Hz),Duration (s) / 4,128,1200", ""),
        ("f0,T0 (ms) / ,250", ""),
    ],
)
def test_a_peak_at_four_hertz(sheet, text, columns):
    assert list(sheet.read("stations", placed(text), columns=columns)["f0"]) == near([4])


@pytest.mark.parametrize(
    ("text", "reached"),
    [
        ("depth,reached / 50,✗ / 20,✓", [0, 1]),
        ("depth,reached / 50,✗ / 20,", [0, 1]),
        ("depth,reached / 50, / 20,x", [0, 1]),
        ("depth,reached / 50,x / 20,✔️", [0, 1]),
        ("depth,reached / 50,- / 20,+", [0, 1]),
        ("depth,reached / 50,n/a / 20,yes / 30,no", [0, 1, 0]),
        ("depth,reached (1=yes; 0=no) / 50,0 / 20,1", [0, 1]),
        ("depth,Rock reached / 50,no", [0]),
        ("depth,Bedrock? / 50,N / 20,Y", [0, 1]),
        ("depth,Rockhead proven (Y/N) / 50,N / 20,Y", [0, 1]),
        ("depth,Fels erreicht / 50,nein / 20,ja", [0, 1]),
        ("depth,Bedrock not encountered / 50,x / 20,", [0, 1]),
        ("depth,Remarks / 50,bedrock not reached / 20,no water found", [0, 1]),
        ("depth,Note / 50,substrato non raggiunto / 20,ended in sandstone", [0, 1]),
        ("depth,Log / 50,Dry. Did not hit rock / 20,groundwater not encountered", [0, 1]),
        ("depth,Status / 50,terminated in clay / 20,ok", [0, 1]),
        ("depth,Bedrock type / 50,none / 20,granite", [0, 1]),
        ("depth,Base lithology / 50,stiff clay / 20,limestone", [0, 1]),
        ("qualifier,depth / >,50 / =,20", [0, 1]),
        ("depth / 50+ / 20", [0, 1]),
        ("depth,Comment / 50,failed to reach rock / 20,weathered rock; end of the street", [0, 1]),
        ("depth,Piezometer / 50,no / 20,yes", [1, 1]),
    ],
)
def test_holes_that_end_above_bedrock(sheet, text, reached):
    boreholes = sheet.read("boreholes", placed(text))
    assert list(boreholes["reached"]) == reached and boreholes["depth"][0] == 50


@pytest.mark.parametrize("role", ["exclude", "outcrop"])
@pytest.mark.parametrize("mark", ["✓", "x", "☒", "*", "●", "TRUE"])
def test_a_mark_is_yes(sheet, role, mark):
    assert list(sheet.read("stations", placed(f"f0,{role} / 1,{mark} / 2,"))[role]) == [True, False]


#: The table, the cause, and the value that each offered pair must give in turn.
REFUSED = [
    ("boreholes", "Depth (varas) / 50", "'varas' is not understood", "depth", [50, InputError]),
    ("boreholes", "Depth (ft; xyz) / 100", "'xyz' is not understood", "depth", [30.48, InputError]),
    ("boreholes", "Depth / ~varas / 50", "'varas' is not understood", "depth", [50, InputError]),
    ("boreholes", "Depth (x10 m) / 50", "'x10' is not understood", "depth", [50, InputError]),
    ("boreholes", "Depth (ms) / 50", "ms is no unit of depth", "depth", [50, InputError]),
    ("boreholes", "Depth (m or ft) / 50", "two units", "depth", [50, InputError]),
    ("boreholes", "Depth (total) / 50", "another quantity", "depth", [50, InputError]),
    ("boreholes", "Depth (m below sea level) / 50", "from a datum", "depth", [50, InputError]),
    ("boreholes", "depth,soil,units / 50,clay,ft", "column 'units' may apply", "depth", [50, InputError]),
    ("boreholes", "depth,notes / 50,depth in feet", "may apply", "depth", [50, InputError]),
    ("boreholes", "depth,datum / 50,AOD", "may contain heights", "depth", [InputError, 50]),
    ("boreholes", "Depth (m),Depth to bedrock (m),reached / 50,20,1", "either", "depth", [50, 20]),
    ("boreholes", "Depth (m),Depth to rockhead (m) / 50,20", "either", "depth", [50, 20]),
    ("boreholes", "depth,Top of chalk / 50,20", "either", "depth", [50, 20]),
    ("boreholes", "Profondità,Spessore copertura / 50,20", "either", "depth", [50, 20]),
    ("boreholes", "depth,Kallio (m) / 50,20", "either", "depth", [50, 20]),
    ("boreholes", "depth,dip / 50,60", "inclined", "depth", [50]),
    ("boreholes", "depth,Kallio / 50,no", "contains yes and no", "reached", [0, 1, 1]),
    ("boreholes", "depth,reached (0=yes) / 50,0", "not the usual code", "depth", [50]),
    ("boreholes", "depth,Remarks / 50,refusal", "may not have reached", "reached", [1]),
    ("boreholes", "depth,reached,Remarks / 50,1,no bedrock", "may not have reached", "reached", [1]),
    ("boreholes", "depth,Remarks / 50,bedrock below base of hole", "may not have reached", "reached", [1]),
    ("boreholes", "depth,Lithology / 50,clay / 20,granite", "may not have reached", "reached", [1]),
    ("boreholes", "Rockhead (m),elevation / 95,100", "may contain heights", "depth", [5, 95]),
    ("boreholes", "depth / 80 / 100 ft", "others state no unit", "depth", [80, InputError]),
    ("stations", "f0,T0 / 0.25,0.25", "could both be f0", "f0", [0.25, 4]),
    ("stations", "Frequency,fn / 64,1", "could both be f0", "f0", [64, 1]),
    ("stations", "f0,Amplitude,Peak H/V / 1,20,4", "could both be a0", "a0", [20, 4]),
    ("stations", "Frequency (Hz),H/V peak (Hz) / 64,1", "could both be f0", "f0", [64, 1]),
    ("stations", "Freq,T0 (s) / 64,0.5", "could both be f0", "f0", [64, 2]),
    ("stations", "Peak frequency,Resonance frequency / 3,1", "could both be f0", "f0", [3, 1]),
    ("stations", "frequency / 64 / 64 / 64 / 64", "same in every row", "f0", [64, NAN]),
    ("stations", "f0 (log) / 0.3", "logarithms", "f0", [0.3, NAN]),
    ("stations", "f0,A0 (dB) / 1,12", "logarithms", "a0", [12, NAN]),
]


@pytest.mark.parametrize(("kind", "text", "cause", "field", "values"), REFUSED)
def test_what_is_not_understood_stops_and_each_remedy_works(sheet, kind, text, cause, field, values):
    with pytest.raises(InputError, match=cause) as refusal:
        sheet.read(kind, placed(text))
    pairs = offered(refusal.value)
    assert len(pairs) == len(values)
    for pair, value in zip(pairs, values):
        if value is InputError:  # the table then lacks something that it needs, and is told so
            with pytest.raises(InputError, match=r"no column for depth|Add the ground's height"):
                sheet.read(kind, placed(text), columns=pair)
        else:
            assert float(sheet.read(kind, placed(text), columns=pair)[field][0]) == near(value)


def test_a_unit_stated_with_the_role_converts(sheet):
    assert (
        sheet.read("boreholes", placed("Depth (pés) / 100"), columns="depth (ft)=Depth (pés)")["depth"][0]
        == 30.48
    )
    text = "All depths in feet / " + placed("depth / 100")
    with pytest.raises(InputError, match="the note 'All depths in feet' may apply"):
        sheet.read("boreholes", text)
    assert sheet.read("boreholes", text, depth_unit="ft")["depth"][0] == 30.48
    for title in (",m,m,ft", "Depths: feet", "Depths are given above sea level"):
        with pytest.raises(InputError, match="may apply"):
            sheet.read("boreholes", f"{title} / " + placed("depth / 100"))
    assert sheet.read("boreholes", "Holes 5 km from the town / " + placed("depth / 100"))["depth"][0] == 100


def test_an_unknown_t_named_as_f0_is_asked_about(sheet):
    with pytest.raises(InputError, match="usually a period") as refusal:
        sheet.read("stations", placed("Tmeas / 0.25"), columns="f0=Tmeas")
    found = [sheet.read("stations", placed("Tmeas / 0.25"), columns=pair) for pair in offered(refusal.value)]
    assert [each["f0"][0] for each in found] == [4, 0.25]


@pytest.mark.parametrize(
    ("kind", "text", "cause", "corrected"),
    [
        ("boreholes", "Rockhead (mAOD) / 20", "column called elevation", "Rockhead (mAOD),elevation / 20,50"),
        ("boreholes", "Depth (m NAP) / 20", "column called depth", "depth / 30"),
        ("boreholes", "depth,reached / 30,?", "yes or no", "depth,reached / 30,yes"),
        ("boreholes", "depth,exclude / 30,✗ / 9,", "yes or no", "depth,exclude / 30,no / 9,"),
        ("boreholes", "depth / ~m / 30 / ~ft / 100", "write each unit", "depth / 30 m / 100 ft"),
        ("boreholes", "depth,depth_unit / 30,varas", "not a known unit", "depth,depth_unit / 30,m"),
    ],
)
def test_a_table_corrected_as_advised_is_read(sheet, kind, text, cause, corrected):
    with pytest.raises(InputError, match=cause):
        sheet.read(kind, placed(text))
    assert sheet.read(kind, placed(corrected))["depth"][0] == 30


def test_an_elevation_of_unknown_unit_beside_feet_is_not_used(sheet):
    text = placed("Depth (ft),elev / 100,1000")
    assert np.isnan(sheet.read("boreholes", text)["elevation"][0])
    heights = [
        sheet.read("boreholes", text, columns=pair)["elevation"][0] for pair in offered(sheet.warnings)
    ]
    assert heights == [304.8, 1000]


@pytest.mark.parametrize(
    "text",
    [
        "Lat (DD.MMSS),Lon (DD.MMSS) / 45.3010,9.1520",
        "Lat (DDMMSS),Lon (DDMMSS) / 453010,091520",
        "Lat (ddmm.mmmm),Lon (dddmm.mmmm) / 4530.1667N,00915.3333E",
        "Lat (DMS),Lon (DMS) / 45 30 10,9 15 20",
        "Latitudine,primi,secondi,Longitudine,primi,secondi / 45,30,10,9,15,20",
        "Lat (deg),Lat (min),Lat (sec),Lon (deg),Lon (min),Lon (sec) / 45,30,10,9,15,20",
        "LatDeg,LonDeg,LatMin,LonMin,LatSec,LonSec / 45,9,30,15,10,20",
        "Lat °,Lat ',Lat '',Lon °,Lon ',Lon '' / 45,30,10,9,15,20",
        "id,Latitude,,,Longitude,, / ,D,M,S,D,M,S / A,45,30,10,9,15,20",
        "id,Latitude,,,Longitude,, / A,45,30,10,9,15,20",
        'id,Coordinates / A,"45.502778, 9.255556"',
        'id,"Position (lon, lat)" / A,9.255556 45.502778',
        "id,GPS / A,9°15'20''E 45°30'10''N",
        "id,WKT / A,POINT (9.255556 45.502778)",
        "lon,lat / 9.255556,45.502778",
        "LatD,LatM,LatS,LonD,LonM,LonS / 45,30,10,9,15,20",
        "Lon (WGS 84),Lat (decimal degrees) / 9.255556,45.502778",
        "Lon (gon),Lat (gon) / 10.283951,50.558642",
    ],
)
def test_a_position_needs_no_crs_in_degrees(sheet, text):
    stations = sheet.read("stations", text, crs="")
    assert centre(stations.crs, *coordinates(stations)) == pytest.approx((9.255556, 45.502778), abs=2e-6)
    assert "read as WGS 84" in sheet.warnings


@pytest.mark.parametrize(
    ("text", "cause", "latitude"),
    [
        ("Lat (DMS),lon / 45.3,9.1", "not plainly", 45.3),
        ("Lat (DD.MMSS),lon / 45.75,9.1", "not plainly", 45.75),
        ("lat,perc,lon / 45,30,9.1", "may contain their minutes", 45),
    ],
)
def test_a_doubtful_angle_stops(sheet, text, cause, latitude):
    with pytest.raises(InputError, match=cause) as refusal:
        sheet.read("stations", text, crs="EPSG:4326")
    stations = sheet.read("stations", text, crs="EPSG:4326", columns=offered(refusal.value)[0])
    assert centre(stations.crs, *coordinates(stations))[1] == pytest.approx(latitude)


def test_a_crs_in_the_headers_is_used_or_compared(sheet):
    assert sheet.read("stations", "x (EPSG:32632),y / 500000,4650000", crs="").crs.to_epsg() == 32632
    for text, crs in (("x (UTM 32N),y / 500000,4650000", 32633), ("lon (ED50),lat (ED50) / 9.1,45.1", 4326)):
        with pytest.raises(InputError, match="name another CRS") as refusal:
            sheet.read("stations", text, crs=f"EPSG:{crs}")
        sheet.read("stations", text, crs=f"EPSG:{crs}", columns=offered(refusal.value)[0])
        assert "positions in WGS 84" in sheet.log
    by_column = sheet.read("stations", "lon,lat,Hemisphere,Datum / 9.1,45.1,S,EPSG:4326", crs="")
    assert centre(by_column.crs, *coordinates(by_column)) == pytest.approx((9.1, -45.1))
    old, new = (sheet.read("stations", f"lon{datum},lat / 9.1,45.1", crs="") for datum in (" (ED50)", ""))
    assert 80 < old.geometry[0].distance(new.geometry[0]) < 160


def test_implausible_values_are_named_and_not_used(sheet):
    text = "f0,a0,f0_std / 1,9999,0.1 / 2,85,9999 / 3,0.3,15 / 4,5,0.2 / 99.9,4,0.1 / 5,-999,-1"
    stations = select_stations(sheet.read("stations", placed(text)))
    assert list(stations["a0"]) == near([NAN, NAN, NAN, 5, NAN, NAN])
    assert list(stations["f0_std"][:4]) == near([0.1, NAN, NAN, 0.2])
    assert list(stations["used"]) == [True, True, False, True, False, True]
    assert (
        "row 2: '9999' in column 'a0' is not an H/V peak amplitude (1 to 50); nor in 3 other rows (3, 4, 7)"
        in (sheet.warnings)
    )
    assert "row 3: '9999' in column 'f0_std'" in sheet.warnings and "row 6: '99.9'" in sheet.warnings
    assert sheet.read("stations", placed(text), columns=offered(sheet.warnings)[0])["status"][2] == "peak"
    assert list(sheet.read("boreholes", placed("depth / 999 / 40 / -999"))["depth"]) == near([NAN, 40, NAN])


def test_a_stray_station_is_named(sheet):
    sheet.read("stations", placed("f0 / 1 / 2 / 3 / 4") + " / Far,520000,4650000,2")
    assert "far from all the others: Far (row 6, 20 km)" in sheet.warnings


def test_no_column_of_the_user_is_overwritten(sheet):
    stations = sheet.read("stations", placed("f0,Status,Status_input / 1,done,kept"))
    assert list(stations.loc[0, ["status", "Status_input", "Status_input_"]]) == ["peak", "kept", "done"]


@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
def test_results_read_back_with_the_users_columns_in_them(sheet, tmp_path, suffix):
    text = "Depth (m),Rockhead (ft),Remarks,Kallio,T0 (ms) / 50,100,no bedrock,no,250 / 60,50,,yes,500"
    first = sheet.read("boreholes", placed(text), columns="depth=Rockhead (ft); ignore=Kallio")
    write_table(tmp_path / f"out{suffix}", first)

    again = read_boreholes(tmp_path / f"out{suffix}", TableSettings(crs="EPSG:32633"))
    assert [list(again[name]) for name in ("depth", "reached", "f0")] == [
        [30.48, 15.24],
        [False, True],
        [4, 2],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Thickness (ft),Vs (feet/sec) / 32.808,656.17 / 65.617,1312.34 / 0,2624.67",
        "h (cm),Vs (m s-1) / 1000,200 / 2000,400 / 0,800",
        "depth,vs / 0,200 / 10,200 / 10,400 / 30,400 / 30,800",
        "depth,vs / 0,200 / 10,200 / 10,400 / 30,400 / 30,800 / 50,800",
        "depth,vs / 0-10,200 / 10-30,400 / >30,800",
        "Depth (cm),vs / 0 to 1000,200 / 1000 to 3000,400 / 3000+,800",
        "Depth (bottom),vs / 10,200 / 30,400 / >30,800",
    ],
)
def test_one_profile(sheet, text):
    model = sheet.read("model", text)
    assert list(model.thickness) == near([10, 20, 0]) and list(model.vs) == near([200, 400, 800])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("thickness,vs (km/s) / .01,.2 / 0,.8", "'vs \\(km/s\\)' is in km/s"),
        ("thickness (ft),vs / 30,600 / 0,2600", "'thickness \\(ft\\)' is in ft"),
        ("Top (m AOD),vs / 0,200 / 10,800", "height above sea level"),
        ("depth,vs / 0,200 / 10,300 / 10,400", "one velocity"),
        ("depth,vs / 0-10,200 / 15-30,400", "top of the next layer"),
        ("x,y,thickness,vs,density (g/cm3) / 500000,4650000,10,200,0.25 / ,,0,800,2", "row 2.*not a density"),
        ("500,200,1900,10 / 2000,800,2200,0", "no header row.*order"),
    ],
)
def test_a_doubtful_profile_stops(sheet, text, cause):
    with pytest.raises(InputError, match=cause):
        sheet.read("model", text)


def test_the_remedies_for_profiles_work(sheet):
    assert sheet.read("model", "vp,vs,density,thickness / 500,200,1900,10 / 2000,800,2200,0").depth == 10
    assert (
        sheet.read("model", "thickness,vs (km/s) / .01,.2 / 0,.8", columns="thickness (km)=thickness").depth
        == 10
    )
    sheet.read("model", "thickness,vs,density (g/cm³) / 10,200,0.25 / 0,800,2")
    assert "in 1 row (2), 'density (g/cm³)' is not a density (800 to 3600 kg/m³)" in sheet.warnings


@pytest.mark.parametrize(
    "text",
    [
        "frequency,Velocity (group),Phase velocity / 5,300,400",
        "T (s),velocity / 0.2,400",
        "f (rad/s),c (km s-1) / 31.416,0.4",
        "frequency,Slowness (ms/m) / 5,2.5",
    ],
)
def test_one_point_of_a_dispersion_curve(sheet, text):
    curve = sheet.read("dispersion", text)
    assert (curve.frequency[0], curve.velocity[0]) == near((5, 400))


def test_a_deviation_as_a_factor(sheet):
    curve = sheet.read("dispersion", "5 0.0025 1.05 / 8 0.0033 1.05 / 12 0.0042 1.05 / 20 0.005 1.05")
    assert curve.velocity[0] == 400 and curve.std[0] / 400 == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frequency,Velocity (group) / 5,300", "group velocity"),
        ("frequency,velocity,type / 5,400,phase / 5,300,Group", "row 3.*group velocity"),
        ("frequency,velocity,Rayleigh phase vel / 5,300,400", "could both be velocity"),
        ("5 400 1.05 / 8 300 1.05", "may be a factor"),
    ],
)
def test_a_doubtful_dispersion_curve_stops(sheet, text, cause):
    with pytest.raises(InputError, match=cause):
        sheet.read("dispersion", text)


def test_love_waves_named_in_the_header(sheet):
    assert list(sheet.read("dispersion", "frequency,velocity (Love) / 5,300").wave) == ["love"]


@pytest.mark.parametrize("text", ["Use / 1,no / 2,yes", "Rejected / 1,x / 2,", "keep / 1, / 2,✓"])
def test_exclusion_under_another_name(sheet, text):
    assert list(sheet.read("stations", placed(f"f0,{text}"))["exclude"]) == [True, False]
    assert not sheet.read("stations", placed(f"f0,{text}"), columns=offered(sheet.warnings)[0])[
        "exclude"
    ].any()


def test_a_period_in_a_column_of_units_is_not_taken_for_hertz(sheet):
    assert list(sheet.read("stations", placed("f0,unit / 0.5,s / 2,Hz"))["f0"]) == near([NAN, 2])


def test_small_deviations_are_read_once_their_unit_is_stated(sheet):
    for text, std in (("std (m/s) / 5,400,1.05 / 8,300,1.05", 1.05), ("std (%) / 5,400,5 / 8,300,5", 20)):
        assert sheet.read("dispersion", f"frequency,velocity,{text}").std[0] == std


def test_later_steps_see_the_roles_that_the_user_gave(sheet):
    text = placed("f0,Depth (sensor),scelta / 1,0.3,2.5")
    later = Table.from_frame(
        sheet.read("stations", text, columns="ignore=Depth (sensor); f0_override=scelta")
    )
    assert not later.has("depth") and later.texts("f0_override") == ["2.5"]


def test_a_code_in_a_plain_layer_is_not_interpolated(sheet):
    path = sheet.write(placed("A0 / 3 / 9999 / 4 / 5"))
    progress = Progress()
    points = layer_from(read_table(path), TableSettings(crs="EPSG:32633"))
    assert np.nanmax(interpolate(points, "A0", progress=progress).estimate.values) < 6
    assert "row 2: '9999'" in progress.warnings[0]
