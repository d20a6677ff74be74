import numpy as np
import pytest

from microzone.engine.noise.analysis import interpret
from microzone.engine.noise.curve import Curve
from microzone.engine.noise.decision import Decision
from microzone.engine.reports import station_figures as draw
from microzone.engine.reports.figures import drawing, new_figure
from microzone.engine.reports.station_pages import criteria_rows, station_facts
from support.noise import analyse, measured, noise

CASES = {
    "peak": lambda: interpret([measured((2, 5))]),
    "imported": lambda: interpret([Curve([1, 2, 4, 8], [1, 4, 1, 1])]),
    "one window": lambda: analyse(noise(duration=15), diagnostics=False),
    "all rejected": lambda: interpret([measured()], decision=Decision(rejected_times=((0, 1200),))),
    "pick outside": lambda: interpret([measured()], decision=Decision(f0=90)),
}


@pytest.mark.parametrize("case", CASES)
def test_every_diagram_draws_on_given_axes_and_leaves_nothing_behind(case):
    found = CASES[case]()
    with drawing():
        figure = new_figure()
        figure.set_layout_engine(None)
        axes = figure.add_subplot()
        for function in (draw.draw_curve, draw.draw_spectra, draw.draw_ratiogram, draw.draw_azimuths):
            axes.clear()
            function(axes, found)
            assert axes.lines or axes.collections or axes.texts
        figure.canvas.draw()
    axes.clear()
    assert (figure.axes, axes.child_axes) == ([axes], [])
    assert "nan" not in str(station_facts(found) + criteria_rows(found))


def test_the_ratiogram_shows_each_window_at_its_time():
    found = CASES["peak"]()
    with drawing():
        axes = new_figure().add_subplot()
        draw.draw_ratiogram(axes, found)
    np.testing.assert_allclose(
        np.ravel(axes.collections[0].get_array()), np.exp(found.measurement.ln_hv.T).ravel()
    )
    assert axes.get_xlim() == (0, 20)
