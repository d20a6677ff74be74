import numpy as np
import pytest
from shapely.geometry import box

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.buildings import BuildingFields
from microzone.engine.steps.maps.buildingresonance import building_resonance
from microzone.engine.zones.buildings_settings import BuildingSettings
from support.depth import layer, raster

GROUND = raster(lambda x, y: 2.0, "f0")


def town(**columns):
    count = len(next(iter(columns.values())))
    return layer([box(100 * row, 0, 100 * row + 20, 20) for row in range(count)], **columns)


def test_eurocode_periods_by_structure():
    buildings = town(height=[16, 16, 16, 16, 81], kind=["Steel", "béton armé", "masonry", "?", None])
    progress = Progress()
    result = building_resonance(buildings, GROUND, fields=BuildingFields(structure="kind"), progress=progress)
    assert result["building_period"].tolist() == pytest.approx([0.68, 0.6, 0.4, 0.6, 2.025])
    assert result["period_extrapolated"].tolist() == [False] * 4 + [True]
    assert len(progress.warnings) == 2


def test_a_period_wins_and_missing_values_are_unknown():
    columns = {"Period (s)": [0.5, None, None, None], "height": ["90", "16 m", "0", "9999"]}
    buildings = town(**columns, **{"building:levels": [None, 1, 27, None]})
    result = building_resonance(buildings, GROUND)
    assert result["building_period"].tolist() == pytest.approx([0.5, 0.6, 2.025, np.nan], nan_ok=True)
    assert result["period_source"][:3].tolist() == ["period", "height", "storeys"]
    assert result["resonance"].tolist() == ["high", "moderate", "low", "unknown"]


def test_classes_are_alike_above_and_below_the_ground_s_frequency():
    bounds = {"lower": raster(lambda x, y: 1.6, "f0"), "upper": raster(lambda x, y: 2.1, "f0")}
    result = building_resonance(town(period=[0.5 * 1.3, 0.5 / 1.3]), GROUND, **bounds)
    assert result["detuning"].tolist() == pytest.approx([30, 30])
    assert result["frequency_ratio"].tolist() == pytest.approx([1 / 1.3, 1.3])
    assert result["resonance_worst"].tolist() == ["high", "moderate"]


@pytest.mark.parametrize(
    ("settings", "periods"),
    [
        (BuildingSettings("storeys"), [0.4, 0.5]),
        (BuildingSettings("power", period_coefficient=0.016, period_exponent=1), [0.192, 0.24]),
    ],
)
def test_other_laws(settings, periods):
    result = building_resonance(town(height=[12, None], storeys=[None, 5]), GROUND, settings)
    assert result["building_period"].tolist() == pytest.approx(periods)


def test_refusals():
    with pytest.raises(InputError, match="layer has: owner"):
        building_resonance(town(owner=["a"]), GROUND)
    with pytest.raises(InputError, match="contains Depth"):
        building_resonance(town(height=[9]), raster(lambda x, y: 2, "depth"))
    with pytest.raises(InputError, match="No building lies"):
        building_resonance(layer([box(5000, 0, 5020, 20)], height=[9]), GROUND)
