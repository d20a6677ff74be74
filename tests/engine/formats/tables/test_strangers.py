"""Tables as geologists keep them: merged headers, split coordinates, local units, depths for thicknesses."""

import openpyxl
import pytest
from pyproj import Transformer

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.bounds import read_bounds
from microzone.engine.formats.models import read_models
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.tables.cells import parse_angle
from support.reading import read_boreholes, read_stations

GPS = TableSettings(crs="EPSG:4326")


@pytest.fixture
def saved(tmp_path):
    def save(text, suffix=".csv"):
        path = tmp_path / f"table{suffix}"
        if suffix == ".xlsx":
            book = openpyxl.Workbook()
            for line in text.splitlines():
                book.active.append([cell or None for cell in line.split(",")])
            book.save(path)
        else:
            path.write_text(text, encoding="utf-8")
        return path

    return save


def degrees(frame):
    return [value for point in frame.to_crs(4326).geometry for value in (point.x, point.y)]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "text",
    [
        "Station,Position,,Peak,\n,Lat,Lon,f0 (Hz),A0\nA,-7.5,-70.25,1.2,3",
        "Station,Lat,Lon,f0,,A0\n,,,std,mean,\nA,-7.5,-70.25,0.1,1.2,3",
        "id,Latitude,,,Longitude,,,f0\n,deg,min,sec,deg,min,sec,\nA,-7,30,0,-70,14,60,1.2",
        "Site:,Arica,,\nid,lat,lon,f0\nA,-7.5,-70.25,1.2",
        "id,lat_deg,lat_min,lon_deg,lon_min,f0\nA,-7,30,-70,15,1.2",
        "id,lat,NS,lon,EW,f0\nA,7.5,S,70.25,W,1.2",
        "id,Latitud (Sur),Longitud (°O),f0\nA,7.5,70.25,1.2",
        "id,Latitud Sur,Longitud Oeste,f0 (mHz)\nA,7.5,70.25,1200",
    ],
)
def test_headers_and_coordinates_in_several_cells(saved, text, suffix):
    stations = read_stations(saved(text, suffix), GPS)
    assert list(stations["id"]) == ["A"] and list(stations["f0"]) == pytest.approx([1.2])
    assert degrees(stations) == pytest.approx([-70.25, -7.5])


@pytest.mark.parametrize("text", ["7-30-00S", "7 30 0 s", "7.5s", "7o30'S", "7°30' Sud", "–7 30", "7d30m0sS"])
def test_spellings_of_south(text):
    assert parse_angle(text)[0] == -7.5


def test_merged_headers_of_boreholes_models_and_bounds(saved):
    boreholes = saved("id,lat,lon,Depth (ft),\n,,,total,bedrock\nA,45,9,200,100")
    assert list(read_boreholes(boreholes, GPS)["depth"]) == [30.48]
    (model,) = read_models(saved("Thickness,Velocity (km/s),\n(m),Vp,Vs\n5,0.5,0.2\n0,2,0.8"))
    assert list(model.vs) == [200, 800] and list(model.vp) == [500, 2000]
    bounds = read_bounds(saved("Layer,Thickness,,Vs,\n,min,max,min,max\n1,1,5,100,300\n2,,,400,900"))
    assert (bounds.layers[0].thickness, bounds.layers[1].vs) == ((1, 5), (400, 900))


@pytest.mark.parametrize(
    "text",
    [
        "id,zone,x,y\nA,32T,730000,5000000\nB,33T,265000,5000100",
        "id,x,y\nA,32T 730000.00 m E,5000000.00 m N\nB,33T 265000 mE,5000100 N",
    ],
)
def test_rows_keep_their_own_utm_zone(saved, text):
    stations = read_stations(saved(text), TableSettings(crs="EPSG:32632"))
    second = Transformer.from_crs(32633, 4326, always_xy=True).transform(265000, 5000100)
    assert degrees(stations)[2:] == pytest.approx(second) and stations["zone"].isna().all()


