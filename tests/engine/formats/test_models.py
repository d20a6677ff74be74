import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats import models as files
from microzone.engine.formats.tables import write_table
from microzone.engine.ground.model import LayeredModel
from support.ground import CAIRO, random_model


def read(tmp_path, text, progress=None, encoding="utf-8"):
    (tmp_path / "model.txt").write_text(text, encoding=encoding)
    return files.read_models(tmp_path / "model.txt", progress)


@pytest.mark.parametrize(
    "text",
    [
        "thickness,vp,vs,density\n12.5,500,200,1900\n0,2000,1000,2500\n",
        "Profilo A\n\nSpessore (m);Vp (m/s);Vs (m/s);Densità (g/cm3)\n12,5;500;200;1,9\n;2000;1000;2,5\n",
        "H [km]\tVP [km/s]\tVS [km/s]\trho\n0.0125\t0.5\t0.2\t1.9\n0\t2\t1\t2.5\n",
        "12.5 500 200 1900\n0 2000 1000 2500\n",
        "# from gpdc\n2\n12.5 500 200 1900 # clay\n\n0 2000 1000 2500\n",
        "model,thickness,poisson,vs,density\n007,12.5,0.404761905,200,1900\n,0,0.333333333,1000,2500\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_ordinary_variants_give_one_model(tmp_path, text, encoding):
    (model,) = read(tmp_path, text, encoding=encoding)
    expected = [[12.5, 0], [500, 2000], [200, 1000], [1900, 2500]]
    np.testing.assert_allclose([model.thickness, model.vp, model.vs, model.density], expected, rtol=1e-6)
    assert model.name in ("1", "007") and not model.assumed


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("5,500,200,1900\n9,300,600,1900\n0,2000,1000,2500", "layer 2: vp is 300.*swapped"),
        ("5,500,200,1900\n9,2000,1000,2500", "layer 2: thickness is 9. End the model with a half-space"),
        ("-5,500,200,1900\n0,2000,1000,2500", "layer 1: thickness is -5"),
        ("5,0.5,0.2,1900\n0,2,1,2500", "layer 1: vs is 0.2. Give a value in m/s"),
        ("5,1500,0,1000\n0,2000,1000,2500", "layer 1: vs is 0"),
        ("5,,200,1900\n0,2000,1000,2500", "layer 1: vp is missing"),
        ("5,500,soft,1900\n0,2000,1000,2500", "row 2: 'soft'"),
    ],
)
def test_an_impossible_model_is_refused_naming_its_layer(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"model.txt.*{message}"):
        read(tmp_path, f"thickness,vp,vs,density\n{rows}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\n5 500 200 1900\n0 2000 1000 2500\n", "line 1: the file ends inside"),
        ("1\n5 500 200 1900\n0 2000 1000 2500\n", "line 3: a model starts with its number"),
        ("2\n5 500 200\n0 2000 1000 2500\n", "line 2: .* is not a layer"),
        ("99999999\n5 500 200 1900\n", "from 1 to 1000"),
    ],
)
def test_faults_in_geopsy_files_name_their_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("damping", ["damping (%)", "D (%)", "Dmin [%]"])
def test_what_is_missing_or_odd_is_recorded(tmp_path, damping):
    (model,) = read(tmp_path, f"thickness,vs,{damping}\n5,200,2.5\n0,900,\n", Progress())
    assert model.assumed == ("vp", "density")
    np.testing.assert_array_equal(model.q, [20, np.nan])
    assert "layer 5: Poisson's ratio is negative" in CAIRO.warnings()[0]


@given(st.integers(0, 10**6), st.sampled_from(["gm.txt", "models.csv"]))
def test_models_survive_writing_and_reading(tmp_path_factory, seed, name):
    generator, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / name
    models = [
        LayeredModel(own.thickness, own.vp, own.vs, own.density, own.vs / 7, f"0{index}", generator.random())
        for index, own in enumerate(random_model(generator) for _ in range(2))
    ]
    if name == "gm.txt":
        path.write_text(files.geopsy_text(models), "utf-8")
    else:
        write_table(path, files.model_frame(models))
    for written, back in zip(models, files.read_models(path)):
        assert (back.name, back.misfit) == (written.name, pytest.approx(written.misfit))
        for column in files.COLUMNS:
            np.testing.assert_allclose(getattr(back, column), getattr(written, column), rtol=1e-6)


WORDS = ["2", "1", "0", "-3", "nan", "1e999", "500", "٣", "#", "\n", "\n", "# Layered model 4: value=x\n"]


@given(st.lists(st.sampled_from([*WORDS, "5 500 200 1900\n", "\n2\n"]), max_size=12))
def test_any_geopsy_text_is_read_or_refused(words):
    try:
        models = files.parse_geopsy_models(" ".join(words), "any")
    except InputError as error:
        assert str(error).startswith("any")
    else:
        assert all(model.thickness[-1] == 0 and (model.vp > model.vs).all() for model in models)


def test_the_depth_of_investigation_and_the_word_on_bedrock_are_read_and_written(tmp_path):
    rows = "A,5,200,12.5,no\nA,0,900,12.5,yes\nB,5,200,,no\nB,0,900,,\nC,5,200,,\nC,0,900,,\n"
    models = read(tmp_path, "model,thickness,vs,resolved_depth,reached\n" + rows)
    write_table(tmp_path / "again.csv", files.model_frame(models))
    for found in (models, files.read_models(tmp_path / "again.csv")):
        assert [(m.resolved_depth, m.reached) for m in found] == [(12.5, True), (None, False), (None, None)]
    with pytest.raises(InputError, match=r"row 2.*0 or more"):
        read(tmp_path, "thickness,vs,resolved_depth\n5,200,-1\n0,900,-1\n")


def test_an_ensemble_of_release_1_0_gets_its_depth_of_investigation_from_the_resolved_layers(tmp_path):
    rows = "1,A,9,200,0,1\n1,A,0,300,9,1\n2,A,14,200,0,1\n2,A,0,300,14,0\n1,B,20,200,0,1\n1,B,0,300,20,1\n"
    models = read(tmp_path, "model,site,thickness,vs,top,resolved\n" + rows)
    assert [model.resolved_depth for model in models] == [9, 9, 20]
