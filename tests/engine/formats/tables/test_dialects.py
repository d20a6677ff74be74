"""One table, saved in the ways that people and programs save it, must read the same."""

import csv
import io

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.tables import read_table, write_table
from support.reading import read_stations

UTM = TableSettings(crs="EPSG:32633")
CLEAN = "id,x,y,f0\n007,500100.5,4650200,0.72\nPozzo è,500900,4650950.25,1.234\n1E3,501500,4649800,12\n"
IDS, X, Y, F0 = (
    ["007", "Pozzo è", "1E3"],
    [500100.5, 500900, 501500],
    [4650200, 4650950.25, 4649800],
    [0.72, 1.234, 12],
)
HEADER, *ROWS = CLEAN.splitlines()


def with_header(header):
    return "\n".join([header, *ROWS])


TEXTS = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": (
        "id;x;y;f0\n007;500.100,5;4.650.200;0,72\nPozzo è;500.900;4 650 "
        "950,25;1,234\n1E3;501.500;4'649'800;12"
    ),
    "quoted commas": (
        'id,x,y,f0\n="007","500100,5",4650200,"0,72"\nPozzo '
        'è,500900,"4650950,25","1,234"\n1E3,501500,4649800,12'
    ),
    "spaces": (
        'id x y f0 (Hz)\n007 500100.5 4650200 0.72\n"Pozzo è" 500900 4650950.25 1.234\n1E3 501500 4649800 12'
    ),
    "aligned": (
        "id       x         y           a0   f0\n007      500100.5  4650200          0.72\n"
        "Pozzo è  500900    4650950.25  3.1  1.234\n1E3      501500    4649800          12"
    ),
    "title": "Survey of 2024, north part,,,\nStation list\n,,,\n" + CLEAN,
    "comments": "# id: the name, x: easting, y: northing\n#f0: Hz\n" + CLEAN + "# end\n",
    "commented header": "# " + CLEAN,
    "empty rows and columns": "\n,,,,\n" + "".join(f",{line},\n\n" for line in CLEAN.splitlines()),
    "repeated header": "\n".join([HEADER, ROWS[0], HEADER.upper(), *ROWS[1:]]),
    "row of units": with_header(HEADER + "\n-,m,m,Hz"),
    "caption": CLEAN + "Measured in March by the field team\n",
    "total": CLEAN + "Average,500833,4650316,4.65\n",
    "units in cells": CLEAN.replace("0.72", "0.72 Hz"),
    "case and units": with_header(" Station ID , Easting (m),NORTHING [m], F0 (Hz) "),
    "italian": with_header("Stazione,Est,Nord,Frequenza di risonanza"),
    "spanish": with_header("Estación,Este,Norte,Frecuencia (Hz)"),
    "french": with_header("Nom,X,Y,Fréquence fondamentale"),
    "german": with_header("Messpunkt,Rechtswert,Hochwert,Resonanzfrequenz in Hz"),
    "indonesian": with_header("Titik,Timur,Utara,Frekuensi Dominan"),
    "subscript": with_header("id,x,y,f₀"),
    "kilometres in the header": (
        "id,x (km),y_km,f0\n007,500.1005,4650.2,0.72\nPozzo è,500.9,4650.95025,1.234\n1E3,501.5,4649.8,12"
    ),
    "bare kilometres": (
        "id,x,y,f0\n007,500.1005,4650.2,0.72\nPozzo è,500.9,4650.95025,1.234\n1E3,501.5,4649.8,12"
    ),
    "swapped axes": with_header("id,y,x,f0"),
}


def assert_clean(stations):
    assert list(stations["id"]) == IDS
    np.testing.assert_allclose([stations.geometry.x, stations.geometry.y], [X, Y], atol=0.02, rtol=0)
    np.testing.assert_allclose(stations["f0"], F0)


@pytest.mark.parametrize("name", TEXTS)
def test_text_dialects(name, tmp_path):
    path = tmp_path / "stations.csv"
    path.write_bytes(TEXTS[name].encode())
    assert_clean(read_stations(path, UTM))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding, tmp_path):
    path = tmp_path / "stations.txt"
    path.write_bytes(CLEAN.encode(encoding))
    progress = Progress()
    assert_clean(read_stations(path, UTM, progress=progress))
    assert any("Windows-1252" in warning for warning in progress.warnings) == (encoding == "cp1252")


def test_a_named_encoding(tmp_path):
    path = tmp_path / "stations.csv"
    path.write_bytes(CLEAN.replace("Pozzo è", "Łódź").encode("cp1250"))
    assert read_stations(path, TableSettings(crs="EPSG:32633", encoding="cp1250"))["id"][1] == "Łódź"


def test_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Misure")
    for row in (
        ["Survey 2024"],
        [],
        [None, "ID", "X", "Y", "F0\n(Hz)"],
        *([None, *row] for row in zip(IDS, X, Y, F0)),
    ):
        sheet.append(row)
    book.save(tmp_path / "stations.xlsx")
    assert_clean(read_stations(tmp_path / "stations.xlsx", UTM))
    with pytest.raises(InputError, match=r"no layer or sheet 'Pozzi'.*Misure"):
        read_table(f"{tmp_path / 'stations.xlsx'}|layername=Pozzi")


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".csv", ".tsv", ".xlsx"])
def test_what_is_written_reads_back(suffix, tmp_path):
    frame = gpd.GeoDataFrame({"id": IDS, "f0": F0}, geometry=gpd.points_from_xy(X, Y), crs="EPSG:32633")
    write_table(tmp_path / f"stations{suffix}", frame)
    assert_clean(read_stations(tmp_path / f"stations{suffix}", UTM))


