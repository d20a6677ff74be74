"""Average shear-wave velocities and site classes at stations, at profiles and on rasters."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from geopandas import GeoDataFrame

from ...catalogue.products import BOUNDS
from ...catalogue.site_codes import CODES
from ...core.wording import listing
from ...ground.settings import SiteClassSettings
from ...ground.site_class import class_letters, class_numbers
from ...layers.fields import add_fields
from ...layers.ground_layout import GroundLayout
from ...mapping.grid import Raster
from ...site.measures import velocity_measure
from .values import at_cells, at_points, layout_note, raster_tags, source_names


def _state_origin(layout: GroundLayout) -> None:
    if layout.town and layout.town.is_inferred:
        layout.progress.warn(
            "Vs30 and site classes are inferred from f0 and depth, not measured. They guide where to "
            "measure, and do not replace a measurement for design."
        )


def site_class_points(
    stations: GeoDataFrame | None, layout: GroundLayout, settings: SiteClassSettings
) -> GeoDataFrame:
    """The stations, or with None a row for each profile, with Vs10 to Vs100 and the class by each code.

    The class is the most probable one, except that a measured column has its own.
    """
    _state_origin(layout)
    measure = velocity_measure(tuple(CODES))
    found = at_points(stations, layout, measure)
    fields = dict(found.response.details)
    fields["vs30_p05"], fields["vs30_p95"] = found.response.values[1:, 0]
    classes = {}
    for code, chances in measure.by_code(np.nan_to_num(found.response.chances)).items():
        own = class_numbers(code, fields["vs30"], fields["depth_800"], fields["vs_eq"])
        numbers = np.where(found.origins == "measured", own, chances.argmax(axis=0))
        classes[f"class_{code}"] = class_letters(code)[numbers]
        if code == settings.site_code:
            probability = np.where(numbers > 0, np.take_along_axis(chances, numbers[None], 0)[0], np.nan)
    fields.update(site_class=classes[f"class_{settings.site_code}"], class_probability=probability, **classes)
    fields["ground_model"], fields["vs30_source"] = source_names(layout, found.sources), found.origins
    if (too_soft := (fields["vs_eq"] < 100) & ~(fields["depth_800"] <= 3)).any():
        layout.progress.warn(
            f"Vs averages under 100 m/s at {listing(found.points['id'][too_soft], 'site')}. NTC 2018 has "
            "no class for that, and the other codes also ask for a site-specific study."
        )
    return add_fields(found.points, fields, layout.progress)


def site_class_rasters(
    depths: Mapping[str, Raster],
    layout: GroundLayout,
    settings: SiteClassSettings,
    stations: GeoDataFrame | None,
) -> dict[str, Raster]:
    """`vs30` with its bounds; `site_class`, the most probable class, from 1 for A; and its probability."""
    code, depth = settings.site_code, depths["depth"]
    _state_origin(layout)
    values, chances, _ = at_cells(depths, layout, velocity_measure((code,)), stations)
    numbers, tags = np.nan_to_num(chances).argmax(axis=0), raster_tags(layout, layout_note(layout, "rock_vs"))
    rasters = {
        f"vs30{ending}": depth.with_values(
            own[0], "vs30", "m/s", **tags, **({"bound": ending[1:]} if ending else {})
        )
        for ending, own in zip(BOUNDS, values)
    }
    for stem, quantity, own in (
        ("site_class", CODES[code].quantity, numbers),
        ("class_probability", "class_probability", chances.max(axis=0)),
    ):
        rasters[stem] = depth.with_values(np.where(numbers > 0, own, np.nan), quantity, "", code=code, **tags)
    return rasters
