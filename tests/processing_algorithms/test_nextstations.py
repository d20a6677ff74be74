import numpy as np
import pytest


def test_rhine_is_told_to_measure_between_its_clusters(run_algorithm, shared):
    stations = shared / "published" / "rhine_stations.csv"
    run = run_algorithm(
        "nextstations", STATIONS=stations, CRS="EPSG:31466", COUNT=4, OUTPUT="TEMPORARY_OUTPUT"
    )
    proposed = run.frame("OUTPUT")
    assert proposed["rank"].tolist() == [1, 2, 3, 4] and proposed["nearest_station"].min() > 2000
    assert 5_640_000 < proposed["geometry"][0].y < 5_652_000
    assert run["VARIANCE_REDUCTION"] == pytest.approx(proposed["gain"].sum())
    assert (np.diff(proposed["gain"].astype(float)) < 0).all()
