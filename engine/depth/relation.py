"""One relation between resonance frequency and depth, with what is known of its error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..core.wording import to_error
from .laws import log_interpolate, positive, power_to_velocity, travel_time_depth, travel_time_frequency

#: A 90% interval spans this many standard deviations on each side.
Z90 = 1.6448536269514722

FORMS = ("power", "traveltime", "curve")

_USUAL_F0_RANGE = (0.5, 10.0)


@dataclass(frozen=True)
class Scatter:
    """How far one site's ln(depth) deviates from a relation.

    The variance is (relative·(h/pivot)^−decay)² + (f0_weight·b·σf/f0)². The second term is the error of f0.
    Its weight is below 1 where the boreholes show that the spread of f0 overstates that error.
    """

    relative: float
    decay: float = 0.0
    #: Depths in metres. `relative` applies at the pivot; the scatter is constant beyond the limits.
    pivot: float = 1.0
    limits: tuple[float, float] = (1.0, 1.0)
    f0_weight: float = 1.0
    #: σf/f0 of a site that states none.
    typical_f0_error: float = 0.0

    def at(self, depth: ArrayLike) -> np.ndarray:
        return (
            self.relative
            * (np.clip(np.asarray(depth, dtype=float), *self.limits) / self.pivot) ** -self.decay
        )


@dataclass(frozen=True)
class Relation:
    """Depth as a function of f0, whether fitted, published or assumed.

    `form` is `power` for h = a·f^b, `traveltime` for Vs = v0·(1+z)^x resonating at a quarter wavelength, and
    `curve` for a table of points. For `traveltime`, `a` and `b` are its limit at great depth: to show them to
    a user, take those of `as_power_law()`.

    >>> rhine = Relation(96, -1.388, Scatter(0.2))
    >>> round(float(rhine.depth(0.72))), round(float(rhine.frequency(96)), 3)
    (151, 1.0)
    """

    a: float
    b: float
    scatter: Scatter
    #: Of (ln a, b). This error is shared by every site, so it does not average away.
    covariance: tuple[tuple[float, float], tuple[float, float]] = ((0.0, 0.0), (0.0, 0.0))
    form: str = "power"
    #: (f0, depth) points of the form `curve`.
    curve: tuple[tuple[float, float], ...] = ()
    #: (v0, x) where it was fitted to a wave theory, and so does not follow from a and b.
    velocity_law: tuple[float, float] | None = None
    #: Boreholes behind the fit, and the degrees of freedom of its scatter; None where that is assumed.
    n: int = 0
    freedom: float | None = None
    f0_range: tuple[float, float] | None = None
    depth_range: tuple[float, float] | None = None
    #: Root mean square leave-one-out error, in metres and in ln(depth).
    loo_rmse: float | None = None
    loo_log_rmse: float | None = None
    #: Standard errors of a and b as least squares states them, trusting its own weights. For comparison with
    #: papers only.
    formal_errors: tuple[float, float] | None = None
    b_is_fixed: bool = False

    @property
    def v0(self) -> float:
        """Surface velocity of the law Vs = v0·(1+z)^x, in m/s."""
        return (self.velocity_law or power_to_velocity(self.a, self.b))[0]

    @property
    def x(self) -> float:
        return (self.velocity_law or power_to_velocity(self.a, self.b))[1]

    @property
    def a_std(self) -> float:
        return self.a * math.sqrt(self.covariance[0][0])

    @property
    def b_std(self) -> float:
        return math.sqrt(self.covariance[1][1])

    @property
    def widening(self) -> float:
        """Student's t over the normal quantile: how much few boreholes widen an interval."""
        return 1.0 if self.freedom is None else float(stdtrit(self.freedom, 0.95)) / Z90

    @property
    def equation(self) -> str:
        """Estimated coefficients are rounded to their errors; stated ones are quoted as they are."""
        if self.form == "traveltime" or self.velocity_law:
            # x = 1 + 1/b, and v0 is about as uncertain as a.
            v0, x = to_error(self.v0, self.v0 * self.a_std / self.a), to_error(self.x, self.b_std / self.b**2)
            if math.isclose(self.v0, round(self.v0, 1)) or not self.a_std:
                v0 = f"{self.v0:.4g}"
            if math.isclose(self.x, round(self.x, 3), abs_tol=1e-9) or not self.b_std:
                x = f"{self.x:.3f}"
            return f"Vs = {v0}·(1+z)^{x}".replace("-", "−")
        if self.form == "curve":
            return "h from a table of f0"
        stated_a, stated_b = math.isclose(self.a, round(self.a, 3)), math.isclose(self.b, round(self.b, 3))
        a = f"{self.a:.5g}" if stated_a or not self.a_std else to_error(self.a, self.a_std)
        b = f"{self.b:.3f}" if stated_b or not self.b_std else to_error(self.b, self.b_std)
        return f"h = {a}·f0^{b}".replace("-", "−")

    def as_power_law(self) -> Relation:
        """The power law nearest to this relation over its range, with the errors of its a and b."""
        if self.form != "traveltime":
            return replace(self, form="power", curve=())
        f0 = np.geomspace(*(self.f0_range or _USUAL_F0_RANGE), 20) * np.geomspace(0.99, 1.01, 20)
        projection = np.linalg.pinv(np.column_stack([np.ones(len(f0)), np.log(f0)]))
        log_a, b = (projection @ np.log(self.depth(f0))).tolist()
        transfer = projection @ self.sensitivity(f0)
        (aa, ab), (_, bb) = (transfer @ np.array(self.covariance) @ transfer.T).tolist()
        return replace(
            self, a=math.exp(log_a), b=b, covariance=((aa, ab), (ab, bb)), form="power", formal_errors=None
        )

    def depth(self, f0: ArrayLike) -> np.ndarray:
        """Depth in metres; NaN where f0 is missing or not positive."""
        f0 = positive(f0)
        if self.form == "curve":
            return log_interpolate(f0, *np.transpose(self.curve))
        if self.form == "traveltime":
            return travel_time_depth(f0, self.v0, self.x)
        return self.a * f0**self.b

    def frequency(self, depth: ArrayLike) -> np.ndarray:
        """f0 in Hz of a cover this thick; NaN where there is none."""
        depth = positive(depth)
        if self.form == "curve":
            return log_interpolate(depth, *np.transpose(self.curve)[::-1])
        if self.form == "traveltime":
            return travel_time_frequency(depth, self.v0, self.x)
        return (depth / self.a) ** (1 / self.b)

    def velocity(self, z: ArrayLike) -> np.ndarray:
        """Vs = v0·(1+z)^x in m/s at depth z in the cover (Ibs-von Seht & Wohlenberg 1999, eq. 2)."""
        return self.v0 * (1 + np.asarray(z, dtype=float)) ** self.x

    def slope(self, f0: ArrayLike) -> np.ndarray:
        """d ln(depth) / d ln(f0), which is b for a power law."""
        step = 1e-4
        f0 = positive(f0)
        return np.log(self.depth(f0 * math.exp(step)) / self.depth(f0 * math.exp(-step))) / (2 * step)

    def sensitivity(self, f0: ArrayLike) -> np.ndarray:
        """d ln(depth) / d(ln a, b), along a new last axis."""
        f0 = positive(f0)
        if self.form != "traveltime":
            return np.stack([f0 * 0 + 1, np.log(f0)], axis=-1)
        # With u = a^(−1/b)/f0, the law is ln(1+h) = −b·ln(1+u).
        u = self.a ** (-1 / self.b) / f0
        share, scale = u / (1 + u), 1 + 1 / self.depth(f0)
        return np.stack([scale * share, -scale * (np.log1p(u) + share * math.log(self.a) / self.b)], axis=-1)

    def loadings(self, f0: ArrayLike) -> np.ndarray:
        """The shift of ln(depth) for one standard deviation of each of two independent coefficient errors."""
        variances, directions = np.linalg.eigh(np.array(self.covariance))
        return self.widening * self.sensitivity(f0) @ (directions * np.sqrt(np.maximum(variances, 0)))

    def extrapolates(self, f0: ArrayLike) -> np.ndarray:
        """True where f0 lies outside the range for which the relation is known to apply."""
        f0 = positive(f0)
        low, high = self.f0_range or (0, math.inf)
        return (f0 < low * (1 - 1e-9)) | (f0 > high * (1 + 1e-9))
