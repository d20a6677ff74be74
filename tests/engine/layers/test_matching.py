"""Field folders as people name and lay them out."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.formats.recordings.scan import scan_recordings
from microzone.engine.formats.recordings.settings import ReadingSettings
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.sites import stations_from
from microzone.engine.formats.tables import Table
from microzone.engine.layers.matching import match_names, match_recordings
from support.reading import read_stations
from support.recordings import assert_holds, encoded, listening, miniseed, noise, put, saf, traces

SMALL = noise(count=300)


def table(ids, **columns):
    places = {"longitude": 11.001 + 0.01 * np.arange(len(ids)), "latitude": 43.001}
    frame = pd.DataFrame({"id": ids, **places, **columns})
    return stations_from(Table.from_frame(frame), TableSettings(crs="EPSG:4326"), progress=listening())


def folder_of(root, files):
    """Files named `path` or `path=CODE`, recorded an hour apart."""
    for hour, entry in enumerate(files):
        name, _, code = entry.partition("=")
        miniseed(root / name, noise(hour, 300), station=code or "REC", start=3600 * hour)
    return root


def matched(root, stations, settings=None):
    matching = match_recordings(root, stations, settings, progress=listening())
    return [[source.files[0] for source in sources] for sources in matching.sources]


def placed(longitude, latitude=43.001):
    return saf(SMALL, f"SAMP_FREQ=100\nSTA_X={longitude}\nSTA_Y={latitude}\nSTA_Z=250")


@pytest.mark.parametrize(
    ("ids", "files"),
    [
        (["A1", "A10", "A1b"], ["a01.mseed", "A-10_final.mseed", "A1b.mseed"]),
        (["1", "01", "007"], ["1.mseed", "01.mseed", "7.mseed"]),
        (["S1", "S2"], ["day1/S1/raw/data.mseed", "day1/S2/raw/data.mseed"]),
        (["S1", "S2"], ["S1/0002.mseed", "S2/0001.mseed"]),
        (["Città Alta", "Piazza"], ["citta_alta_2024-05-14.mseed", "20240514_1300_PIAZZA.mseed"]),
        (["P1", "P2"], ["x.mseed=P1", "y.mseed=p02"]),
        (["P1", "P2", "P3"], ["P1.mseed=P1", "P2.mseed=P1", "P3.mseed=P1"]),
        (["5", "14", "2024"], ["2024-05-14_site5.mseed", "2024-05-14_site14.mseed", "2024.mseed"]),
        (["HV-3", "HV-12"], ["Site03_30min_100Hz.mseed=RAC84", "AM.RAC84.Site12.2024.135.mseed=RAC84"]),
        (["1", "12"], ["01_church.mseed", "12 mill (2).mseed"]),
        (["11", "12"], ["a.mseed=STN11", "b.mseed=STN12"]),
        (["201", "202"], ["170626_1045.201", "170626_1130.202"]),
        (["L1-2", "L12", "L2-1"], ["L1_02.mseed", "L12.mseed", "l2-01.mseed"]),
        (["453001013", "453001195"], ["453001013.0001.2022.12.02.mseed", "453001195.0001.2022.12.02.mseed"]),
        (["STN11", "A2"], ["UT.STN11.A2_C50.mseed=STN11", "A2.mseed=A2"]),
        (["=cmd", "<b>x</b>"], ["cmd.mseed", "b_x_b.mseed"]),
    ],
    ids=lambda value: value[0],
)
def test_names(tmp_path, ids, files):
    assert matched(folder_of(tmp_path, files), table(ids)) == [[name.partition("=")[0]] for name in files]


@pytest.mark.parametrize(
    ("ids", "files"),
    [
        (["A1", "A2"], ["A1.mseed=A2"]),
        (["A1", "A2"], ["A1_A2.mseed"]),
        (["P1", "P2"], ["20240514_1200.mseed=P1", "20240514_1300.mseed=P1"]),
        (["P1", "P2"], ["P1/P2_near.mseed"]),
        (["A1", "A2"], ["A3.mseed=A2"]),
        (["1", "2"], ["week1/data.mseed"]),
        (["A3", "B3"], ["site3.mseed"]),
        (["A1", "A3"], ["B3.mseed"]),
        (["S1", "S2"], ["S11.mseed"]),
        (["1", "2"], ["monday/rec_1.mseed", "tuesday/rec_1.mseed"]),
        (["1", "2"], ["1/002.mseed"]),
        (["14", "5"], ["2024-05-14.mseed"]),
    ],
    ids=lambda value: value[0],
)
def test_doubtful_files_are_listed_and_never_guessed(tmp_path, ids, files):
    progress = listening()
    folder_of(tmp_path, [*files, "K99.mseed=K99"])
    matching = match_recordings(tmp_path, table([*ids, "K99"]), progress=progress)
    assert [len(sources) for sources in matching.sources] == [0, 0, 1]
    assert all(matching.notes[:2])
    for name in (entry.partition("=")[0] for entry in files):
        assert name in " ".join(matching.unmatched + matching.ambiguous)
        assert name in " ".join(progress.warnings)


def test_the_file_column_outranks_everything(tmp_path):
    names = [
        "B.mseed=B",
        "A.mseed=A",
        "x/raw.mseed",
        "y/raw.mseed",
        "z/1.mseed",
        "z/2.mseed",
        "q1.ms",
        "q2.ms",
        "G.ms",
    ]
    cells = ["b.MSEED", "A", r"D:\field\x\raw.mseed", "raw.mseed", "z", "q*.ms", "lost.ms"]
    matching = match_recordings(
        folder_of(tmp_path, names), table(list("ABCDEFG"), file=cells), progress=listening()
    )
    found = [[source.files[0] for source in sources] for sources in matching.sources]
    assert found == [
        ["B.mseed"],
        ["A.mseed"],
        ["x/raw.mseed"],
        [],
        ["z/1.mseed", "z/2.mseed"],
        ["q1.ms", "q2.ms"],
        [],
    ]
    assert "could be any of" in matching.notes[3] and "lost.ms is not in the folder" in matching.notes[6]


def test_a_code_makes_repeats_when_no_station_lacks_a_file(tmp_path):
    folder_of(tmp_path, ["a.mseed=P1", "b.mseed=P1", "c.mseed=P2"])
    assert matched(tmp_path, table(["P1", "P2"])) == [["a.mseed", "b.mseed"], ["c.mseed"]]


def test_another_column_may_hold_the_names(tmp_path):
    stations = table(["1", "2", "3"], place=["Mill", "Church", "Farm"], serial=["", "", "R7"])
    folder_of(tmp_path, ["church.mseed", "mill.mseed", "data.mseed=R7"])
    assert matched(tmp_path, stations) == [["mill.mseed"], ["church.mseed"], ["data.mseed"]]


@pytest.mark.parametrize(
    "pattern",
    [
        "{site}_{axis}.sac",
        "{site}{axis}.sac",
        "{axis}/{site}.sac",
        "{site}/HH{axis}.D/XX.STA..HH{axis}.D.2024.135",
        "HH{axis}_{site}.sac",
        "{site}/trace{number}.sac",
    ],
)
def test_components_of_sites_with_one_code_and_one_start_are_not_mixed(tmp_path, pattern):
    sites = ["N1", "E1", "Z2"]
    for seed, site in enumerate(sites):
        for number, trace in enumerate(traces(noise(seed, 300))):
            name = pattern.format(site=site, axis=trace.stats.channel[-1], number=number)
            put(tmp_path / name, encoded([trace], "SAC"))
    for seed, (source,) in enumerate(match_recordings(tmp_path, table(sites), progress=listening()).sources):
        assert_holds(source.load(), noise(seed, 300))


def test_a_site_never_borrows_another_s_missing_component(tmp_path):
    for site, rows in (("S1", (0, 2)), ("S2", (1,))):
        for trace in (traces(SMALL)[row] for row in rows):
            put(tmp_path / f"{site}_{trace.stats.channel}.mseed", encoded([trace]))
    assert [len(source.files) for source in scan_recordings(tmp_path)] == [2, 1]


@pytest.mark.parametrize("pattern", ["S1_{part}", "S1/{part:03}", "20240514_1200{part}0", "S1.part{part}"])
@pytest.mark.parametrize("split_components", [False, True])
def test_one_recording_in_many_files(tmp_path, pattern, split_components):
    data = noise()
    for part in range(3):
        stream = traces(data[:, 1000 * part : 1000 * (part + 1)], station="S1", start=10 * part)
        for group in [[trace] for trace in stream] if split_components else [stream]:
            put(tmp_path / f"{pattern.format(part=part)}.{group[0].stats.channel}", encoded(group))
    for stations in (None, table(["S1", "S2"])):
        (source,) = match_recordings(tmp_path, stations, progress=listening()).sources[0]
        assert_holds(source.load(), data)


@pytest.mark.parametrize("ids", [["S1", "S2"], ["1", "2"]])
def test_consecutive_files_of_two_stations_stay_apart(tmp_path, ids):
    for part, name in enumerate(ids):
        miniseed(tmp_path / f"{name}.mseed", noise(part, 300), start=3 * part)
    for part, (source,) in enumerate(match_recordings(tmp_path, table(ids), progress=listening()).sources):
        assert_holds(source.load(), noise(part, 300))


def test_repeats_stay_apart_but_copies_and_damaged_files_do_not_count(tmp_path):
    folder_of(tmp_path, ["S1.mseed", "S1_bis.mseed"])
    with zipfile.ZipFile(tmp_path / "z_backup.zip", "w") as archive:
        archive.write(tmp_path / "S1.mseed", "S1.mseed")
    put(tmp_path / "S1.trc", bytes(99))
    put(tmp_path / "S2.mseed", b"")
    put(tmp_path / "S3.dat", b"")
    matching = match_recordings(tmp_path, table(["S1", "S2", "S3"]), progress=listening())
    assert [source.files for source in matching.sources[0]] == [("S1.mseed",), ("S1_bis.mseed",)]
    assert "S1.trc was left out" in matching.notes[0] and "S3.dat" in matching.notes[2]
    with pytest.raises(InputError, match=r"S2\.mseed: it is empty"):
        matching.sources[1][0].load()


@pytest.mark.parametrize("columns", [{}, {"file": "A.mseed"}])
def test_several_stations_and_rates_in_one_file(tmp_path, columns):
    put(
        tmp_path / "A.mseed",
        encoded(traces(SMALL, station="B") + traces(SMALL[::-1], station="A", rate=50.0)),
    )
    (first,), (second,) = match_recordings(
        tmp_path, table(["A", "B"], **columns), progress=listening()
    ).sources
    assert_holds(first.load(), SMALL[::-1], 50)
    assert_holds(second.load(), SMALL)
    assert [each[0].station for each in match_names(["B", "A"], scan_recordings(tmp_path))] == ["B", "A"]


@pytest.mark.parametrize(
    ("columns", "hours"),
    [
        ({"start": ["2024-05-14 12:00", "2024-05-14T12:10:00Z"], "end": ["2024-05-14 12:05", "12:15"]}, 0),
        ({"date": "14/05/2024", "Start time": ["14:00", "14.10"], "End time": ["14:05", "14.15"]}, 2),
        ({"date": "5/14/2024", "start": ["7:00 AM", "7:10 AM"], "duration": 5, "tz": "America/Chicago"}, 0),
        ({"start": ["12:00", "12:10"], "end": ["12:05", "12:15"], "file": "day1.mseed"}, 0),
        ({"start (s)": [0, 600], "end (s)": [300, 900], "file": "day1.mseed"}, 0),
    ],
)
@pytest.mark.parametrize("code", ["REC", "P1"])
def test_one_recorder_carried_from_site_to_site(tmp_path, columns, hours, code):
    data = noise(count=12_000)
    miniseed(tmp_path / "day1.mseed", data, rate=10.0, station=code)
    settings = ReadingSettings(table_utc_offset=hours)
    (first,), (second,) = match_recordings(tmp_path, table(["P1", "P2"], **columns), settings).sources
    assert_holds(first.load(), data[:, :3000], 10)
    assert_holds(second.load(), data[:, 6000:9000], 10)
    assert first.fingerprint() != second.fingerprint()


def test_recorders_that_ran_together_need_an_instrument_column(tmp_path):
    for code in ("RA", "RB"):
        miniseed(tmp_path / f"{code}.mseed", noise(), rate=10.0, station=code)
    times = {"start": "2024-05-14 12:00", "end": "2024-05-14 12:05"}
    with pytest.raises(InputError, match="column called instrument"):
        matched(tmp_path, table(["P1", "P2"], **times))
    assert matched(tmp_path, table(["P1", "P2"], instrument=["RB", "RA"], **times)) == [
        ["RB.mseed"],
        ["RA.mseed"],
    ]


def test_start_times_alone_find_files_named_by_the_clock(tmp_path):
    for name, start in (("20240514_1200", 0), ("20240514_1300", 3600)):
        miniseed(tmp_path / name, noise(), rate=5.0, start=start)
    stations = table(["P1", "P2"], start=["2024-05-14 13:01", "2024-05-14 11:59"])
    assert matched(tmp_path, stations) == [["20240514_1300"], ["20240514_1200"]]


def test_header_positions_match_fill_in_and_contradict(tmp_path):
    put(tmp_path / "x.saf", placed(11.0011))
    put(tmp_path / "B.saf", placed(11.5001))
    put(tmp_path / "C.saf", placed(11.0211))
    stations = table(["A", "B", "C"], longitude=[11.001, 11.011, None])
    matching = match_recordings(tmp_path, stations, progress=listening())
    assert [sources[0].name for sources in matching.sources] == ["x", "B", "C"]
    assert "from the table's" in matching.notes[1]
    assert matching.stations.to_crs(4326).geometry.x.tolist() == pytest.approx([11.001, 11.011, 11.0211])
    assert matching.stations["elevation"][2] == 250 and not matching.stations["note"][2]
    assert stations.geometry[2] is None


def test_a_table_with_no_coordinates_takes_them_all_from_headers(tmp_path):
    put(tmp_path / "A.saf", placed(11.0011))
    stations = stations_from(Table.from_frame(pd.DataFrame({"id": ["A"], "soil": ["clay"]})), placed=False)
    found = match_recordings(tmp_path, stations).stations
    assert found.crs.to_epsg() == 32632 and found.to_crs(4326).geometry.x[0] == pytest.approx(11.0011)


def test_stations_from_headers(tmp_path):
    put(tmp_path / "mill_20240514_1200.saf", placed(11.0011))
    put(tmp_path / "mill_20240515_1200.saf", placed(11.00112))
    put(tmp_path / "mill_20240516_1200.saf", placed(11.0211))
    folder_of(tmp_path, ["S1/data.mseed", "S2/data.mseed", "XX.K7.mseed=K7"])
    matching = match_recordings(tmp_path, progress=listening())
    assert matching.stations["id"].tolist() == ["mill_20240514_1200", "mill_20240516_1200", "S1", "S2", "K7"]
    assert [len(sources) for sources in matching.sources] == [2, 1, 1, 1, 1]
    assert matching.stations.geometry.isna().tolist() == [False, False, True, True, True]
    assert matching.stations.crs.to_epsg() == 32632


def test_sensor_columns_reach_each_station(tmp_path):
    stations = table(["A", "B"], sensor_rotation=[30, None])
    sources = match_recordings(folder_of(tmp_path, ["A", "B"]), stations).sources
    assert [own[0].settings.sensor_rotation for own in sources] == [30, None]


def test_a_wrong_folder_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        match_recordings(tmp_path / "absent")
    with pytest.raises(InputError, match="contains no recordings"):
        match_recordings(tmp_path)
    with pytest.raises(InputError, match="column called file"):
        match_recordings(folder_of(tmp_path, ["x.mseed"]), table(["A"]))


@pytest.mark.parametrize("column", ["site", "input_data"])
def test_the_transect_matches_by_number_in_spite_of_its_clocks(shared, column):
    folder = shared / "noise" / "transect"
    stations = read_stations(
        folder / "Batch_SampleData.csv", TableSettings(crs="EPSG:4326", columns=f"id={column}")
    )
    sources = match_recordings(folder, stations, progress=listening()).sources
    found = {row + 1: (own[0].name, own[0].span) for row, own in enumerate(sources) if own}
    assert found == {site: (f"SampleHVSRSite{site:02}", None) for site in (3, 5, 6, 7, 8, 9, 11)}
