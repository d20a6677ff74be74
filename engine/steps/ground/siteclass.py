"""Average shear-wave velocities and site classes at stations, at profiles and on rasters."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from geopandas import GeoDataFrame

from ...core.wording import listing
from ...ground.settings import SITE_CODES, SiteClassSettings
from ...ground.site_class import LETTERS, class_numbers
from ...layers.fields import add_fields
from ...layers.ground_layout import NOWHERE, GroundLayout
from ...mapping.grid import Raster
from ...site.measures import velocity_measure
from .values import at_cells, at_points, source_names


def _state_origin(layout: GroundLayout) -> None:
    if layout.calibration:
        layout.progress.warn(
            "Vs30 and site classes are inferred from f0 and the depth relation, not measured. "
            "They guide where to measure, and do not replace a measurement for design."
        )


def site_class_points(
    stations: GeoDataFrame | None, layout: GroundLayout, settings: SiteClassSettings
) -> GeoDataFrame:
    """The stations, or with None a row for each profile, with Vs10 to Vs100 and the class by each code."""
    _state_origin(layout)
    measure = velocity_measure()
    points, values, sources = at_points(stations, layout, measure)
    fields = dict(zip(measure.names, values[0]))
    fields["vs30_p05"], fields["vs30_p95"] = values[1:, measure.names.index("vs30")]
    classes = {
        f"class_{code}": LETTERS[class_numbers(code, fields["vs30"], fields["depth_800"], fields["vs_eq"])]
        for code in SITE_CODES
    }
    fields.update(site_class=classes[f"class_{settings.site_code}"], **classes)
    fields["ground_model"] = source_names(layout, sources)
    fields["vs30_source"] = np.where(sources == NOWHERE, np.array(None), layout.origin)
    if (too_soft := (fields["vs_eq"] < 100) & ~(fields["depth_800"] <= 3)).any():
        layout.progress.warn(
            f"Vs averages under 100 m/s at {listing(points['id'][too_soft], 'site')}. "
            "NTC 2018 has no class for that, and the other codes also require a site-specific study."
        )
    return add_fields(points, fields, layout.progress)


def site_class_rasters(
    depths: Mapping[str, Raster],
    layout: GroundLayout,
    settings: SiteClassSettings,
    stations: GeoDataFrame | None,
) -> dict[str, Raster]:
    """`vs30`, `vs30_p05`, `vs30_p95` and `site_class`, in which 1 to 5 stand for A to E."""
    code = settings.site_code
    _state_origin(layout)
    values = at_cells(depths, layout, velocity_measure((30,)), stations)
    classes = np.full(depths["depth"].grid.shape, np.nan, dtype=np.float32)
    for start in range(0, len(classes), 128):
        vs30, vs_eq, substrate = values[0, :, start : start + 128]
        numbers = class_numbers(code, vs30, substrate, vs_eq)
        classes[start : start + 128] = np.where(numbers > 0, numbers, np.nan)
    tags = {"note": layout.velocity_note(), "source": layout.origin}
    return {
        "vs30": depths["depth"].with_values(values[0, 0].copy(), "vs30", "m/s", **tags),
        "vs30_p05": depths["depth"].with_values(values[1, 0].copy(), "vs30", "m/s", bound="p05", **tags),
        "vs30_p95": depths["depth"].with_values(values[2, 0].copy(), "vs30", "m/s", bound="p95", **tags),
        "site_class": depths["depth"].with_values(classes, "site_class", "", code=code, **tags),
    }
