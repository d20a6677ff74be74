import numpy as np
import pytest
from shapely.geometry import LineString, box

from microzone.engine.core.progress import Progress
from microzone.engine.mapping.barriers import Barriers
from microzone.engine.mapping.design import propose_stations
from microzone.engine.mapping.model import SpatialModel
from microzone.engine.mapping.observations import Observations
from microzone.engine.mapping.predictor import Predictor
from microzone.engine.mapping.settings import InterpolationSettings, NextStationsSettings, VariogramSettings
from microzone.engine.mapping.variogram import Variogram
from microzone.engine.steps.maps.nextstations import next_stations
from support.mapping import CORNER, boreholes, shapes, stations

MODEL = SpatialModel(Variogram("exponential", 0.05, 1, 900))
XY = np.random.default_rng(0).uniform(0, 1000, (25, 2))
PLACES = np.stack(np.meshgrid(*[np.linspace(30, 970, 12)] * 2), -1).reshape(-1, 2)


def predictor(xy, barriers=None):
    return Predictor(Observations.of(xy, xy[:, 0] / 300), MODEL, InterpolationSettings(), barriers)


def removable_variance(*added):
    return (predictor(np.vstack([XY, *added])).at(PLACES).variance - 0.05).sum()


def test_choice_and_gain_agree_with_kriging_again():
    proposal = propose_stations(predictor(XY), PLACES, 5, Progress())
    assert proposal.xy[0].tolist() == min(PLACES, key=removable_variance).tolist()
    assert proposal.gain.sum() == pytest.approx(
        1 - removable_variance(proposal.xy) / removable_variance(), rel=1e-3
    )


def test_block_behind_a_fault_comes_first():
    fault = Barriers.of([[(820, -5000), (820, 5000)]])
    assert propose_stations(predictor(XY[XY[:, 0] < 820], fault), PLACES, 1, Progress()).xy[0, 0] > 820


def test_gap_is_filled_unless_a_borehole_is_there():
    xy = PLACES[np.hypot(*(PLACES - [700, 300]).T) > 200]
    survey, one = stations(xy, f0=1 + xy[:, 0] / 900), NextStationsSettings(count=1)
    variogram = VariogramSettings("none", "exponential", 0, 1, 900)

    def distance(**more):
        place = next_stations(
            survey, None, one, variogram, area=shapes(box(0, 0, 1000, 1000)), **more
        ).geometry[0]
        return np.hypot(*(np.array([place.x, place.y]) - CORNER - [700, 300]))

    assert distance() < 60 < distance(boreholes=boreholes([(700, 300)], depth=[50]))


def test_stations_on_a_line_get_neighbours_beside_it():
    survey = stations(np.linspace((0, 0), (1000, 0), 7), f0=np.linspace(1, 3, 7))
    proposed = next_stations(survey, settings=NextStationsSettings(count=3))
    offsets = proposed.distance(shapes(LineString([(0, 0), (1000, 0)]))[0])
    assert proposed["rank"].tolist() == [1, 2, 3] and offsets.min() > 50
