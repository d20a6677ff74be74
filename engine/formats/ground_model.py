"""A ground model as one JSON file. It holds the covariances themselves, so later priors cannot change it."""

from __future__ import annotations

import base64
import json
import math
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, check_version
from ..mapping.barriers import Barriers
from ..mapping.grid import MAX_CELLS, Grid, Raster
from ..site.field import Component, Locations, Readings, VelocityField
from ..site.lattice import Lattice
from ..site.model import GroundModel, Places, Soundings, Zoning
from ..site.priors import Materials
from . import atomic
from .calibration import calibration_from_dict, calibration_to_dict

FORMAT_VERSION = 1
FILE_NAME = "ground_model.json"
_KIND = "Microzone ground model"
_TYPES = ("<f8", "<i8", "<u2", "|b1")
# A map's value v is stored as 1 + ln(1 + v/_UNIT)/_STEP in 16 bits, and 0 for none: to about 0.01%.
_UNIT, _STEP = 0.1, 2e-4


def is_ground_model(path: str | Path) -> bool:
    try:
        with Path(path).open("rb") as file:
            return _KIND.encode() in file.read(200)
    except OSError:
        return False


def write_ground_model(path: str | Path, model: GroundModel) -> None:
    velocities = model.velocities
    content = {
        "kind": _KIND,
        "format_version": FORMAT_VERSION,
        "basis": model.basis,
        "crs": model.crs,
        "calibration": model.calibration and calibration_to_dict(model.calibration),
        "follows_relation": model.follows_relation,
        "f0_error": model.f0_error,
        "lattice": vars(model.lattice),
        "trends": model.trends,
        "materials": vars(model.materials),
        # JSON has no infinity.
        "components": [{**vars(each), "length": min(each.length, 1e300)} for each in velocities.components],
        "readings": vars(velocities.readings),
        "barriers": [velocities.barriers.start, velocities.barriers.end, velocities.barriers.tips],
        "hidden_shape": model.hidden_shape,
        "soundings": model.soundings,
        "zoning": model.zoning,
        "grid": asdict(model.maps["depth"].grid) if model.maps else None,
        "maps": {
            name: [_packed(own.values), own.quantity, own.unit, dict(own.tags)]
            for name, own in model.maps.items()
        },
    }
    atomic.write_text(path, json.dumps(content, default=_encoded, indent=1, allow_nan=False) + "\n")


def read_ground_model(path: str | Path) -> GroundModel:
    remedy = "Give the output of the ground model algorithm, or the ground_model.json of a study."
    if not is_ground_model(path):
        raise InputError(f"{path} is not a ground model, or cannot be opened. {remedy}")
    try:
        content = json.loads(Path(path).read_bytes(), object_hook=_decoded)
        check_version(path, content["format_version"], FORMAT_VERSION)
        model = _model(content)
        # Arrays that do not belong together show at the first use.
        model.draws(Places.at(np.zeros((1, 2)), len(model.zoning.names), depth=30.0), 4)
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        zlib.error,
    ) as error:
        raise InputError(f"{path} is damaged ({type(error).__name__}). {remedy}") from None
    return model


def _model(content: dict[str, Any]) -> GroundModel:
    components = [Component(**each) for each in content["components"]]
    readings = Readings(**{**content["readings"], "sites": Locations(*content["readings"]["sites"])})
    names, outlines, points = content["zoning"]
    return GroundModel(
        Lattice(**content["lattice"]),
        content["trends"],
        VelocityField(
            [replace(each, length=math.inf) if each.length >= 1e300 else each for each in components],
            readings,
            Barriers(*content["barriers"]),
        ),
        Materials(**content["materials"]),
        f0_error=content["f0_error"],
        calibration=content["calibration"] and calibration_from_dict(content["calibration"]),
        follows_relation=content["follows_relation"],
        hidden_shape=content["hidden_shape"],
        soundings=content["soundings"] and Soundings(*map(np.asarray, content["soundings"])),
        zoning=Zoning(tuple(names), tuple(outlines), Locations(*points)),
        crs=content["crs"],
        maps={
            name: Raster(Grid(**content["grid"]), _unpacked(own[0]), *own[1:])
            for name, own in content["maps"].items()
        },
        basis=content["basis"],
    )


def _packed(values: np.ndarray) -> np.ndarray:
    """Differences along each row, which compress well."""
    codes = np.nan_to_num(np.rint(np.log1p(np.maximum(values, 0) / _UNIT) / _STEP) + 1)
    return np.diff(np.minimum(codes, 65_535).astype("<u2"), prepend=np.uint16(0))


def _unpacked(steps: np.ndarray) -> np.ndarray:
    codes = np.cumsum(steps, axis=1, dtype=np.uint16)
    return np.where(codes > 0, _UNIT * np.expm1((codes - np.float32(1)) * _STEP), np.nan).astype(np.float32)


def _encoded(array: np.ndarray) -> Any:
    if array.dtype.kind in "OU":
        return array.tolist()
    array = array.astype({"f": "<f8", "i": "<i8"}.get(array.dtype.kind, array.dtype))
    data = base64.b64encode(zlib.compress(array.tobytes(), 3)).decode("ascii")
    return {"array": array.dtype.str, "shape": array.shape, "zlib_base64": data}


def _decoded(entry: dict[str, Any]) -> Any:
    if "zlib_base64" not in entry:
        return entry
    kind, size = np.dtype(_TYPES[_TYPES.index(entry["array"])]), math.prod(map(int, entry["shape"]))
    if not 0 <= size <= 2 * MAX_CELLS:
        raise ValueError(size)
    data = zlib.decompressobj().decompress(base64.b64decode(entry["zlib_base64"]), size * kind.itemsize + 1)
    return np.frombuffer(data, kind).reshape(entry["shape"])
