"""Bounds, their conditions, and the models that points stand for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.core.errors import InputError
from microzone.engine.formats.bounds import bounds_frame, read_bounds
from microzone.engine.formats.tables import write_table
from microzone.engine.inversion.bounds import Bounds, LayerBounds
from microzone.engine.inversion.space import ParameterSpace
from support.inversion import CAIRO_BOUNDS, M7_BOUNDS

ROCK = LayerBounds((1000, 2000))


def drawn(bounds, order="auto", count=2000):
    space = ParameterSpace(bounds.ordered(order))
    points = space.draw(np.random.default_rng(0), count)
    assert space.contains(points).all()
    return space.models(points)


def within(values, limits):
    return np.all((values >= limits[0] - 1e-6) & (values <= limits[1] + 1e-6))


def poisson(models):
    return (models.vp**2 - 2 * models.vs**2) / (2 * (models.vp**2 - models.vs**2))


def test_maltas_m7_keeps_every_bound_and_its_velocity_inversion():
    models = drawn(M7_BOUNDS)
    for index, layer in enumerate(M7_BOUNDS.layers):
        assert within(models.vs[:, index], layer.vs)
        assert within(models.vp[:, index], layer.vp)
        assert within(models.thickness[:, index], layer.thickness or (0, 0))
        assert np.ptp(models.vs[:, index]) > 0.98 * np.ptp(layer.vs)
    assert within(poisson(models), (0.2, 0.4))
    assert (models.density == 1900).all()
    assert [layer.increasing for layer in M7_BOUNDS.ordered("auto").layers] == [
        False,
        True,
        False,
        True,
        True,
    ]


def test_cairos_sublayers_follow_a_power_law_and_everything_increases():
    models = drawn(CAIRO_BOUNDS)
    assert models.vs.shape[1] == 6
    assert within(models.tops[:, 1], (1, 50))
    assert within(models.tops[:, 5], (50, 300))
    assert (np.diff(models.vs) >= -1e-9).all()
    assert (np.diff(models.density) >= 0).all()
    middle = np.sqrt((1 + models.tops[:, 1:5]) * (1 + models.tops[:, 2:6]))
    exponents = np.diff(np.log(models.vs[:, 1:5])) / np.diff(np.log(middle))
    np.testing.assert_allclose(exponents, exponents[:, :1] * np.ones(3), rtol=1e-6, atol=1e-9)


def test_a_power_law_passes_through_its_top_and_base_velocities():
    layer = LayerBounds((100, 100), (99, 99), vs_bottom=(1000, 1000), sublayers=2)
    models = drawn(Bounds((layer, ROCK)), count=1)
    # 100·√(1 + z), at the middles of the sublayers from 0 to 9 m and from 9 to 99 m.
    np.testing.assert_allclose(models.thickness[0], [9, 90, 0])
    np.testing.assert_allclose(models.vs[0, :2], [100 * 10**0.25, 100 * 10**0.75])


def test_free_order_allows_slow_layers_and_a_column_overrules_it():
    soil = LayerBounds((100, 500), (1, 10))
    rising = LayerBounds((100, 500), (1, 10), increasing=True)
    steps = np.diff(drawn(Bounds((soil, soil, rising, ROCK)), "free").vs)
    assert 0.3 < np.mean(steps[:, 0] < 0) < 0.7
    assert (steps[:, 1] >= 0).all()


def test_a_borehole_fixes_the_bedrock_and_thicknesses_still_hold():
    layers = (LayerBounds((100, 300), (2, 30)), LayerBounds((200, 500), (10, 20)), ROCK)
    models = drawn(Bounds(layers).with_bedrock_at(25))
    np.testing.assert_allclose(models.tops[:, 2], 25)
    assert within(models.thickness[:, 1], (10, 20))
    assert np.ptp(models.thickness[:, 0]) > 9.9
    with pytest.raises(InputError, match=r"bedrock at 60 m, layer 2.*12–50 m"):
        ParameterSpace(Bounds(layers).with_bedrock_at(60))


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ([ROCK], "at least one layer"),
        ([LayerBounds((0.1, 0.3), (1, 5)), ROCK], "layer 1: vs is 0.1–0.3. Give it in m/s"),
        ([LayerBounds((100, 300), (1, 5), density=(1.9, 1.9)), ROCK], "in kg/m³"),
        ([LayerBounds((100, 300)), ROCK], "layer 1: it has no thickness and no depth"),
        ([LayerBounds((100, 300), (0, 0)), ROCK], "thickness is 0"),
        ([LayerBounds((100, 300), (1, 5))] * 2, "layer 2: the last layer is the half-space"),
        (
            [LayerBounds((300, 400), (1, 5), vp=(200, 350)), ROCK],
            "no Vs of 300–400 m/s is compatible with a Vp",
        ),
        ([LayerBounds((2500, 3000), (1, 5)), ROCK], "layer 2: Vs must increase"),
        (
            [LayerBounds((100, 300), depth=(9, 9)), LayerBounds((100, 300), depth=(2, 5)), ROCK],
            "layer 2: its base",
        ),
        ([LayerBounds((100, 300), (1, 5), sublayers=10**9), ROCK], "60 at most"),
    ],
)
def test_impossible_bounds_are_refused_with_their_layer(layers, message):
    with pytest.raises(InputError, match=message):
        ParameterSpace(Bounds(tuple(layers)).ordered("increasing"))


def ranges(low, high):
    return st.tuples(st.integers(low, high), st.integers(low, high)).map(sorted).map(tuple)


@settings(max_examples=200)
@given(
    st.lists(
        st.builds(
            LayerBounds,
            ranges(50, 900),
            thickness=st.none() | ranges(1, 40),
            depth=st.none() | ranges(1, 120),
            vp=st.none() | ranges(100, 3000),
            poisson=st.sampled_from([None, (0.3, 0.3), (0.2, 0.5)]),
            density=st.none() | ranges(1600, 2400),
            increasing=st.booleans(),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_any_bounds_are_either_refused_or_kept(layers):
    try:
        models = drawn(Bounds((*layers, ROCK)), count=50)
    except InputError:
        return
    assert (models.thickness[:, :-1] > 0).all()
    for index, layer in enumerate(layers):
        found = {"depth": models.tops[:, 1:], "poisson": poisson(models)}
        for name in ("vs", "vp", "thickness", "depth", "poisson", "density"):
            values = found[name] if name in found else getattr(models, name)
            assert within(values[:, index], getattr(layer, name) or (0, np.inf)), name
        if index and layer.increasing:
            assert (models.vs[:, index] >= models.vs[:, index - 1] - 1e-6).all()


def test_possible_rock_cuts_the_layers_off_or_is_absent(tmp_path):
    fixed = {"poisson": (0.3, 0.3)}
    half_space = LayerBounds((600, 600), rock_top=(2, 30), rock_vs=(500, 2000), **fixed)
    bounds = Bounds((LayerBounds((200, 200), (10, 10), **fixed), half_space))
    space = ParameterSpace(bounds)
    models = space.models(np.log([[6, 900], [25, 900], [31, 900], [25, 550]]))
    found = [(m.thickness.round(6).tolist(), m.vs.round(6).tolist()) for m in map(models.model, range(4))]
    assert found == [([6, 0], [200, 900]), ([10, 15, 0], [200, 600, 900])] + [([10, 0], [200, 600])] * 2
    write_table(tmp_path / "bounds.csv", bounds_frame(bounds))
    assert ParameterSpace(read_bounds(tmp_path / "bounds.csv")).upper.tolist() == space.upper.tolist()
    with pytest.raises(InputError, match="go together"):
        Bounds((bounds.layers[0], LayerBounds((600, 600), rock_top=(2, 30))))
