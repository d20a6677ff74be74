"""Adding results to a layer, beside the user's own columns."""

from __future__ import annotations

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from ..catalogue.fields import FIELD_SETS, FieldSet
from ..core.progress import Progress


def has_fields(frame: pd.DataFrame, fields: FieldSet) -> bool:
    """Whether this step has been run on the layer."""
    return set(fields.always) <= set(frame.columns)


def without_fields(frame: GeoDataFrame, fields: FieldSet) -> GeoDataFrame:
    """The layer without this step's earlier results, if it has them."""
    return frame.drop(columns=_members(frame, fields) - {"used"})


def _members(frame: pd.DataFrame, fields: FieldSet) -> set[str]:
    patterns = (*fields.always, *fields.sometimes) if has_fields(frame, fields) else ()
    return {name for name in frame.columns if any(fnmatchcase(str(name), each) for each in patterns)}


def add_fields(frame: GeoDataFrame, fields: Mapping[str, Any], progress: Progress) -> GeoDataFrame:
    """A copy with these fields. They replace an earlier run's; a user's column is kept as NAME_input.

    Names are compared without letter case, as GeoPackage does.

    >>> list(add_fields(pd.DataFrame({"Depth": [5]}), {"depth": [7]}, Progress()))
    ['Depth_input', 'depth']
    """
    ours = set().union(*(_members(frame, known) for known in FIELD_SETS))
    taken = {str(name).lower() for name in (*frame.columns, *fields)}
    renamed = {}
    for name in frame.columns:
        if str(name).lower() not in fields or name in ours:
            continue
        if name in fields and (frame[name].isna().all() or _same(frame[name], fields[name])):
            continue
        renamed[name] = f"{name}_input"
        while renamed[name].lower() in taken:
            renamed[name] += "_"
        taken.add(renamed[name].lower())
        progress.info(f"The field {name} is kept as {renamed[name]}, because a result has its name.")
    return frame.rename(columns=renamed).assign(**fields)


def _same(column: pd.Series, values: Any) -> bool:
    return column.astype(object).equals(pd.Series(values, column.index, dtype=object))
