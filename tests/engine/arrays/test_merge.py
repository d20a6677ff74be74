import numpy as np
import pytest

from microzone.engine.arrays.curve import DispersionCurve, SitePosition, concatenate
from microzone.engine.arrays.settings import MergeSettings
from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.steps.surface_waves.mergedispersion import mergedispersion
from support.surface_waves import dispersion, errors

TRUE = dispersion()


def curve(low, high, share=0.05, scale=1.0, **others):
    frequency = np.geomspace(low, high, 20)
    velocity = scale * TRUE(frequency)
    return DispersionCurve.of(frequency, velocity, share * velocity, **others)


def test_overlapping_curves_join_and_keep_the_site():
    here = SitePosition(11.6, 43.3)
    merged = mergedispersion(
        [curve(8, 50, method="fk", site="A"), curve(2, 12, method="esac", position=here)]
    ).curve
    assert merged.frequency[[0, -1]] == pytest.approx([2, 50])
    assert np.all(np.diff(merged.frequency) > 0)
    assert errors(merged, TRUE).max() < 0.003
    assert merged.std / merged.velocity == pytest.approx(0.05, abs=1e-3)
    assert list(dict.fromkeys(merged.method)) == ["esac", "esac+fk", "fk"]
    assert (merged.site, merged.position) == ("A", here)


def test_the_surer_curve_weighs_more():
    merged = mergedispersion([curve(4, 32, 0.02), curve(4, 32, 0.04, scale=1.05)]).curve
    assert merged.velocity / TRUE(merged.frequency) == pytest.approx(1.05**0.2, abs=0.003)


def test_disagreement_widens_the_uncertainty_and_warns():
    progress = Progress()
    merged = mergedispersion([curve(4, 32), curve(4, 32, scale=1.4)], progress=progress).curve
    assert merged.std / merged.velocity == pytest.approx(np.hypot(0.05, np.log(1.4) / 2), abs=1e-3)
    assert "disagree" in progress.warnings[0]


def test_gaps_stay_gaps_and_lone_points_survive():
    holed = concatenate([curve(10, 15), curve(40, 60)])
    merged = mergedispersion([holed, curve(2, 4), DispersionCurve.of(6.3, TRUE(6.3), 9.0)]).curve
    assert not np.any((merged.frequency > 15) & (merged.frequency < 39.9))
    assert merged.frequency[(merged.frequency > 4.01) & (merged.frequency < 9.9)].tolist() == [6.3]


def test_modes_and_waves_are_never_mixed():
    others = [curve(20, 40, scale=1.6, mode=1), curve(5, 30, scale=1.1, wave="love")]
    merged = mergedispersion([curve(5, 30), *others]).curve
    assert merged.branches() == [("rayleigh", 0), ("rayleigh", 1), ("love", 0)]
    assert merged.branch("love").velocity.tolist() == others[1].velocity.tolist()


def test_a_table_of_several_methods_is_merged_with_itself():
    merged = mergedispersion([concatenate([curve(4, 16, method="fk"), curve(4, 16, method="esac")])]).curve
    assert set(merged.method) == {"esac+fk"}
    assert len(set(merged.frequency)) == len(merged)


def test_trimming_and_missing_uncertainty():
    progress, settings = Progress(), MergeSettings(min_frequency=8, highest_mode=0, default_uncertainty=10)
    merged = mergedispersion([curve(4, 32, np.nan), curve(20, 40, mode=1)], settings, progress=progress).curve
    assert merged.frequency.min() >= 8
    assert set(merged.mode) == {0}
    assert merged.std == pytest.approx(0.1 * merged.velocity)
    assert len(progress.warnings) == 2
    with pytest.raises(InputError, match="Widen"):
        mergedispersion([curve(1, 4)], settings)


def test_curves_of_distant_sites_are_flagged():
    progress = Progress()
    mergedispersion(
        [curve(4, 9, position=SitePosition(11, 43)), curve(8, 30, position=SitePosition(11, 43.1))],
        progress=progress,
    )
    assert "11,100 m apart" in progress.warnings[0]