def degrees():
    points = gpd.GeoSeries(gpd.points_from_xy(X, Y), crs="EPSG:32633").to_crs("EPSG:4326")
    return list(zip(IDS, points.x, points.y, F0))


def test_kml_with_folders(tmp_path):
    marks = "".join(
        "<Folder><name>day "
        f"{name}</name><Placemark><name>{name}</name><ExtendedData><Data "
        f"name='f0'><value>{f0}</value></Data>"
        f"</ExtendedData><Point><coordinates>{x},{y},0</coordinates></Point></Placemark></Folder>"
        for name, x, y, f0 in degrees()
    )
    path = tmp_path / "stations.kml"
    path.write_text(
        f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'
    )
    stations = read_stations(path)
    assert_clean(stations)
    assert stations["elevation"].isna().all()


def test_gpx(tmp_path):
    points = "".join(
        f'<wpt lat="{y}" lon="{x}"><ele>41.5</ele><name>{name}</name></wpt>' for name, x, y, _ in degrees()
    )
    path = tmp_path / "stations.gpx"
    path.write_text(
        '<?xml version="1.0"?><gpx version="1.1" creator="x" '
        f'xmlns="http://www.topografix.com/GPX/1/1">{points}</gpx>'
    )
    stations = read_stations(path)
    assert_clean(stations.assign(f0=F0))
    assert list(stations["elevation"]) == [41.5] * 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"id,x,y,f0\n", "has no rows"),
        (b"id,x,y,f0\nA,500100,4650200,0,72\n", r"row 2 has 5 cells.*commas"),
        (b'id,x,y,f0\nA,500100,4650200,"1,234"\n', r"row 2.*'1,234'.*decimals or thousands"),
        (b"id x y a0 f0\nA 500100 4650200 0.7\nBB 500200 4650300 3.25 0.8\n", r"row 2.*Write NA"),
        (b"id,x,y,F0,f0 (Hz)\nA,500100,4650200,1,2\n", "could both be f0"),
        (b"id,x,y,f0,f0\nA,500100,4650200,1,2\n", "could both be f0"),
        (b"A,500100,4650200,1\nB,500200,4650300,2\n", "no header row"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither text nor"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"Save it as \.xlsx"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_the_remedy(content, message, tmp_path):
    path = tmp_path / "stations.csv"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"stations\.csv.*{message}"):
        read_stations(path, UTM)


def test_a_damaged_geopackage_is_refused(tmp_path):
    (tmp_path / "stations.gpkg").write_bytes(b"SQLite format 3\0" + bytes(200))
    with pytest.raises(InputError, match=r"stations\.gpkg cannot be read as a layer"):
        read_stations(tmp_path / "stations.gpkg")


def test_a_stray_quote_swallows_no_rows(tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text(CLEAN.replace("Pozzo", '"Pozzo'))
    assert list(read_stations(path, UTM)["f0"]) == F0


def test_a_commented_row_is_skipped_aloud(tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text(CLEAN + "#old,500000,4650000,3\n")
    progress = Progress()
    assert_clean(read_stations(path, UTM, progress=progress))
    assert progress.warnings == ["stations.csv: 1 row (5) skipped as comments, captions or totals."]


def test_units_in_headers_become_si(tmp_path):
    path = tmp_path / "model.csv"
    path.write_text("Thickness (ft),V_s (km/s),rho [g/cm³],vp_m_s\n10,0.2,1.9,400\n")
    table = read_table(path)
    values = [table.numbers(role)[0] for role in ("thickness", "vs", "density", "vp")]
    assert values == pytest.approx([3.048, 200, 1900, 400])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_formulas_stay_text(suffix, tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2+3", "+A1"]
    frame = gpd.GeoDataFrame({"id": names}, geometry=gpd.points_from_xy([5e5] * 4, [4.6e6] * 4))
    path = tmp_path / f"out{suffix}"
    write_table(path, frame)
    if suffix == ".csv":
        assert all(line.startswith("'") for line in path.read_text().splitlines()[1:])
    else:
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
    assert read_table(path).texts("id") == names


NAMES = st.text("abcXYZ019é_ ,;\"'<>&=./", min_size=1, max_size=8).map(lambda text: f"P{text}q")
VALUES = st.floats(0.05, 50).map(lambda value: round(value, 2))


@settings(max_examples=150)
@given(
    st.lists(st.tuples(NAMES, VALUES, VALUES), min_size=1, max_size=6),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from([".", ","]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "A title\n", "# one, two; three\n\n"]),
)
def test_any_dialect_gives_back_what_was_written(tmp_path, rows, delimiter, decimal, encoding, title):
    text = io.StringIO()
    cells = [(name, *(str(value).replace(".", decimal) for value in values)) for name, *values in rows]
    csv.writer(text, delimiter=delimiter).writerows([("id", "f0", "a0"), *cells])
    (tmp_path / "table.csv").write_bytes((title + text.getvalue()).encode(encoding))
    table = read_table(tmp_path / "table.csv")
    assert list(zip(table.texts("id"), table.numbers("f0"), table.numbers("a0"))) == rows


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)),
            st.integers(0, 6),
            st.sampled_from(
                [b"", b"\0", b'"', b",", b"\n", b"\xff", b"-", b"e9", b"#", b" ", b";", b"/", b"<"]
            ),
        ),
        max_size=5,
    )
)
def test_damage_gives_stations_or_a_message(tmp_path, edits):
    data = CLEAN.encode()
    for place, length, insert in edits:
        data = data[:place] + insert + data[place + length :]
    (tmp_path / "stations.csv").write_bytes(data)
    try:
        stations = read_stations(tmp_path / "stations.csv", UTM)
    except InputError as error:
        assert "stations.csv" in str(error)
    else:
        assert stations["id"].is_unique
        assert stations["f0"].dropna().between(0.01, 200).all()
