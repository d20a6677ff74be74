"""Linear 1-D SH amplification at stations, at profiles and on rasters."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...catalogue.products import BOUNDS
from ...core.wording import listing
from ...ground.settings import AmplificationSettings
from ...layers.fields import add_fields
from ...layers.ground_layout import NOWHERE, GroundLayout
from ...mapping.grid import Raster
from ...site.measures import amplification_labels, amplification_measure, transfer_measure
from .values import at_cells, at_points, layout_note, raster_tags, source_names, station_columns

CURVE_FREQUENCIES = np.geomspace(0.1, 30, 300)
# A column whose first peak is further than this from the measured one does not explain the site.
_RESONANCE_MISMATCH = 1.3
_CURVES_AT_ONCE = 500


def response_note(layout: GroundLayout) -> str:
    return (
        "Linear 1-D SH response, surface over outcropping bedrock. "
        f"{layout_note(layout, 'rock_vs', 'q', 'density')}"
    )


def amplification_points(
    stations: GeoDataFrame | None, layout: GroundLayout, settings: AmplificationSettings
) -> GeoDataFrame:
    """The stations, or with None a row for each profile, with amplifications and their 90% bounds.

    `sh_f0` is the column's first resonance, `ground_model` names its velocities, and `amplification_note`
    says what was assumed.
    """
    note = response_note(layout)
    layout.progress.info(note)
    found = at_points(stations, layout, amplification_measure(settings))
    fields = {
        name + suffix: found.response.values[bound, index]
        for index, name in enumerate(amplification_labels(settings))
        for bound, suffix in enumerate(BOUNDS)
    }
    if stations is None:
        fields["amplification_spread"] = found.spread[0]
        _warn_of_lone_models(layout)
    fields["sh_f0"] = found.response.details["sh_f0"]
    fields["amplification_note"] = np.where(found.sources == NOWHERE, np.array(None), note)
    fields["ground_model"] = source_names(layout, found.sources)
    _warn_of_misfits(found.points, fields["sh_f0"], found.sources != NOWHERE, layout)
    return add_fields(found.points, fields, layout.progress)


def _warn_of_misfits(
    points: GeoDataFrame, resonance: np.ndarray, served: np.ndarray, layout: GroundLayout
) -> None:
    covered = served & (pd.to_numeric(points["depth"], errors="coerce") > 0 if "depth" in points else True)
    if (silent := covered & np.isnan(resonance)).any():
        layout.progress.warn(
            f"The column has no resonance at {listing(points['id'][silent], 'site')}: its sediments are "
            "about as stiff as its bedrock. Check the Vs of the bedrock."
        )
    if "used" in points:
        mismatch = np.abs(np.log(resonance / points["f0"].astype(float).where(points["used"])))
        if (apart := mismatch > np.log(_RESONANCE_MISMATCH)).any():
            layout.progress.warn(
                "The column resonates over 30% away from the measured f0 at "
                f"{listing(points['id'][apart], 'station')}. Its depth or velocities do not fit there."
            )


def amplification_rasters(
    depths: Mapping[str, Raster],
    layout: GroundLayout,
    settings: AmplificationSettings,
    stations: GeoDataFrame | None,
) -> dict[str, Raster]:
    """Each amplification and its bounds, by file stem."""
    values = at_cells(depths, layout, amplification_measure(settings), stations).values
    tags = raster_tags(layout, response_note(layout))
    return {
        name + suffix: depths["depth"].with_values(
            values[bound, index], "amplification" + suffix, "", spectrum=label, **tags
        )
        for index, (name, label) in enumerate(amplification_labels(settings).items())
        for bound, suffix in enumerate(BOUNDS)
    }


def transfer_curves(stations: GeoDataFrame | None, layout: GroundLayout) -> pd.DataFrame:
    """The transfer function of each station with a depth, or profile: `id frequency amplification spread`.

    For an ensemble at its own place these are the weighted mean and the factor of one standard deviation
    (Adly et al. 2017, eqs. 3 and 4); `spread` is otherwise NaN.
    """
    measure = transfer_measure(CURVE_FREQUENCIES)
    if stations is None:
        found = at_points(None, layout, measure)
        names, values, spread = found.points["id"].to_numpy(), found.response.values[0].T, found.spread.T
    else:
        values = np.full((len(stations), len(CURVE_FREQUENCIES)), np.nan)
        for _, rows, model, places, _ in station_columns(stations, layout):
            for start in range(0, len(rows), _CURVES_AT_ONCE):
                layout.progress.check()
                part = slice(start, start + _CURVES_AT_ONCE)
                values[rows[part]] = measure.compute(model.columns(places.take(part))).T
        served = np.isfinite(values[:, 0])
        names, values, spread = stations["id"].to_numpy()[served], values[served], values[served] * np.nan
    return pd.DataFrame(
        {
            "id": np.repeat(names, len(CURVE_FREQUENCIES)),
            "frequency": np.tile(CURVE_FREQUENCIES, len(names)),
            "amplification": values.ravel(),
            "spread": spread.ravel(),
        }
    )


def example_curves(
    points: GeoDataFrame, layout: GroundLayout, measured: Collection[str] = (), most: int = 6
) -> pd.DataFrame:
    """`transfer_curves` of a few sites over the range of resonance, preferring those with an H/V curve."""
    resonant = points[points["sh_f0"].notna()]
    preferred = resonant[resonant["id"].isin(list(measured))]
    ordered = (preferred if len(preferred) else resonant).sort_values("sh_f0")
    shown = ordered.iloc[np.linspace(0, len(ordered) - 1, min(most, len(ordered))).round().astype(int)]
    if shown.empty:
        return pd.DataFrame({"id": []})
    curves = transfer_curves(shown if "used" in shown else None, layout)
    return curves[curves["id"].isin(shown["id"])]


def _warn_of_lone_models(layout: GroundLayout) -> None:
    for profile in layout.profiles:
        if len(profile.models) >= 10 and profile.weights(averaged=True).max() > 0.5:
            layout.progress.warn(
                f"One of the {len(profile.models):,} models of {profile.name} takes most of the weight, so "
                "the spread understates the uncertainty. To weigh the models alike, set the exponent of "
                "the weights to 0."
            )
