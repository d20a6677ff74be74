"""The basin example's inputs agree with each other."""

import numpy as np
import pandas as pd
import pytest

from microzone.engine.core.progress import Progress
from microzone.examples import basin, town
from support.towns import Columns


def test_each_log_to_rock_resonates_at_its_stations_f0_and_the_others_stop_in_soil():
    sites, ended = basin.true_sites().set_index("id"), []
    for station, (_, log) in zip(town.LOGS, town._profiles().groupby("model")):
        bottoms, vs, depth = (
            log["thickness"].cumsum().to_numpy(),
            log["vs"].to_numpy(),
            sites["depth"][station],
        )
        ended.append(vs[-1] == basin.ROCK_VS)
        if ended[-1]:
            assert bottoms[-1] == pytest.approx(depth, abs=0.1)
            slices = vs[np.searchsorted(bottoms, bottoms[-1] * (np.arange(40) + 0.5) / 40)]
            column = Columns(np.array([depth]), slices[None], vs[-1:], 20, (1900, 2300))
            assert column.resonance()[0][0] == pytest.approx(sites["f0"][station], rel=0.01)
        else:
            assert bottoms[-1] < depth and vs[-1] == vs[-2]
    assert sum(ended) == 3 and len(ended) == 6


def test_without_numba_the_example_says_that_it_has_no_earthquake(tmp_path, monkeypatch):
    monkeypatch.setattr(town, "is_installed", lambda name: name != "numba")
    monkeypatch.setattr(town, "write_basin", lambda folder, recorders: {})
    progress = Progress()
    parameters = town.write_town(tmp_path, progress)
    assert not {"MOTIONS", "ROCK_PGA"} & set(parameters)
    assert "without its earthquake response" in progress.warnings[0] and "numba" in progress.warnings[0]
    assert pd.read_csv(parameters["PROFILES"])["model"].nunique() == 6
