"""What each output field is called wherever a person reads it."""

from __future__ import annotations

import re
from dataclasses import replace

from .fields import CURVE_FIELDS, REFERENCE_RATIO_FIELDS, STATION_FIELDS
from .products import QUANTITIES
from .site_codes import CODES

_LABELS = {
    **{field.name: field.label for field in (*CURVE_FIELDS, *STATION_FIELDS, *REFERENCE_RATIO_FIELDS)},
    **{name: entry.caption for name, entry in QUANTITIES.items()},
    # Sites
    "id": "Name",
    "name": "Name",
    "file": "Recording",
    "zone": "Zone",
    "outcrop": "Bedrock outcrop",
    "exclude": "Excluded",
    "used": "Used in the maps",
    "longitude": "Longitude (°)",
    "latitude": "Latitude (°)",
    # Depth
    "reached": "Reached bedrock",
    "extrapolated": "Outside the relation's range",
    "relation": "Depth relation",
    "station": "Paired station",
    "separation": "Distance to the station (m)",
    "predicted": "Predicted depth (m)",
    "residual": "Depth residual (m)",
    "residual_pct": "Depth residual (%)",
    "loo_depth": "Leave-one-out depth (m)",
    "outlier": "Outlier",
    "use": "Role in the fit",
    "pair_f0": "f₀ paired with the borehole (Hz)",
    "pair_note": "Note on the pair",
    "weight": "Weight in the fit",
    "deviation": "Deviation from the relation (σ)",
    "loo_p05": "Leave-one-out depth, 5th percentile (m)",
    "loo_p95": "Leave-one-out depth, 95th percentile (m)",
    "depth_fit": "Depths that fit f₀",
    "shallow_fit": "Shallow depths that fit f₁",
    "depth_note": "Note on the depth",
    # Maps and zones
    "level": "Contour value",
    "label": "Description",
    "rank": "Rank",
    "gain": "Variance removed by this station (%)",
    "variance_reduction": "Variance removed so far (%)",
    "class": "Class",
    "class_share": "Percentage of the zone in its class (%)",
    "depth_range": "Depth class",
    "geology": "Geological unit",
    "area_km2": "Area (km²)",
    "stations": "Stations",
    "peaks": "Stations with a peak",
    "outcrops": "Stations on outcrop",
    "boreholes": "Boreholes to bedrock",
    "profiles": "Vs profiles",
    "site_class_share": "Percentage of the zone in its site class (%)",
    "flagged_share": "Percentage of the zone with a flagged response (%)",
    "storeys_min": "Fewest storeys that resonate",
    "storeys_max": "Most storeys that resonate",
    "buildings": "Buildings",
    "buildings_high": "Buildings with high resonance",
    "buildings_moderate": "Buildings with moderate resonance",
    "buildings_unknown": "Buildings with unknown resonance",
    "flat": "Stations with a flat curve",
    # Sections
    "section": "Section",
    "distance": "Distance along the section (m)",
    "easting": "Easting (m)",
    "northing": "Northing (m)",
    "ground_elevation": "Ground elevation (m)",
    # Ground response
    "amplification_low": "SH amplification, one standard deviation below",
    "amplification_high": "SH amplification, one standard deviation above",
    "amplification_best": "SH amplification of the best model",
    "spread": "Spread between models (factor)",
    "resolved": "Resolved by the data",
    "sh_f0": "First resonance of the column (Hz)",
    "ground_model": "Velocity model",
    "amplification_note": "Assumptions of the amplification",
    **{f"vs{depth}": f"Vs{depth} (m/s)" for depth in (10, 20, 50, 100)},
    "vs_eq": "Equivalent Vs of NTC 2018 (m/s)",
    "depth_800": "Depth to 800 m/s (m)",
    **{f"class_{key}": f"Site class, {code.name}" for key, code in CODES.items()},
    "profile_depth": "Depth to which the profile is known (m)",
    "f0_interpolated": "f₀ is interpolated",
    "loo_over": "Depth of the leave-one-out average (m)",
    "loo_measured": "Measured average Vs (m/s)",
    "loo_vs": "Leave-one-out average Vs (m/s)",
    "vs30_source": "Source of Vs30",
    # Earthquake response
    "motion": "Input motion",
    "motions": "Input motions",
    "pga": "Surface PGA (g)",
    "pga_rock": "Rock outcrop PGA (g)",
    "pga_input": "PGA of the borehole record (g)",
    "peak_strain": "Peak shear strain (fraction)",
    "strain_depth": "Depth of the peak strain (m)",
    "converged": "Converged",
    "passes": "Passes of the iteration",
    "flag": "Why the result is not credible",
    "response_flag": "Why the earthquake response is not credible",
    "flagged_runs": "Runs that are not credible",
    "period": "Period (s)",
    "psa": "Surface spectral acceleration (g)",
    "psa_rock": "Rock outcrop spectral acceleration (g)",
    "psa_target": "Target rock spectrum (g)",
    "psa_fit": "Fitted spectrum (g)",
    "psa_code": "Code spectrum of the site class (g)",
    "code_class": "Site class of the code spectrum",
    **{
        f"{prefix}_{name}": f"{spectrum} spectrum, {label}"
        for prefix, spectrum in (("fit", "Fitted"), ("code", "Code"))
        for name, label in zip(
            ("pga", "plateau", "tb", "tc", "td"), ("PGA (g)", "plateau (g)", "TB (s)", "TC (s)", "TD (s)")
        )
    },
    "layer": "Layer",
    "middle_depth": "Depth of the sublayer's middle (m)",
    "mean_stress": "Mean effective stress (kPa)",
    "peak_stress": "Peak shear stress (kPa)",
    "g_over_gmax": "G/Gmax",
    "damping_ratio": "Damping ratio (fraction)",
    # Buildings
    "building_period": "Building period (s)",
    "building_f": "Building frequency (Hz)",
    "period_source": "Source of the period",
    "ground_f0": "Ground frequency f₀ (Hz)",
    "frequency_ratio": "Building over ground frequency",
    "detuning": "Difference from the ground frequency (%)",
    "period_extrapolated": "Taller than the period law allows",
    "resonance_worst": "Building resonance, worst case",
    "resonance": "Building resonance",
    # Models and dispersion
    "model": "Model",
    "models": "Models",
    "site": "Site",
    "ellipticity_f0": "Ellipticity peak (Hz)",
    "ellipticity_a0": "Amplitude of the ellipticity peak",
    "ellipticity_pole": "The ellipticity peak is a pole",
    "hv_f0": "Modelled H/V peak (Hz)",
    "hv_a0": "Amplitude of the modelled H/V peak",
    "diffuse_f0": "Diffuse-field H/V peak (Hz)",
    "diffuse_a0": "Amplitude of the diffuse-field H/V peak",
    "sh_a0": "Amplitude of the first SH peak",
    "thickness": "Thickness (m)",
    "vp": "Vp (m/s)",
    "vs": "Vs (m/s)",
    "density": "Density (kg/m³)",
    "q": "Quality factor Q",
    "misfit": "Misfit",
    "bedrock_depth": "Depth to bedrock (m)",
    "inferred": "Inferred from H/V, not measured",
    "resolved_depth": "Depth of investigation (m)",
    "class_probability": "Probability of the site class",
    "class_probabilities": "Probability of each site class",
    "quantity": "Quantity",
    "mode": "Mode (0 is the fundamental)",
    "velocity": "Phase velocity (m/s)",
    "std": "Standard deviation (m/s)",
    "wave": "Wave",
    "wavelength": "Wavelength (m)",
    "method": "Method",
}
_BOREHOLE_LABELS = {"id": "Borehole", "depth": "Borehole depth (m)"}
_STATISTICS = {
    "n": "count",
    "min": "minimum",
    "max": "maximum",
    "mean": "mean",
    "median": "median",
    "lower": "typical lower 90% bound",
    "upper": "typical upper 90% bound",
    "std": "standard deviation",
    **{f"p{share:02}": f"{share}th percentile" for share in (5, 16, 50, 84, 95)},
}


