"""The codes' spectra against values worked from their formulas, and the motions that match them."""

import numpy as np
import pytest
from pytest import approx

from microzone.engine.core.errors import InputError
from microzone.engine.ground.response.codes import (
    TabulatedSpectrum,
    class_spectrum,
    fit_spectrum,
    rock_spectrum,
)
from microzone.engine.ground.response.motions import RandomMotion
from microzone.engine.ground.response.settings import ResponseSettings
from microzone.engine.ground.response.solver import STANDARD_PERIODS, log_mean
from microzone.engine.ground.response.synthetic import synthetic_motion

EC8, EC8_2 = ResponseSettings(), ResponseSettings(rock_spectrum="ec8_type2")
NTC = ResponseSettings(rock_spectrum="ntc2018", ntc_f0=2.364, ntc_tc=0.347)
ASCE = ResponseSettings(rock_spectrum="asce7", asce_ss=0.625, asce_s1=0.25)
PERIODS = np.array(STANDARD_PERIODS)


@pytest.mark.parametrize(
    ("settings", "pga", "letter", "periods", "expected"),
    [
        (EC8, 0.2, "C", [0, 0.1, 0.4, 1.2, 3], [0.23, 0.4025, 0.575, 0.2875, 0.07667]),
        (EC8_2, 0.1, "D", [0, 0.2, 0.6, 2.4], [0.18, 0.45, 0.225, 0.028125]),
        # Ss = 1.7 − 0.6 × 2.364 × 0.261 = 1.330; TC = 1.05 × 0.347^0.67 = 0.517 s; TD = 2.644 s.
        (NTC, 0.261, "C", [0, 0.3, 1, 4], [0.3471, 0.8205, 0.4239, 0.07005]),
        (NTC, 0.05, "D", [0], [0.09]),
        # Fa = 1.3 and Fv = 2.1.
        (ASCE, None, "D", [0, 0.4, 1, 10], [0.325, 0.8125, 0.525, 0.042]),
    ],
)
def test_a_class_has_the_codes_spectrum(settings, pga, letter, periods, expected):
    assert class_spectrum(settings, rock_spectrum(settings, pga), letter)(periods) == approx(
        expected, rel=1e-3
    )


def test_where_a_code_asks_for_a_site_study_there_is_no_spectrum():
    assert class_spectrum(ASCE, rock_spectrum(ASCE, None), "E") is None
    assert class_spectrum(NTC, rock_spectrum(NTC, 0.2), None) is None


def test_the_fit_follows_the_italian_rule():
    # A triangle that peaks at 0.4 s: its mean from 0.2 to 0.6 s is 0.875, and T·Sa peaks at 0.6 s.
    psa = np.interp(PERIODS, [0, 0.4, 1.2], [0.5, 1, 0])
    fitted = fit_spectrum(PERIODS, psa, 0.5, rock_spectrum(NTC, 0.25))
    velocity = 1.25 * (0.36 - 0.12**2 / 3)
    assert (fitted.plateau, fitted.tc) == approx((0.875, velocity / 0.875), rel=1e-3)
    assert (fitted.pga, fitted.tb, fitted.td) == approx((0.5, fitted.tc / 3, 2.6))


def test_a_table_is_straight_on_logarithmic_axes():
    table = TabulatedSpectrum("", np.array([0, 0.1, 0.5, 2]), np.array([0.2, 0.5, 0.5, 0.125]))
    assert table.scaled(0.4)([0, 0.05, 1, 4]) == approx([0.4, 0.7, 0.5, 0.0625])


@pytest.mark.parametrize("settings", [EC8, EC8_2, NTC, ASCE])
@pytest.mark.parametrize("duration", [3, 10, 60])
def test_a_random_motion_has_its_target_spectrum(settings, duration):
    target, periods = rock_spectrum(settings, 0.2), PERIODS[(PERIODS >= 0.06) & (PERIODS <= 4)]
    motion = RandomMotion.matching("", target, duration)
    assert motion.spectrum(periods) == approx(target(periods), rel=0.03)
    assert motion.pga == approx(0.2, rel=0.2)


def test_synthetic_motions_are_seeded_and_match_their_target():
    target, periods = rock_spectrum(EC8, 0.25), PERIODS[(PERIODS >= 0.1) & (PERIODS <= 2)]
    motions = [synthetic_motion(target, seed) for seed in (0, 1, 2, 0)]
    assert np.array_equal(motions[0].samples, motions[3].samples)
    assert abs(np.corrcoef(motions[0].samples, motions[1].samples)[0, 1]) < 0.2
    assert [motion.pga for motion in motions] == approx([0.25] * 4)
    mean = log_mean(np.array([motion.spectrum(periods) for motion in motions[:3]]), axis=0)
    assert mean == approx(target(periods), rel=0.1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rock_spectrum": "ntc2018", "ntc_f0": 2.4}, "needs the settings ntc_f0 and ntc_tc"),
        ({"asce_ss": 1}, "Set rock_spectrum to asce7"),
        ({"fa_bands": "0.5-0.1"}, "shorter period first"),
        ({"rock_pga": 250}, "rock_pga"),
    ],
)
def test_settings_are_used_or_refused(values, message):
    with pytest.raises(InputError, match=message):
        ResponseSettings(**values)
