"""What each output field is called wherever a person reads it."""

from __future__ import annotations

from .noise.fields import CURVE_FIELDS, STATION_FIELDS
from .quantities import QUANTITIES

_LABELS = {
    **{field.name: field.label for field in (*CURVE_FIELDS, *STATION_FIELDS)},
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
    "residual": "Drilled less predicted depth (m)",
    "residual_pct": "Drilled less predicted depth (%)",
    "loo_depth": "Depth predicted when left out (m)",
    "outlier": "Outlier",
    "use": "Part in the fit",
    # Maps and zones
    "level": "Contour value",
    "label": "Description",
    "rank": "Rank",
    "gain": "Variance removed by this station (%)",
    "variance_reduction": "Variance removed so far (%)",
    "class": "Class",
    "geology": "Geological unit",
    "area_km2": "Area (km²)",
    "stations": "Stations",
    "peaks": "Stations with a peak",
    "flat": "Stations with a flat curve",
    # Buildings
    "building_period": "Building period (s)",
    "building_f": "Building frequency (Hz)",
    "period_source": "Source of the period",
    "ground_f0": "Ground frequency f₀ (Hz)",
    "frequency_ratio": "Building over ground frequency",
    "detuning": "Difference from the ground frequency (%)",
    "resonance": "Nearness to resonance",
    # Models and dispersion
    "model": "Model",
    "site": "Site",
    "thickness": "Thickness (m)",
    "vp": "Vp (m/s)",
    "vs": "Vs (m/s)",
    "density": "Density (kg/m³)",
    "q": "Quality factor Q",
    "misfit": "Misfit",
    "bedrock_depth": "Depth to bedrock (m)",
    "resolved_depth": "Resolved to a depth of (m)",
    "quantity": "Quantity",
    "mode": "Mode (0 is the fundamental)",
    "velocity": "Phase velocity (m/s)",
    "std": "Standard deviation (m/s)",
    "wave": "Wave",
    "wavelength": "Wavelength (m)",
    "method": "Method",
}
_BOREHOLE_LABELS = {"id": "Borehole", "depth": "Drilled depth (m)"}
_STATISTICS = {
    "n": "count",
    "min": "least",
    "max": "greatest",
    "mean": "mean",
    "median": "median",
    "std": "standard deviation",
    **{f"p{share:02}": f"{share}th percentile" for share in (5, 16, 84, 95)},
}


def field_label(name: str, style: str = "") -> str:
    """The label of a field in a layer of this style. A field that is not ours keeps its name.

    >>> field_label("vs30_p84"), field_label("Operator")
    ('Vs30, 84th percentile (m/s)', 'Operator')
    """
    if style in ("boreholes", "pairs") and name in _BOREHOLE_LABELS:
        return _BOREHOLE_LABELS[name]
    if name in _LABELS:
        return _LABELS[name]
    stem, _, statistic = name.rpartition("_")
    if stem not in _LABELS or statistic not in _STATISTICS:
        return name
    words, _, unit = _LABELS[stem].partition(" (")
    return f"{words}, {_STATISTICS[statistic]}" + (f" ({unit}" if unit and statistic != "n" else "")
