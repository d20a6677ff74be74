"""Linear 1-D SH amplification at stations, at profiles and on rasters."""

from __future__ import annotations

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ..depth.relation import Z90
from ..ground.measures import amplification_labels, amplification_measure
from ..ground.settings import AmplificationSettings, ColumnSettings, ProfileSettings
from ..ground.sh import lognormal_statistics, transfer_function
from ..ground.sources import Measure, ProfileSource
from ..mapping.grid import Raster
from ..progress import Progress
from ..wording import listing
from .ground_layout import NOWHERE, Ground, GroundLayout
from .ground_values import at_cells, at_points, places_of, source_names, with_depth, with_fields

BOUNDS = ("", "_p05", "_p95")
CURVE_FREQUENCIES = np.geomspace(0.1, 30, 300)
# A column whose first peak is further than this from the measured one does not explain the site.
_RESONANCE_MISMATCH = 1.3


def amplification_points(
    stations: GeoDataFrame | None,
    ground: Ground,
    settings: AmplificationSettings | None = None,
    column: ColumnSettings | None = None,
    *,
    profiles: ProfileSettings | None = None,
    zones: GeoDataFrame | None = None,
    zone_field: str | None = None,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """The stations, or with None a row for each profile, with amplifications and their 90% bounds.

    `sh_f0` is the column's first resonance, `ground_model` names its velocities, and `amplification_note`
    says what was assumed.
    """
    settings = settings or AmplificationSettings()
    layout = GroundLayout(ground, column, profiles, zones, zone_field, progress)
    layout.progress.info(layout.response_note())
    points, values, sources = at_points(stations, layout, amplification_measure(settings, with_f0=True))
    fields = {
        name + suffix: values[bound, index]
        for index, name in enumerate(amplification_labels(settings))
        for bound, suffix in enumerate(BOUNDS)
    }
    fields["sh_f0"] = values[0, -1]
    fields["ground_model"] = source_names(layout, sources)
    fields["amplification_note"] = np.where(sources == NOWHERE, np.array(None), layout.response_note())
    _warn_of_doubts(points, values[0, -1], sources != NOWHERE, layout)
    return with_fields(points, fields, "amplification_note", layout)


def _warn_of_doubts(
    points: GeoDataFrame, resonance: np.ndarray, served: np.ndarray, layout: GroundLayout
) -> None:
    covered = served & (pd.to_numeric(points["depth"], errors="coerce") > 0 if "depth" in points else True)
    if (silent := covered & np.isnan(resonance)).any():
        layout.progress.warn(
            f"The column has no resonance at {listing(points['id'][silent], 'site')}: its cover is about as "
            "stiff as its bedrock. Check the Vs of the bedrock."
        )
    if "used" in points:
        mismatch = np.abs(np.log(resonance / points["f0"].astype(float).where(points["used"])))
        if (apart := mismatch > np.log(_RESONANCE_MISMATCH)).any():
            layout.progress.warn(
                "The column resonates over 30% away from the measured f0 at "
                f"{listing(points['id'][apart], 'station')}. "
                "Its depth or velocities do not fit there."
            )


def amplification_rasters(
    depth: Raster,
    ground: Ground,
    settings: AmplificationSettings | None = None,
    column: ColumnSettings | None = None,
    *,
    lower: Raster | None = None,
    upper: Raster | None = None,
    shallow: Raster | None = None,
    profiles: ProfileSettings | None = None,
    zones: GeoDataFrame | None = None,
    zone_field: str | None = None,
    stations: GeoDataFrame | None = None,
    progress: Progress | None = None,
) -> dict[str, Raster]:
    """Each amplification and its bounds, by file stem. `lower` and `upper` are the depth's bounds."""
    settings = settings or AmplificationSettings()
    layout = GroundLayout(ground, column, profiles, zones, zone_field, progress)
    values = at_cells(depth, (lower, upper, shallow), layout, amplification_measure(settings), stations)
    rasters = {}
    for index, (name, label) in enumerate(amplification_labels(settings).items()):
        for bound, suffix in enumerate(BOUNDS):
            tags = {"note": layout.response_note(), "source": layout.origin, "spectrum": label}
            rasters[name + suffix] = depth.with_values(
                values[bound, index], "amplification" + suffix, "", **tags
            )
    return rasters


def transfer_curves(
    stations: GeoDataFrame | None,
    ground: Ground,
    column: ColumnSettings | None = None,
    *,
    frequencies: np.ndarray = CURVE_FREQUENCIES,
    profiles: ProfileSettings | None = None,
    zones: GeoDataFrame | None = None,
    zone_field: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The transfer function of each station or profile: `id frequency amplification spread`.

    For an ensemble these are the weighted mean and the factor of one standard deviation (Adly et al. 2017,
    eqs. 3 and 4); `spread` is otherwise NaN.
    """
    layout = GroundLayout(ground, column, profiles, zones, zone_field, progress)
    curves: list[tuple[str, np.ndarray, np.ndarray]] = []
    unknown = np.full(len(frequencies), np.nan)
    if stations is None:
        measure = Measure((), lambda batch: np.abs(transfer_function(batch, frequencies)).T, True, 0)
        for profile in layout.profiles:
            layout.progress.check()
            mean, _, high = profile.assess_own(measure)
            curves.append(
                (profile.name, mean, (high / mean) ** (1 / Z90) if len(profile.models) > 1 else unknown)
            )
    else:
        stations = with_depth(stations, layout)
        places, sources = places_of(stations, layout)
        for start in range(0, len(stations), 200):
            layout.progress.update(start / len(stations))
            for index in set(sources[start : start + 200]) - {NOWHERE}:
                rows, source = (
                    start + np.flatnonzero(sources[start : start + 200] == index),
                    layout.sources[index],
                )
                if isinstance(source, ProfileSource):
                    batches = [source.columns(places.take(rows), model) for model in source.members[0]]
                    weights = source.members[1]
                else:
                    batches, weights = [source.columns(places.take(rows))], np.ones(1)
                amplitudes = np.abs([transfer_function(batch, frequencies) for batch in batches])
                means, spreads = lognormal_statistics(amplitudes, weights)
                curves += zip(
                    stations["id"].iloc[rows], means, spreads if len(batches) > 1 else spreads * np.nan
                )
    return pd.DataFrame(
        {
            "id": np.repeat(np.array([name for name, _, _ in curves], dtype=object), len(frequencies)),
            "frequency": np.tile(frequencies, len(curves)),
            "amplification": np.ravel([mean for _, mean, _ in curves]),
            "spread": np.ravel([spread for _, _, spread in curves]),
        }
    )
