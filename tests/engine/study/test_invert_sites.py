"""An inversion at every site of a table."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from microzone.cli import main
from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from microzone.engine.core.tasks import open_executor
from microzone.engine.formats.dispersion import dispersion_frame
from microzone.engine.formats.models import read_models
from microzone.engine.formats.tables import write_table
from microzone.engine.inversion.settings import InversionSettings
from microzone.engine.study import invert_table
from microzone.engine.study.invert_sites import invert_sites
from support.inversion import curve_of, layers

SETTINGS = InversionSettings(models=400, ensemble_size=40)
SOFT, STIFF = layers([20], [200, 1000]), layers([12], [350, 1000])
SITES = """id;x;y;dispersion;bounds;f0;borehole_depth
007;450000;3970000;curve\\soft é.csv;bounds.csv;;
=../<b>;450100;3970000;stiff.csv;bounds.csv;n/a;12,0
lost;450200;3970000;nowhere.csv;;;
typo;;;stiff.csv;;high;
impossible;450400;3970000;stiff.csv;bounds.csv;;500
"""


def run(folder, settings=SETTINGS, **options):
    return invert_sites(folder / "sites.csv", folder / "out", settings, crs="EPSG:32633", **options)


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.suffix != ".gpkg"
    }


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    write_table(folder / "curve" / "soft é.csv", dispersion_frame(curve_of(SOFT, 3, 40, 15)))
    write_table(folder / "stiff.csv", dispersion_frame(curve_of(STIFF, 5, 60, 15)))
    (folder / "bounds.csv").write_text(
        "thickness,vs,poisson,density\n5-60,100-500,0.3,1900\n,850-1500,0.3,1900\n"
    )
    (folder / "sites.csv").write_text(SITES, encoding="utf-8")
    return folder, run(folder)


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


@pytest.fixture
def computed(monkeypatch):
    """The sites that were really inverted."""
    names, invert = [], invert_table.invert
    monkeypatch.setattr(
        invert_table, "invert", lambda *data, **more: names.append(more["site"]) or invert(*data, **more)
    )
    return names


def test_bad_sites_fail_alone_and_the_rest_are_located_models(finished):
    folder, summary = finished
    assert summary.status.tolist() == ["ok", "ok", "failed", "failed", "failed"]
    assert summary.vs30[:2].tolist() == pytest.approx([SOFT.average_vs(), STIFF.average_vs()], rel=0.02)
    assert summary.bedrock_depth[:2].tolist() == pytest.approx([20, 12], rel=0.02)
    for note, cause in zip(
        summary.note[2:], ("nowhere.csv cannot be opened", "row 5: 'high'", "bedrock at 500 m")
    ):
        assert cause in note
    assert summary.folder[:2].tolist() == ["sites/007", "sites/b"]
    assert pd.read_csv(folder / "out/summary.csv", dtype=str).id[:2].tolist() == ["007", "'=../<b>"]
    models = read_models(folder / "out/models.gpkg")
    assert [model.name for model in models] == ["007", "=../<b>"]
    assert models[1].position == pytest.approx((450100, 3970000), abs=0.01)
    assert len(read_models(folder / "out/sites/007/ensemble_geopsy.txt")) == 40
    assert len(read_models(folder / "out/sites/007/ensemble.csv")) == 40


def test_a_rerun_computes_exactly_what_changed_or_was_damaged(folder, computed):
    before = contents(folder / "out")
    run(folder)
    assert computed == ["impossible"]
    (folder / "out/sites/007/profile.csv").write_text("damaged")
    with ThreadPoolExecutor(2) as threads:
        run(folder, executor=threads)
    assert sorted(computed[1:]) == ["007", "impossible"]
    assert {
        name: data for name, data in contents(folder / "out").items() if name.name != "summary.csv"
    }.items() <= before.items()
    (folder / "sites.csv").write_text(SITES.replace("12,0", "12,5"), encoding="utf-8")
    assert run(folder).bedrock_depth[1] == 12.5
    assert computed[3:] == ["=../<b>", "impossible"]


def test_a_cancel_or_a_full_disk_leaves_earlier_results_whole(folder, computed, monkeypatch):
    before, changed = contents(folder / "out"), replace(SETTINGS, seed=1)
    with pytest.raises(Cancelled):
        run(folder, changed, progress=Progress(is_cancelled=lambda: bool(computed)))
    write_bytes = Path.write_bytes

    def fill_up(path, data):
        if path.name == "profile.csv":
            raise OSError(28, "No space left on device")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(InputError, match="No space left"):
        run(folder, changed)
    assert contents(folder / "out") == before


def test_an_unforeseen_fault_costs_only_its_site(folder, monkeypatch):
    (folder / "out/sites/b/report.html").unlink()
    monkeypatch.setattr(invert_table, "invert", lambda *data, **more: 1 / 0)
    summary = run(folder)
    assert summary.status[:2].tolist() == ["ok", "failed"]
    assert "ZeroDivisionError" in summary.note[1]
    assert "sites/b is from an earlier run" in summary.note[1]


def test_a_cluster_on_loopback_gives_the_same_files(folder):
    distributed = pytest.importorskip("distributed")
    before = contents(folder / "out")
    shutil.rmtree(folder / "out/sites/b")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options)
    with cluster, open_executor(scheduler=cluster.scheduler_address) as executor:
        run(folder, executor=executor)
    assert contents(folder / "out/sites") == {
        Path(*name.parts[1:]): data for name, data in before.items() if name.parts[0] == "sites"
    }


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,file\nA,stiff.csv\n", "no column for dispersion"),
        ("id,dispersion\nA,stiff.csv\nA,stiff.csv\n", "more than once"),
        ("id,dispersion\nA,nowhere.csv\n", "No site could be inverted. The first, A"),
        ("id,dispersion,bounds\n007,stiff.csv,out/sites/007/bounds.csv\n", "is an input"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(folder, table, message):
    (folder / "sites.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        run(folder)


def test_results_of_a_newer_version_are_not_overwritten(folder):
    (folder / "out/sites/007/result.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="newer Microzone"):
        run(folder)


def test_the_command_line_with_no_positions_and_a_shared_table_of_hv_curves(folder):
    rows = [f"{name},{0.5 * 1.1**step},2,{f0}" for name, f0 in (("A", 2.57), ("H2", 9)) for step in range(40)]
    (folder / "hv.csv").write_text("\n".join(["id,frequency,hv,f0", *rows]))
    (folder / "sites.csv").write_text(
        "site,dispersion,bounds,curves\nA,curve/soft é.csv,bounds.csv,hv.csv\n", encoding="utf-8"
    )
    settings = ["--set", "models=400", "--set", "hv_targets=peak"]
    assert (
        main(["invert", "--sites", str(folder / "sites.csv"), "--out", str(folder / "out"), *settings]) == 0
    )
    summary = pd.read_csv(folder / "out/summary.csv")
    assert summary.bedrock_depth.tolist() == pytest.approx([20], rel=0.03)
    assert "2.57 Hz" in summary.note[0]
    assert not (folder / "out/models.gpkg").exists()
