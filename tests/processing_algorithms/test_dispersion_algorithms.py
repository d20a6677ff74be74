"""masw, array and mergedispersion through QGIS."""

import numpy as np
import obspy
import pandas as pd
import pytest
from qgis.core import QgsProcessingException

from support.surface_waves import cross, dispersion, noise_traces, ring, seg2_bytes, seg2_shot, shot

TRUE = dispersion(170, 600, 4.5)
TEMPORARY = "TEMPORARY_OUTPUT"


def median_error(frame):
    return np.median(np.abs(frame["velocity"] / TRUE(frame["frequency"].astype(float)) - 1))


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Città alta")
    for number, source in enumerate([-10, -10, 56]):
        gather = shot(2.0 * np.arange(24), source, [(TRUE, np.ones_like)], seed=number)
        (folder / f"{number}.dat").write_bytes(seg2_shot(gather))
    return folder


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    """Vertical miniSEED files, one of them cut to nothing, and their positions in UTM."""
    folder, positions = tmp_path_factory.mktemp("noise"), np.vstack([ring(5, 25), -ring(3, 9)[1:]])
    for number, samples in enumerate(noise_traces(positions, TRUE)):
        header = {
            "station": f"A{number}",
            "channel": "HHZ",
            "sampling_rate": 50,
            "starttime": obspy.UTCDateTime(2024, 5, 1),
        }
        obspy.Trace(samples.astype("f4"), header).write(str(folder / f"A{number}.mseed"), format="MSEED")
    (folder / "A8.mseed").write_bytes(b"")
    table = pd.DataFrame(positions + np.array([500_000, 4_982_950]), columns=["x", "y"])
    table.assign(id=[f"A{number}" for number in table.index]).to_csv(folder / "sensors.csv", index=False)
    return folder


def test_shots_and_noise_merge_into_one_located_target(run_algorithm, shots, stations, tmp_path):
    active = run_algorithm(
        "masw", SHOTS=shots, SITE="<b>$x^$", OUTPUT=TEMPORARY, REPORT=tmp_path / "masw.html"
    )
    passive = run_algorithm(
        "array",
        RECORDINGS=stations,
        SENSORS=stations / "sensors.csv",
        CRS="EPSG:32632",
        METHOD="capon",
        OUTPUT=TEMPORARY,
        ALL_METHODS=TEMPORARY,
        REPORT=tmp_path / "array.html",
        context=active.context,
    )
    assert "A8" in passive.log
    assert set(passive.frame("OUTPUT")["method"]) == {"capon"}
    assert set(passive.frame("ALL_METHODS")["method"]) == {"capon", "esac", "fk"}
    merged = run_algorithm(
        "mergedispersion",
        ACTIVE=active["OUTPUT"],
        PASSIVE=passive["OUTPUT"],
        OUTPUT=TEMPORARY,
        REPORT=tmp_path / "merge.html",
        context=active.context,
    ).frame("OUTPUT")
    assert list(merged.columns[:5]) == ["frequency", "velocity", "std", "wave", "mode"]
    assert merged["frequency"].min() < 5 and merged["frequency"].max() > 50
    assert median_error(merged) < 0.02
    assert merged[["longitude", "latitude"]].iloc[0].tolist() == pytest.approx([9, 45], abs=1e-4)
    for name, figures in (("masw", 2), ("array", 5), ("merge", 1)):
        page = (tmp_path / f"{name}.html").read_text(encoding="utf-8")
        assert page.count("<img") == figures
        assert "<b>" not in page


def test_an_array_on_one_seismograph(run_algorithm, tmp_path):
    (tmp_path / "noise").mkdir()
    for number, traces in enumerate(np.split(noise_traces(cross(), TRUE, seconds=360), 6, axis=1)):
        (tmp_path / f"noise/{number}.sg2").write_bytes(seg2_bytes(traces, [{"SAMPLE_INTERVAL": 0.02}] * 16))
    table = pd.DataFrame(cross(), columns=["x", "y"]).assign(id=range(1, 17))
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "sensors.csv", index=False)
    run = run_algorithm(
        "array",
        RECORDINGS=tmp_path / "noise",
        SENSORS=tmp_path / "sensors.csv",
        EXCLUDED_SENSORS="3, 4",
        OUTPUT=TEMPORARY,
    )
    assert len(run.frame("OUTPUT")) > 20
    assert median_error(run.frame("OUTPUT")) < 0.03


def test_refusals(run_algorithm, stations, tmp_path):
    with pytest.raises(QgsProcessingException, match="contains no shot gather"):
        run_algorithm("masw", SHOTS=tmp_path, OUTPUT=TEMPORARY)
    with pytest.raises(QgsProcessingException, match="No curve was given"):
        run_algorithm("mergedispersion", OUTPUT=TEMPORARY)
    (tmp_path / "other.csv").write_text("id,x,y\nnorth,0,30\neast,30,0\nwest,-30,0\n")
    with pytest.raises(QgsProcessingException, match="add a file column"):
        run_algorithm("array", RECORDINGS=stations, SENSORS=tmp_path / "other.csv", OUTPUT=TEMPORARY)


@pytest.mark.parametrize(
    ("parameter", "name", "points"),
    [("FILE", "example_dv2.txt", 20), ("ACTIVE", "example_dv3.txt", 20), ("FILE", "from_tar_v2.target", 4)],
)
def test_geopsy_files_import(run_algorithm, shared, parameter, name, points):
    source = {parameter: shared / "surface_waves/geopsy" / name}
    frame = run_algorithm("mergedispersion", **source, OUTPUT=TEMPORARY).frame("OUTPUT")
    assert (frame["std"] / frame["velocity"]).tolist() == pytest.approx([0.05] * points)


def test_masw_in_the_real_program(qgis_process, shots, tmp_path):
    qgis_process(
        "masw",
        SHOTS=shots,
        SPACING=2,
        OFFSET=10,
        LOCATION="500000,4982950 [EPSG:32632]",
        OUTPUT=tmp_path / "c.csv",
    )
    frame = pd.read_csv(tmp_path / "c.csv")
    assert median_error(frame) < 0.01
    assert frame["latitude"][0] == pytest.approx(45, abs=1e-4)
