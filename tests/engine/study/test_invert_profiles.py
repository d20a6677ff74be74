"""A survey's dispersion curves as profiles."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from geopandas import GeoDataFrame, points_from_xy

from microzone.engine.arrays.curve import SitePosition
from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.dispersion import dispersion_frame
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.tables import Table, read_table, write_table
from microzone.engine.inversion.settings import InversionSettings
from microzone.engine.study.invert_profiles import invert_profiles
from microzone.engine.study.invert_table import Site, curve_sites
from support.inversion import curve_of, layers

SETTINGS, GRID = InversionSettings(models=600, ensemble_size=40), TableSettings(crs="EPSG:32633")
TRUTH = layers([20], [200, 1000])
CURVE = curve_of(TRUTH, 8, 40, 10, error=0.05)
POINTS = pd.DataFrame({"frequency": CURVE.frequency, "velocity": CURVE.velocity, "std": CURVE.std})
X, Y = 500_000.0, 4_000_000.0


def stations(f0=2.6):
    columns = {"id": ["unused", "H1"], "used": [False, True], "f0": [9.0, f0], "f0_std": [0.1, np.nan]}
    return GeoDataFrame(columns, geometry=points_from_xy([X, X + 30], [Y, Y]), crs=GRID.crs)


def run(table, peaks=None, settings=SETTINGS, store=None):
    said = []
    progress = Progress(on_info=said.append, on_warning=said.append)
    table = table if isinstance(table, Table) else Table.from_frame(table)
    peaks = stations() if peaks is None else peaks
    return invert_profiles(table, peaks, settings, GRID, store=store, progress=progress), "\n".join(said)


def test_each_site_gets_its_ensemble_with_a_near_f0_and_a_bad_one_is_a_warning(monkeypatch):
    table = pd.concat(
        [
            POINTS.assign(site="near", x=X, y=Y),
            POINTS.assign(site="far", x=X + 2000, y=Y),
            POINTS[:2].assign(site="short", x=X, y=Y + 10),
            POINTS.assign(site="typo", x=X, y=Y + 20, velocity="fast"),
            POINTS.assign(site="zigzag", x=X + 3000, y=Y, velocity=[150, 400] * 5),
            POINTS.assign(site="lost"),
        ]
    )
    store = {}
    models, said = run(table, store=store)
    near, far = ([model for model in models if model.site == name] for name in ("near", "far"))
    assert len(near) + len(far) == len(models) and min(len(near), len(far)) > 20
    assert near[0].position == pytest.approx((X, Y)) and "UTM zone 33N" in near[0].crs
    assert near[0].average_vs(30) == pytest.approx(TRUTH.average_vs(30), rel=0.15)
    assert far[0].resolved_depth == pytest.approx(CURVE.wavelength.max() / 2) and near[0].resolved_depth > 20
    assert "near takes f0 = 2.6 ± 0.26 Hz from station H1, 30 m away" in said
    assert "H1, is 1,970 m away" in said
    for name, cause in (
        ("short", "The dispersion curve has 2"),
        ("lost", "It has no"),
        ("zigzag", "No model"),
    ):
        assert f"{name} is left out. {cause}" in said
    assert "typo is left out. the table, row 23: 'fast'" in said

    inverted, invert = [], Site.invert
    monkeypatch.setattr(Site, "invert", lambda site, stop: inverted.append(site.id) or invert(site, stop))
    again, _ = run(table, store=store)
    assert inverted == ["short"]
    assert [(m.vs.tolist(), m.misfit) for m in again] == [(m.vs.tolist(), m.misfit) for m in models]
    run(table, stations(2.4), store=store)
    assert inverted == ["short", "near", "short"]


def test_a_table_of_sites_and_files_keeps_its_own_f0(tmp_path):
    write_table(tmp_path / "a.csv", POINTS)
    (tmp_path / "sites.csv").write_text(f"id,x,y,dispersion,f0\nA,{X},{Y},a.csv,2.6\nB,{X},{Y},none.csv,\n")
    models, said = run(read_table(tmp_path / "sites.csv"), stations(9.0))
    assert {model.site for model in models} == {"A"} and models[0].resolved_depth > 20
    assert "B is left out" in said and "H1" not in said


def test_a_station_whose_peak_contradicts_the_curve_is_not_used():
    picky = replace(SETTINGS, min_peak_ellipticity=5)
    models, said = run(POINTS.assign(x=X, y=Y), stations(15.0), picky)
    assert "inverted alone" in said and models[0].misfit < 1


def test_sites_are_told_apart_by_name_or_position():
    def found(frame):
        sites = curve_sites(Table.from_frame(frame), SETTINGS, GRID, Progress())
        return [(s.id, len(s.dispersion), round(s.position.longitude), s.settings.f0) for s in sites]

    def measured(longitude, site=""):
        return dispersion_frame(replace(CURVE, site=site, position=SitePosition(longitude, 36)))

    assert found(pd.concat([measured(14), measured(15)])) == [
        ("row 1", 10, 14, None),
        ("row 11", 10, 15, None),
    ]
    assert [site[0] for site in found(pd.concat([measured(14, "A"), measured(15, "A")]))] == [
        "A row 1",
        "A row 11",
    ]
    unplaced = Table.from_frame(pd.concat([measured(14), dispersion_frame(CURVE)]))
    assert [site.position is None for site in curve_sites(unplaced, SETTINGS, GRID, Progress())] == [
        False,
        True,
    ]
    headed = POINTS.join(pd.DataFrame({"id": ["A"], "x": X, "y": Y, "f0": 2.5}))
    assert found(pd.concat([headed, headed.replace("A", "B")])) == [("A", 10, 15, 2.5), ("B", 10, 15, 2.5)]
    drawn = GeoDataFrame(POINTS.assign(id=range(10)), geometry=points_from_xy([16] * 10, [36] * 10), crs=4326)
    assert found(drawn) == [("row 1", 10, 16, None)]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (POINTS, {}, "gives no position"),
        (POINTS.drop(columns="velocity"), {}, "contains no dispersion curves"),
        (pd.concat([POINTS.assign(x=x, y=Y) for x in (X, X + 99)]), {"f0": 2.0}, "cannot apply to all 2"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(table, settings, message):
    with pytest.raises(InputError, match=message):
        run(table, settings=replace(SETTINGS, **settings))
