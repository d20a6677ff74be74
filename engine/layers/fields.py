"""Adding results to a layer, beside the user's own columns."""

from __future__ import annotations

from collections.abc import Iterable

from geopandas import GeoDataFrame

from ..core.progress import Progress


def set_aside(frame: GeoDataFrame, fields: Iterable[str], progress: Progress) -> GeoDataFrame:
    """Rename the user's columns that results of these names would replace. Layers ignore letter case."""
    wanted, taken = set(fields), {str(name).lower() for name in frame.columns}
    renamed = {}
    for name in frame.columns:
        if str(name).lower() in wanted:
            renamed[name] = f"{name}_input"
            while renamed[name].lower() in taken:
                renamed[name] += "_"
            taken.add(renamed[name].lower())
            progress.info(f"The field {name} is kept as {renamed[name]}, because a result has its name.")
    return frame.rename(columns=renamed)
