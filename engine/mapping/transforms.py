"""Scales on which skewed values, such as depths from 0 to 1,600 m, vary about evenly."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from .observations import Floats, Observations

# With zeros among the values, this share of the median of the others is added first.
_SHIFT = 0.25
_LARGEST_EXPONENT = 70.0  # keeps single precision finite


@dataclass(frozen=True)
class Transform:
    """y = z, √(z + shift) or ln(z + shift). Each is monotonic, so quantiles transform back exactly.

    >>> Transform("sqrt", 1.0).backward(Transform("sqrt", 1.0).forward(np.array([0.0, 8.0]))).tolist()
    [0.0, 8.0]
    """

    kind: str = "none"
    shift: float = 0.0
    #: Above this value the logarithm gives way to its tangent. Data say nothing of the scale beyond their
    #: largest value, and an exponential tail would put upper bounds at many times that.
    straight_above: float = math.inf

    @classmethod
    def suited_to(cls, kind: str, values: Floats) -> Transform:
        if kind == "none" or values.min() > 0:
            return cls(kind)
        if values.min() < 0:
            raise InputError(
                f"The transform {kind} needs values that are not negative, and the minimum is "
                f"{values.min():g}. Set the transform to none or auto."
            )
        typical = np.median(values[values > 0]) if values.max() > 0 else 1.0
        return cls(kind, float(f"{_SHIFT * typical:.2g}"))

    def forward(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.kind == "none":
            return values
        if self.kind == "sqrt":
            return np.sqrt(values + self.shift)
        curved = np.minimum(values, self.straight_above)
        return np.log(curved + self.shift) + (values - curved) / (self.straight_above + self.shift)

    def backward(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.kind == "none":
            return values.copy()
        if self.kind == "log":
            curved = np.minimum(values, min(math.log(self.straight_above + self.shift), _LARGEST_EXPONENT))
            return np.exp(curved) * (1 + (values - curved)) - self.shift
        return np.maximum(values, 0) ** 2 - self.shift

    def slope(self, values: Floats) -> Floats:
        """dy/dz at these untransformed values."""
        if self.kind == "none":
            return np.ones_like(values)
        if self.kind == "sqrt":
            return 0.5 / np.sqrt(values + self.shift)
        return 1 / (np.minimum(values, self.straight_above) + self.shift)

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
