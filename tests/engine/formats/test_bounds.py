"""Tables of bounds as people write them."""

import datetime
from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.bounds import bounds_frame, read_bounds
from microzone.engine.formats.tables import Table, write_table
from microzone.engine.inversion.space import ParameterSpace
from support.inversion import CAIRO_BOUNDS, M7_BOUNDS

MALTA = """SITE\tN° Layer\tV_p (m/s)\tσ\tV_s (m/s)\tH (m)\tρ (kg/m³)
M2\t1\t80-370\t0.2-0.4\t50-150\t0-2\t1900
\t2\t1400-2700\t0.2-0.4\t900-1100\t?\t1900
M7\t1\t890-1600\t0.2-0.4\t550-650\t1-4\t1900
\t2\t2100-3700\t0.2-0.4\t1300-1500\t5-8\t1900
\t3\t650-1200\t0.2-0.4\t400-500\t12-15\t1900
\t4\t1100-2200\t0.2-0.4\t700-900\t15-20\t1900
\t5\t2400-4000\t0.2-0.4\t1500-1700\t∞\t1900
"""
CAIRO = """layer,part,Depth (m),Vp (m/s),Vs (m/s),Density (kg/m3)
1st layer,,1–50,100–700,50–400,1900–2600
2nd layer,Top,–,150–1000,100–500,1900–2600
,Bottom,50–300,300–4000,200–2500,
3rd layer,,–,2500–5000,1000–3500,1900–2600
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "bounds.csv").write_text(text, encoding=encoding)
        return read_bounds(tmp_path / "bounds.csv", **options)

    return read


def assert_same(found, expected):
    """From Python 3.13, dataclasses that hold a NaN are never equal."""
    np.testing.assert_equal(*([astuple(layer) for layer in each.layers] for each in (found, expected)))


def test_maltas_table_as_printed(read):
    progress = Progress()
    assert_same(read(MALTA, site="m7", progress=progress), M7_BOUNDS)
    assert not progress.warnings
    assert len(ParameterSpace(read(MALTA, site="M2"))) == 5
    with pytest.raises(InputError, match=r"2 sites \(M2, M7\), and none is 'M9'"):
        read(MALTA, site="M9")


def test_cairos_table_with_top_and_bottom_rows(read):
    assert_same(read(CAIRO, "utf-16"), CAIRO_BOUNDS)


@pytest.mark.parametrize(
    "text",
    [
        "thickness,vs,density\n1.5-20,100-300,1900\n0,800,1900\n",
        "thickness,vs,density\n1.5 to 20,100..300,1900\ninf,800-800,1900\n",
        "Spessore;Vs (km/s);Densità (g/cm3)\n1,5 - 20;0,1÷0,3;1,9\n;0,8;1,9\n",
        "h_min,h_max,Vs min (m/s),Vs max (m/s),rho\n1.5,20,100,300,1900\n,,800,800,1900\n",
        "My site\n\nMIN THICKNESS;MAX "
        "THICKNESS;minVs;maxVs;density\n1,5;20;100;300;1900\nn/a;n/a;800;800;1900\n",
        "thickness,vs,density\n[1.5 - 20],0.1-0.3 km/s,1900\nhalf-space,800 m/s,1900\n",
        "thickness vs density\n1.5-20 100-300 1900\n0 800 1900\n",
        "thickness;vs;density\n1,5-20;100-300;1900\n;800;1900\n",
    ],
)
def test_ways_of_writing_the_same_bounds(read, text):
    soil, rock = read(text).layers
    assert (*soil.thickness, *soil.vs, *soil.density, *rock.vs) == pytest.approx(
        (1.5, 20, 100, 300, 1900, 1900, 800, 800)
    )
    assert rock.thickness is None


def test_a_table_of_nothing_but_ranges(read):
    soil, rock = read("depth,vs,poisson\n5-20,100-300,-0.1-0.3\n,800-1500,0.2-0.3\n").layers
    assert (soil.depth, soil.poisson, rock.vs) == ((5, 20), (-0.1, 0.3), (800, 1500))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".gpkg"])
def test_written_bounds_read_back_the_same(tmp_path, suffix):
    bounds = CAIRO_BOUNDS.with_bedrock_at(187).ordered("auto")
    bounds = replace(bounds, layers=tuple(replace(layer, q=20.0) for layer in bounds.layers))
    write_table(tmp_path / f"bounds{suffix}", bounds_frame(bounds))
    progress = Progress()
    assert read_bounds(tmp_path / f"bounds{suffix}", progress).layers == bounds.layers
    assert not progress.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thickness,velocity\n5,100\n0,800\n", "gives no Vs"),
        ("thickness,vs\n5,\n0,800\n", "row 2 gives no Vs"),
        ("thickness,vs\n5,fast\n0,800\n", "row 2: 'fast' in column 'vs'"),
        ("thickness,vs\n5,100-200-300\n0,800\n", "not a number or a range"),
        ("thickness,vs\n5,100-\n0,800\n", "not a number or a range"),
        ("thickness,vs\n05-Jan,100\n0,800\n", "converted it to a date"),
        ("thickness,vs_min,vs_max\n5,100,\n0,800,900\n", "both vs_min and vs_max"),
        ("thickness,vs,vs\n5,100,200\n0,800,900\n", "are both vs"),
        ("thickness,vs,increasing\n5,100,\n0,800,maybe\n", "row 3: 'maybe'.*yes or no"),
        ("thickness,vs,sublayers\n5,100,2.5\n0,800,\n", "a whole number"),
        ("thickness,vs\n5,300-100\n0,800\n", "bounds.csv, layer 1: vs runs from 300 down to 100"),
    ],
)
def test_faults_name_the_place_and_the_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_range_that_a_workbook_made_a_date():
    frame = pd.DataFrame(
        {"thickness": [datetime.datetime(2024, 1, 5), None], "vs": ["100-200", 800]}, dtype=object
    )
    with pytest.raises(InputError, match="converted it to a date"):
        read_bounds(Table.from_frame(frame))


def test_a_misspelt_column_is_not_dropped_in_silence(read):
    progress = Progress()
    read("thickness,vs,poison\n5,100-200,0.3\n0,800,0.3\n", progress=progress)
    assert "poison" in progress.warnings[0]


CELLS = st.one_of(
    st.text("0123456789.,-– eE∞tokm/s[]", max_size=9),
    st.sampled_from(["100-300", "5-10", "", "3", "top", "bottom", "yes", None]),
    st.floats(),
)


@settings(max_examples=150)
@given(st.lists(st.tuples(*[CELLS] * 3, st.sampled_from(["100-300", "900"])), max_size=4))
def test_any_cells_give_bounds_or_a_message(rows):
    frame = pd.DataFrame(rows, columns=["thickness", "vp", "sublayers", "vs"], dtype=object)
    try:
        bounds = read_bounds(Table.from_frame(frame, "cells"), Progress(on_warning=lambda message: None))
    except InputError as error:
        assert str(error).startswith("cells")
    else:
        assert all(layer.vs[0] <= layer.vs[1] for layer in bounds.layers)
