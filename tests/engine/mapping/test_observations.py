"""Which points form separate clusters."""

import numpy as np
import pytest

from microzone.engine.mapping.observations import clusters, find_strays


def town(count, side, east=0.0, north=0.0, seed=0):
    return np.random.default_rng(seed).uniform(0, side, (count, 2)) + np.array([east, north])


def line(count, length, north=0.0):
    return np.column_stack([np.linspace(0, length, count), np.full(count, north)])


SEPARATE = {
    "two towns": [town(50, 2000), town(40, 2000, 30_000)],
    "three in a row": [town(50, 2000), town(40, 2000, 30_000), town(30, 2000, 60_000)],
    "a city and a village": [town(300, 10_000), town(15, 800, 15_000)],
    "two sparse regions": [town(60, 30_000), town(50, 30_000, 200_000)],
    "a hamlet": [town(40, 2000), town(5, 300, 0, 9000)],
    "two profiles end to end": [line(20, 1000), line(15, 1000) + np.array([20_000, 0])],
}
TOGETHER = {
    "one town": [town(60, 2000)],
    "a sparse region": [town(60, 80_000)],
    "a dense patch in a sparse survey": [town(40, 30_000), town(60, 500, 14_000, 14_000)],
    "two towns in a regional network": [town(40, 2000), town(40, 2000, 20_000), town(40, 22_000, 0, -9000)],
    "parallel profiles": [line(60, 6000, north) for north in (0, 1500, 3000)],
    "two banks of a river": [town(60, 2000), town(60, 2000, 2700)],
    "a few points at each site": [town(4, 50, *site) for site in town(20, 60_000)],
    "one far point": [town(40, 2000), town(1, 1, 30_000)],
    "repeats of one place": [np.zeros((30, 2))],
    "nothing": [np.zeros((0, 2))],
}


@pytest.mark.parametrize("name", SEPARATE)
def test_separate_groups_are_numbered_from_the_largest(name):
    groups = SEPARATE[name]
    expected = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    order = np.random.default_rng(1).permutation(len(expected))
    assert clusters(np.vstack(groups)[order] + 4e6).tolist() == expected[order].tolist()


@pytest.mark.parametrize("name", TOGETHER)
def test_an_uneven_survey_is_one_cluster(name):
    assert not clusters(np.vstack(TOGETHER[name])).any()


def test_chance_does_not_split_a_survey():
    for seed in range(200):
        assert not clusters(town(12 + seed % 60, 1000 * (1 + seed % 40), seed=seed)).any()


def test_a_point_between_two_towns_is_a_stray_of_the_nearer():
    xy = np.vstack([town(40, 2000), town(40, 2000, 60_000), [[40_000, 0]]])
    assert clusters(xy)[-1] == clusters(xy)[40] != clusters(xy)[0]
    assert np.flatnonzero(find_strays(xy)).tolist() == [80]
