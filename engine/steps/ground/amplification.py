"""Linear 1-D SH amplification at stations, at profiles and on rasters."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...catalogue.products import BOUNDS
from ...core.wording import listing
from ...depth.relation import Z90
from ...ground.settings import AmplificationSettings
from ...ground.sh import transfer_function
from ...layers.fields import add_fields
from ...layers.ground_layout import NOWHERE, GroundLayout
from ...mapping.grid import Raster
from ...site.measures import amplification_labels, amplification_measure
from ...site.sources import Measure
from .values import at_cells, at_points, source_names

CURVE_FREQUENCIES = np.geomspace(0.1, 30, 300)
# A column whose first peak is further than this from the measured one does not explain the site.
_RESONANCE_MISMATCH = 1.3


def amplification_points(
    stations: GeoDataFrame | None, layout: GroundLayout, settings: AmplificationSettings
) -> GeoDataFrame:
    """The stations, or with None a row for each profile, with amplifications and their 90% bounds.

    `sh_f0` is the column's first resonance, `ground_model` names its velocities, and `amplification_note`
    says what was assumed.
    """
    layout.progress.info(layout.response_note())
    _warn_of_lone_models(layout)
    points, values, sources = at_points(stations, layout, amplification_measure(settings, with_f0=True))
    fields = {
        name + suffix: values[bound, index]
        for index, name in enumerate(amplification_labels(settings))
        for bound, suffix in enumerate(BOUNDS)
    }
    if stations is None:
        fields["amplification_spread"] = _spread(values, layout, sources)[0]
    fields["sh_f0"] = values[0, -1]
    fields["ground_model"] = source_names(layout, sources)
    fields["amplification_note"] = np.where(sources == NOWHERE, np.array(None), layout.response_note())
    _warn_of_poor_fit(points, values[0, -1], sources != NOWHERE, layout)
    return add_fields(points, fields, layout.progress)


def _warn_of_poor_fit(
    points: GeoDataFrame, resonance: np.ndarray, served: np.ndarray, layout: GroundLayout
) -> None:
    covered = served & (pd.to_numeric(points["depth"], errors="coerce") > 0 if "depth" in points else True)
    if (silent := covered & np.isnan(resonance)).any():
        layout.progress.warn(
            f"The column has no resonance at {listing(points['id'][silent], 'site')}: "
            "its cover is about as stiff as its bedrock. Check the Vs of the bedrock."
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
    _warn_of_lone_models(layout)
    values = at_cells(depths, layout, amplification_measure(settings), stations)
    rasters = {}
    for index, (name, label) in enumerate(amplification_labels(settings).items()):
        for bound, suffix in enumerate(BOUNDS):
            tags = {"note": layout.response_note(), "source": layout.origin, "spectrum": label}
            rasters[name + suffix] = depths["depth"].with_values(
                values[bound, index], "amplification" + suffix, "", **tags
            )
    return rasters


def transfer_curves(
    stations: GeoDataFrame | None, layout: GroundLayout, frequencies: np.ndarray = CURVE_FREQUENCIES
) -> pd.DataFrame:
    """The transfer function of each station or profile: `id frequency amplification spread`.

    For an ensemble these are the weighted mean and the factor of one standard deviation (Adly et al. 2017,
    eqs. 3 and 4); `spread` is otherwise NaN.
    """
    measure = Measure(
        tuple(map(str, frequencies)), lambda batch: np.abs(transfer_function(batch, frequencies)).T, True, 30
    )
    points, values, sources = at_points(stations, layout, measure, depth_bounds=False)
    served = sources != NOWHERE
    return pd.DataFrame(
        {
            "id": np.repeat(points["id"].to_numpy()[served], len(frequencies)),
            "frequency": np.tile(frequencies, served.sum()),
            "amplification": values[0].T[served].ravel(),
            "spread": _spread(values, layout, sources).T[served].ravel(),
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


def _spread(values: np.ndarray, layout: GroundLayout, sources: np.ndarray) -> np.ndarray:
    """The factor of one standard deviation, from bounds that carry nothing but an ensemble's spread."""
    ensembles = [index for index, source in enumerate(layout.profiles) if len(source.models) > 1]
    return np.where(np.isin(sources, ensembles), (values[2] / values[0]) ** (1 / Z90), np.nan)


def _warn_of_lone_models(layout: GroundLayout) -> None:
    for source in layout.profiles:
        if len(source.models) >= 10 and source.weights(averaged=True).max() > 0.5:
            layout.progress.warn(
                f"One of the {len(source.models):,} models of {source.name} takes most of the weight, so the "
                "spread understates the uncertainty. To weight the models equally, set the exponent of the "
                "weights to 0."
            )
