"""The fields that the steps add to users' layers, and those of the table of curves."""

from __future__ import annotations

from typing import NamedTuple

#: The stored source of velocities that come from a calibration.
INFERRED = "inferred from f0"


class Field(NamedTuple):
    name: str
    #: One of float, int, bool and str.
    kind: str
    label: str


STATION_FIELDS = (
    Field("status", "str", "Outcome"),
    Field("note", "str", "Note"),
    Field("f0", "float", "f0 (Hz)"),
    Field("f0_std", "float", "Standard deviation of f0 (Hz)"),
    Field("a0", "float", "H/V amplitude at f0"),
    Field("f1", "float", "Second peak (Hz)"),
    Field("a1", "float", "H/V amplitude at the second peak"),
    Field("windows", "int", "Windows used"),
    Field("reliable", "bool", "Reliable curve (SESAME)"),
    Field("clear", "bool", "Clear peak (SESAME)"),
    Field("quality", "str", "Quality class"),
    Field("quality_type", "int", "Quality type"),
    Field("kg", "float", "Vulnerability index Kg"),
    Field("f0_low", "float", "f0, lower 95% limit (Hz)"),
    Field("f0_high", "float", "f0, upper 95% limit (Hz)"),
    Field("candidate", "float", "Best candidate of an unclear curve (Hz)"),
    Field("confidence", "float", "Confidence in the outcome (0-1)"),
    Field("runner_up", "float", "Next likeliest f0 (Hz)"),
    Field("runner_up_a0", "float", "H/V amplitude at the next likeliest f0"),
    Field("f0_suggested", "float", "Other peak that the survey supports (Hz)"),
    Field("windows_total", "int", "Windows before rejection"),
    Field("window_length", "float", "Window length (s)"),
    Field("duration", "float", "Duration (s)"),
    Field("stability", "float", "Fraction of windows that show the peak"),
    Field("peak_azimuth", "float", "Azimuth of the largest H/V (°)"),
    Field("anisotropy", "float", "Variation of H/V with azimuth"),
    Field("industrial", "bool", "Industrial peaks"),
    Field("industrial_hz", "str", "Industrial peaks (Hz)"),
    Field("velocity_inversion", "bool", "Possible velocity inversion"),
    Field("repeats", "int", "Recordings"),
    Field("repeats_disagree", "bool", "Recordings disagree"),
    Field("attention", "bool", "Needs review"),
    Field("reviewed", "bool", "Outcome set by the user"),
    Field("sesame_r1", "bool", "SESAME: ten periods in a window"),
    Field("sesame_r2", "bool", "SESAME: enough cycles"),
    Field("sesame_r3", "bool", "SESAME: small scatter around f0"),
    Field("sesame_c1", "bool", "SESAME: falls below the peak"),
    Field("sesame_c2", "bool", "SESAME: falls above the peak"),
    Field("sesame_c3", "bool", "SESAME: amplitude above 2"),
    Field("sesame_c4", "bool", "SESAME: peak stable at ±σ"),
    Field("sesame_c5", "bool", "SESAME: stable frequency"),
    Field("sesame_c6", "bool", "SESAME: stable amplitude"),
    Field("stationarity", "bool", "Class criterion: stationarity"),
    Field("isotropy", "bool", "Class criterion: isotropy"),
    Field("no_artefacts", "bool", "Class criterion: no artefacts"),
    Field("plausibility", "bool", "Class criterion: physical plausibility"),
    Field("robustness", "bool", "Class criterion: statistical robustness"),
    Field("long_enough", "bool", "Class criterion: duration"),
)

REFERENCE_RATIO_FIELDS = (
    Field("f_sr", "float", "Peak of the S/R ratio (Hz)"),
    Field("f_sr_std", "float", "Standard deviation of the S/R peak (Hz)"),
    Field("a_sr", "float", "S/R amplitude at its peak"),
    Field("sr_status", "str", "S/R outcome"),
    Field("sr_note", "str", "S/R note"),
)

CURVE_FIELDS = (
    Field("id", "str", "Station"),
    Field("frequency", "float", "Frequency (Hz)"),
    Field("hv", "float", "Spectral ratio"),
    Field("hv_low", "float", "Ratio, one standard deviation below"),
    Field("hv_high", "float", "Ratio, one standard deviation above"),
    Field("ci95_low", "float", "Mean ratio, lower 95% limit"),
    Field("ci95_high", "float", "Mean ratio, upper 95% limit"),
    Field("ln_std", "float", "Standard deviation of ln ratio"),
    Field("north", "float", "North spectrum"),
    Field("east", "float", "East spectrum"),
    Field("vertical", "float", "Vertical spectrum"),
    Field("f0", "float", "f0 of the station (Hz)"),
    Field("f0_std", "float", "Standard deviation of f0 (Hz)"),
    Field("windows", "int", "Windows used"),
    Field("window_length", "float", "Window length (s)"),
    Field("horizontals", "str", "Combination of horizontals"),
    Field("archive", "str", "Packed windows and settings"),
)


class FieldSet(NamedTuple):
    """The fields of one step. A layer that has all of `always` is that step's output, not a user's table."""

    always: tuple[str, ...]
    sometimes: tuple[str, ...] = ()


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


HVSR = FieldSet(
    _names("status note f0 f0_std a0 f1 a1 windows reliable clear quality kg reviewed"),
    (*(field.name for field in STATION_FIELDS), "used"),
)
PAIRS = FieldSet(
    _names(
        "station separation pair_f0 pair_f0_std use pair_note deviation outlier predicted residual "
        "residual_pct weight loo_depth loo_p05 loo_p95"
    )
)
DEPTH = FieldSet(
    _names("depth depth_p05 depth_p95 extrapolated relation"), ("depth_range", "shallow_depth", "used")
)
MODEL_DEPTH = FieldSet(
    _names("depth depth_p05 depth_p95 shallow_depth depth_fit shallow_fit depth_note"),
    ("ground_model", "used"),
)
BUILDINGS = FieldSet(
    _names("building_period building_f period_source period_extrapolated ground_f0 frequency_ratio"),
    _names("detuning resonance resonance_worst"),
)
#: In `sometimes`, * stands for any text.
FIELD_SETS = (
    HVSR,
    PAIRS,
    DEPTH,
    MODEL_DEPTH,
    FieldSet(tuple(field.name for field in REFERENCE_RATIO_FIELDS)),
    FieldSet(
        _names("amplification amplification_p05 amplification_p95 sh_f0 amplification_note"),
        _names("amp_*hz amp_*s amp_*_p05 amp_*_p95 amplification_spread ground_model used"),
    ),
    FieldSet(
        _names("vs30 vs30_p05 vs30_p95 vs30_source site_class vs_eq"),
        _names(
            "vs10 vs20 vs50 vs100 depth_800 class_ec8 class_nehrp class_ntc2018 class_asce7_22 "
            "class_probability ground_model used"
        ),
    ),
    FieldSet(
        _names("pga pga_p05 pga_p95 fa_0p1_0p5s peak_strain response_flag"), _names("fa_*s fa_*_p05 fa_*_p95")
    ),
    BUILDINGS,
)
