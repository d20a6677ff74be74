"""`microzone invert`, on this machine and on a cluster."""

import numpy as np
import pandas as pd

from microzone.cli import main
from microzone.engine.formats.lock import locked
from support.cluster import cluster_that_loses_a_worker
from support.surface_waves import dispersion


def test_a_table_of_sites_alone_and_on_a_cluster_that_loses_a_worker(tmp_path, capsys):
    frequency = np.geomspace(4, 40, 10)
    for site in range(5):
        velocity = dispersion(150 + 30 * site, 500, 8)(frequency)
        pd.DataFrame({"frequency": frequency, "velocity": velocity}).to_csv(
            tmp_path / f"{site}.csv", index=False
        )
    (tmp_path / "sites.csv").write_text(
        "id,dispersion\n" + "".join(f"P{site},{site}.csv\n" for site in range(6))
    )
    arguments = [
        "invert",
        "--sites",
        str(tmp_path / "sites.csv"),
        "--set",
        "models=1500",
        "--set",
        "layers=3",
        "--out",
    ]

    assert main([*arguments, str(tmp_path / "alone")]) == 0
    summary = pd.read_csv(tmp_path / "alone/summary.csv")
    assert list(summary["status"]) == ["ok"] * 5 + ["failed"]
    assert 250 < summary["vs30"][0] < summary["vs30"][4] < 500

    with cluster_that_loses_a_worker(after_tasks=1) as cluster:
        assert main([*arguments, str(tmp_path / "together"), "--scheduler", cluster.address]) == 0
    assert cluster.killed_with_work_left
    assert (tmp_path / "together/models.csv").read_bytes() == (tmp_path / "alone/models.csv").read_bytes()

    with locked(tmp_path / "alone"):
        assert main([*arguments, str(tmp_path / "alone")]) == 2
    assert "Another run" in capsys.readouterr().err
