"""The geological zone of each point and polygon."""

from __future__ import annotations

import pandas as pd
from geopandas import GeoDataFrame

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..depth.calibration import zone_name
from ..formats.tables import Table
from ..mapping.polygons import named_polygons, zones_at
from .fields import add_fields


def with_zones(
    points: GeoDataFrame, polygons: GeoDataFrame | None, progress: Progress, field: str | None = None
) -> GeoDataFrame:
    """A copy whose `zone` names the polygon that contains each point, if there are polygons."""
    if polygons is None:
        return points.copy()
    areas = named_polygons(polygons.to_crs(points.crs), zone_labels(polygons, field), progress)
    zones = pd.Series(zones_at(points.geometry, areas, progress), index=points.index, dtype=object)
    return add_fields(points, {"zone": zones}, progress)


def zone_labels(polygons: GeoDataFrame, field: str | None = None) -> list[str]:
    """The zone of each polygon, from this field or from one whose name says that it contains zones."""
    table = Table.from_frame(polygons, "The zone layer")
    role = field or next((role for role in ("zone", "name") if table.has(role)), None)
    column = field if field in polygons.columns else role and table.find(role)
    if column is None:
        fields = listing(name for name in polygons.columns if name != polygons.geometry.name)
        raise InputError(
            f"The zone layer has no field {field or 'zone'}. Choose the one that names zones: {fields}."
        )
    return [zone_name(value) for value in polygons[column]]
