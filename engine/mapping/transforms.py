"""Scales on which skewed values, such as depths from 0 to 1,600 m, vary about evenly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .observations import Floats, Observations

# With zeros among the values, this share of the median of the others is added first.
_SHIFT = 0.25
_LARGEST_EXPONENT = 80.0


@dataclass(frozen=True)
class Transform:
    """y = z, √(z + shift) or ln(z + shift). Each is monotonic, so quantiles transform back exactly.

    >>> Transform("sqrt", 1.0).backward(Transform("sqrt", 1.0).forward(np.array([0.0, 8.0]))).tolist()
    [0.0, 8.0]
    """

    kind: str = "none"
    shift: float = 0.0

    @classmethod
    def suited_to(cls, kind: str, values: Floats) -> Transform:
        if kind == "none" or values.min() > 0:
            return cls(kind)
        if values.min() < 0:
            raise InputError(
                f"The transform {kind} needs values that are not negative, and the least is "
                f"{values.min():g}. Set the transform to none or auto."
            )
        typical = np.median(values[values > 0]) if values.max() > 0 else 1.0
        return cls(kind, float(f"{_SHIFT * typical:.2g}"))

    def forward(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.kind == "none":
            return values
        return np.log(values + self.shift) if self.kind == "log" else np.sqrt(values + self.shift)

    def backward(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.kind == "none":
            return values.copy()
        if self.kind == "log":
            return np.exp(np.minimum(values, _LARGEST_EXPONENT)) - self.shift
        return np.maximum(values, 0) ** 2 - self.shift

    def slope(self, values: Floats) -> Floats:
        """dy/dz at these untransformed values."""
        if self.kind == "none":
            return np.ones_like(values)
        return 1 / (values + self.shift) if self.kind == "log" else 0.5 / np.sqrt(values + self.shift)

    def apply(self, points: Observations) -> Observations:
        """The points on this scale, their errors carried to first order."""
        slope = self.slope(points.value)
        return replace(
            points,
            value=self.forward(points.value),
            error=points.error * slope,
            common=points.common * slope[:, None],
        )

    def formula(self, symbol: str = "value") -> str:
        inner = f"{symbol} + {self.shift:g}" if self.shift else symbol
        return {"none": symbol, "sqrt": f"√({inner})", "log": f"ln({inner})"}[self.kind]