def test_a_utm_zone_that_contradicts_the_crs_is_refused_and_geology_is_left_alone(saved):
    with pytest.raises(InputError, match="zone 49 south"):
        read_stations(saved("id,zone,x,y\nA,49M,430000,9140000"), TableSettings(crs="EPSG:32649"))
    stations = read_stations(saved("id,zone,x,y\nA,2C,730000,5000000"), TableSettings(crs="EPSG:32632"))
    assert list(stations["zone"]) == ["2C"] and stations.geometry[0].x == 730000


@pytest.mark.parametrize("header", ["Depth (in feet)", "Profundidad (pies)", "Tiefe [Fuß]"])
def test_feet_in_words(saved, header):
    assert list(read_boreholes(saved(f"id,lat,lon,{header}\nA,45,9,100"), GPS)["depth"]) == [30.48]


@pytest.mark.parametrize(
    ("headers", "cause"),
    [("Depth,Bedrock (m)", "could be the depth"), ("Rockhead (m a.s.l.),other", "above sea level")],
)
def test_what_may_not_be_the_depth_of_bedrock_is_refused(saved, headers, cause):
    with pytest.raises(InputError, match=cause):
        read_boreholes(saved(f"id,lat,lon,{headers}\nA,45,9,100,30"), GPS)


def test_several_peaks_tell_the_decimal_mark(saved):
    stations = read_stations(saved("id\tlat\tlon\tf0\nA\t45\t9\t1,250\nB\t45\t10\t0,9/2,0"), GPS)
    assert list(stations["f0"]) == [1.25, 0.9]


@pytest.mark.parametrize("column", ["f0\nA,45,9,2 ± 0.2", "T0 (s)\nA,45,9,0.5+/-0.05"])
def test_an_error_beside_the_peak(saved, column):
    stations = read_stations(saved(f"id,lat,lon,{column}"), GPS)
    assert (stations["f0"][0], stations["f0_std"][0]) == pytest.approx((2, 0.2))


def test_the_number_of_a_date_is_no_depth(saved):
    progress = Progress()
    boreholes = read_boreholes(saved("id,lat,lon,depth\nA,45,9,45424\nB,45,9.1,12"), GPS, progress=progress)
    assert list(boreholes["depth"].isna()) == [True, False] and "45424" in progress.warnings[0]


def test_a_path_among_placemarks_is_passed_over(saved):
    marks = (
        "<Placemark><LineString><coordinates>9,45 9,46</coordinates></LineString></Placemark>"
        "<Placemark><name>007</name><Point><coordinates>9,45</coordinates></Point></Placemark>"
    )
    path = saved(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>', ".kml")
    assert list(read_stations(path)["id"]) == ["007"]


@pytest.mark.parametrize(
    "text",
    [
        "Depth to top (m),Vs\n0,200\n5,300\n20,800",
        "depth,vs\n0,200\n5,300\n20,800",
        "depth,vs\n5,200\n20,300\n,800",
        "From,To,Vs\n0,5,200\n5,20,300\n20,30,800",
        "h,vs (cm/s)\n5,20000\n15,30000\nhalf-space,80000",
        "model,top (km),vs\nA,0,200\n,0.005,300\n,0.02,800\nB,0,900",
    ],
)
def test_layers_by_depth(saved, text):
    model = read_models(saved(text))[0]
    assert list(model.thickness) == pytest.approx([5, 15, 0]) and list(model.vs) == [200, 300, 800]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("depth,vs\n5,200\n20,800", "tops, middles or bases"),
        ("top,vs\n0,200\n20,300\n5,800", "go down"),
        ("from,to,vs\n0,5,200\n8,20,800", "top of the next layer"),
        ("h,vs\n5,200\n#DIV/0!,300\n0,800", "row 3.*not a number"),
        ("h,vs\n5,0.2\n0,0.8", "km/s"),
    ],
)
def test_ambiguous_layers_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_models(saved(text))


def test_properties_under_other_names(saved):
    (model,) = read_models(saved("h,vs,Peso di volume (kN/m3),ν,Smorzamento (%)\n0,200,19.6133,0.25,2"))
    assert (model.density[0], model.vp[0], model.q[0]) == pytest.approx((2000, 346.41, 25))
