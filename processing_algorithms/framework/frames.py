"""Converting between plain features and the engine's tables. Runs in the engine's thread."""

from __future__ import annotations

from typing import Any

import pandas as pd
from geopandas import GeoDataFrame
from shapely import wkb

from ...engine.formats.tables import Table
from ...engine.formats.tables.cells import text_of
from ...engine.formats.tables.writing import distinct_names, guard_formula
from .features import Features

_KINDS = {"floating": "float", "mixed-integer-float": "float", "integer": "integer", "boolean": "flag"}


def to_table(features: Features, source: str, **others: Any) -> Table:
    index = pd.RangeIndex(len(features))
    cells = {name: pd.Series(column, dtype=object) for name, column in zip(features.names, features.columns)}
    geometry = [wkb.loads(shape) if shape else None for shape in features.shapes or ()]
    frame = pd.DataFrame(cells, index=index).infer_objects()
    drawn = geometry if any(shape is not None for shape in geometry) else None
    return Table(source, frame, range(1, len(index) + 1), drawn, features.crs, **others)


def to_features(frame: pd.DataFrame, for_spreadsheet: bool) -> Features:
    """The frame with NaN as NULL. `for_spreadsheet` guards text that would be taken for a formula."""
    spatial = isinstance(frame, GeoDataFrame)
    plain = pd.DataFrame(frame.drop(columns=frame.geometry.name)) if spatial else frame
    kinds, columns = [], []
    for name in plain.columns:
        kind = _KINDS.get(pd.api.types.infer_dtype(plain[name]), "text")
        convert: Any = {"float": float, "integer": int, "flag": bool, "text": text_of}[kind]
        values = [
            None if missing else convert(value)
            for value, missing in zip(plain[name].tolist(), plain[name].isna())
        ]
        kinds.append(kind)
        columns.append(
            [guard_formula(value) for value in values] if for_spreadsheet and kind == "text" else values
        )
    names = distinct_names(map(str, plain.columns))
    if not spatial:
        return Features(names, columns, None, None, tuple(kinds))
    types = set(frame.geom_type.dropna()) or {"Point"}
    code = frame.crs.to_authority(min_confidence=90) if frame.crs else None
    crs = ":".join(code) if code else f"WKT:{frame.crs.to_wkt()}" if frame.crs else None
    shapes = [None if shape is None or shape.is_empty else shape.wkb for shape in frame.geometry]
    return Features(
        names, columns, shapes, crs, tuple(kinds), max(types, key=lambda kind: kind.startswith("Multi"))
    )
