"""calibration.json: the pooled relation at the top level, and those of zones under `zones`."""

from __future__ import annotations

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, check_version
from ..depth.calibration import Calibration
from ..depth.laws import velocity_to_power
from ..depth.relation import FORMS, Relation, Scatter
from .atomic import write_text

FORMAT_VERSION = 1
MAX_BYTES = 10_000_000

_REMEDY = "Give the calibration.json that the calibration step wrote, or run that step again."


def write_calibration(path: str | Path, calibration: Calibration) -> None:
    write_text(
        path,
        json.dumps(calibration_to_dict(calibration), indent=2, ensure_ascii=False, allow_nan=False) + "\n",
    )


def read_calibration(path: str | Path) -> Calibration:
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path.name} is over {MAX_BYTES // 10**6} MB, too large for a calibration. {_REMEDY}"
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"The calibration {path} cannot be read: {error.strerror}. {_REMEDY}") from error
    try:
        values = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON, or is truncated ({error}). {_REMEDY}") from error
    return calibration_from_dict(values, path.name)


def calibration_to_dict(calibration: Calibration) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "method": calibration.method,
        "origin": calibration.origin,
        "source": calibration.source,
        "spectral_ratio": calibration.ratio,
        **_relation_to_dict(calibration.pooled),
        "zones": {name: _relation_to_dict(relation) for name, relation in calibration.zones.items()},
    }


def calibration_from_dict(values: Any, name: str = "The calibration") -> Calibration:
    version = values.get("format_version") if isinstance(values, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{name} has no format_version, so it is not a Microzone calibration. {_REMEDY}")
    check_version(name, version, FORMAT_VERSION)
    try:
        return Calibration(
            pooled=_relation_from_dict(values),
            method=str(values["method"]),
            origin=_choice(values, "origin", ("fitted", "published", "assumed")),
            source=str(values["source"]),
            zones={zone: _relation_from_dict(relation) for zone, relation in values["zones"].items()},
            ratio=_choice(values, "spectral_ratio", ("hv", "sr")),
        )
    except KeyError as error:
        raise InputError(f"{name} lacks the key {error}. {_REMEDY}") from error
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"{name} is damaged: {error}. {_REMEDY}") from error


def _relation_to_dict(relation: Relation) -> dict[str, Any]:
    # Whatever the form, a and b are good for h = a·f0^b in a spreadsheet.
    power = relation.as_power_law()
    return {
        "form": relation.form,
        "a": power.a,
        "b": power.b,
        "a_std": power.a_std,
        "b_std": power.b_std,
        "formal_errors": relation.formal_errors and list(relation.formal_errors),
        "b_is_fixed": relation.b_is_fixed,
        "v0": relation.v0,
        "x": relation.x,
        "wave_fitted": relation.velocity_law is not None,
        "n": relation.n,
        "f0_min": relation.f0_range and relation.f0_range[0],
        "f0_max": relation.f0_range and relation.f0_range[1],
        "depth_min": relation.depth_range and relation.depth_range[0],
        "depth_max": relation.depth_range and relation.depth_range[1],
        "loo_rmse": relation.loo_rmse,
        "loo_log_rmse": relation.loo_log_rmse,
        "degrees_of_freedom": relation.freedom,
        "covariance": [list(row) for row in relation.covariance],
        "scatter": {**dataclasses.asdict(relation.scatter), "limits": list(relation.scatter.limits)},
        "curve": [list(point) for point in relation.curve],
    }


def _relation_from_dict(values: dict[str, Any]) -> Relation:
    form = _choice(values, "form", FORMS)
    a, b = _number(values["a"], "a", 1e-6), _number(values["b"], "b", -20, -0.05)
    law = None
    if form == "traveltime" or values["wave_fitted"]:
        law = _number(values["v0"], "v0", 1e-3), _number(values["x"], "x", -19, 0.95)
        if form == "traveltime":
            (a, b), law = velocity_to_power(*law), None
    scatter = values["scatter"]
    return Relation(
        a,
        b,
        Scatter(
            relative=_number(scatter["relative"], "scatter", 0, 100),
            decay=_number(scatter["decay"], "decay", 0, 2),
            pivot=_number(scatter["pivot"], "pivot", 1e-9),
            limits=_range(scatter["limits"], "limits"),
            f0_weight=_number(scatter["f0_weight"], "f0_weight", 0),
            typical_f0_error=_number(scatter["typical_f0_error"], "typical_f0_error", 0),
        ),
        covariance=_covariance(values["covariance"]),
        form=form,
        curve=_curve(values["curve"]) if form == "curve" else (),
        velocity_law=law,
        n=int(_number(values["n"], "n", 0)),
        freedom=_optional(values, "degrees_of_freedom", 1),
        f0_range=_optional_range(values, "f0"),
        depth_range=_optional_range(values, "depth"),
        loo_rmse=_optional(values, "loo_rmse", 0, math.inf),
        loo_log_rmse=_optional(values, "loo_log_rmse", 0),
        formal_errors=None
        if values["formal_errors"] is None
        else _pair(values["formal_errors"], "formal_errors", 0),
        b_is_fixed=bool(values["b_is_fixed"]),
    )


def _number(value: Any, key: str, low: float = -1e12, high: float = 1e12) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not low <= value <= high:
        raise ValueError(f"{key} cannot be {str(value)[:40]}")
    return float(value)


def _optional(values: dict[str, Any], key: str, low: float, high: float = 1e12) -> float | None:
    return None if values[key] is None else _number(values[key], key, low, high)


def _pair(value: Any, key: str, low: float = -1e12) -> tuple[float, float]:
    first, second = value
    return _number(first, key, low), _number(second, key, low)


def _range(value: Any, key: str) -> tuple[float, float]:
    low, high = _pair(value, key, 1e-9)
    if low > high:
        raise ValueError(f"{key} is reversed")
    return low, high


def _optional_range(values: dict[str, Any], quantity: str) -> tuple[float, float] | None:
    limits = [values[f"{quantity}_min"], values[f"{quantity}_max"]]
    return None if limits == [None, None] else _range(limits, f"the range of {quantity}")


def _choice(values: dict[str, Any], key: str, choices: tuple[str, ...]) -> str:
    if values[key] not in choices:
        raise ValueError(f"{key} must be one of {', '.join(choices)}")
    return values[key]


def _covariance(value: Any) -> tuple[tuple[float, float], tuple[float, float]]:
    (aa, ab), (ba, bb) = (_pair(row, "covariance") for row in value)
    if min(aa, bb) < 0 or ab != ba or ab**2 > aa * bb * (1 + 1e-6) + 1e-20:
        raise ValueError("covariance is not a covariance matrix")
    return (aa, ab), (ab, bb)


def _curve(value: Any) -> tuple[tuple[float, float], ...]:
    curve = tuple(_pair(point, "curve", 1e-9) for point in value)
    if len(curve) < 2 or not (np.diff(curve, axis=0) * (1, -1) > 0).all():
        raise ValueError("curve needs two or more points whose depth falls as f0 rises")
    return curve