def _plain_label(name: str) -> str:
    """Amplifications carry their frequency or periods in their name, as in amp_2p5hz and amp_0p1_0p5s."""
    if match := re.fullmatch(r"amp_([\dp]+)hz|amp_([\dp]+)_([\dp]+)s", name):
        hertz, short, long = (number.replace("p", ".") for number in match.groups(""))
        return f"SH amplification at {hertz} Hz" if hertz else f"SH amplification, mean of {short}–{long} s"
    if match := re.fullmatch(r"fa_([\dp]+)_([\dp]+)s", name):
        return f"Amplification factor FA, {match[1].replace('p', '.')}–{match[2].replace('p', '.')} s"
    if name.endswith("_ln_std") and name.startswith(("fa_", "pga_")):
        return f"{_plain_label(name.removesuffix('_ln_std')).partition(' (')[0]}, standard deviation of ln"
    if name.startswith("map_") and name[4:] in QUANTITIES:
        mapped = QUANTITIES[name[4:]]
        return replace(mapped, label=f"{mapped.label} on the map").caption
    return _LABELS.get(name, "")


def field_label(name: str, style: str = "") -> str:
    """The label of a field in a layer of this style. A field that is not ours keeps its name.

    >>> field_label("vs30_p84"), field_label("Operator")
    ('Vs30, 84th percentile (m/s)', 'Operator')
    """
    if style in ("boreholes", "pairs") and name in _BOREHOLE_LABELS:
        return _BOREHOLE_LABELS[name]
    if label := _plain_label(name):
        return label
    stem, _, statistic = name.rpartition("_")
    if not _plain_label(stem) or statistic not in _STATISTICS:
        return name
    words, _, unit = _plain_label(stem).partition(" (")
    return f"{words}, {_STATISTICS[statistic]}" + (f" ({unit}" if unit and statistic != "n" else "")
