"""Relations for a survey with no boreholes: published ones, the user's own, and a table of ranges."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .calibration import Calibration
from .laws import positive, velocity_to_power
from .relation import Relation, Scatter
from .settings import RelationSettings


@dataclass(frozen=True)
class Published:
    a: float
    b: float
    citation: str
    place: str
    #: The depths of its boreholes, where known.
    depth_range: tuple[float, float] | None = None


PUBLISHED = {
    "ibs1999": Published(96, -1.388, "Ibs-von Seht & Wohlenberg 1999", "Lower Rhine", (15, 1600)),
    "parolai2002": Published(108, -1.551, "Parolai et al. 2002", "Cologne"),
    "hinzen2004": Published(137, -1.190, "Hinzen et al. 2004", "Lower Rhine"),
    # Only the upper limit is known to us.
    "delgado2000": Published(55.11, -1.256, "Delgado et al. 2000", "Segura", (1, 45.7)),
    "birgoren2009": Published(150.99, -1.153, "Birgören et al. 2009", "Istanbul"),
    "vannoten2022": Published(88.631, -1.683, "Van Noten et al. 2022", "Brussels", (7, 176)),
}

#: Covariance of (ln a, b) between basins: what is known of a basin before it is drilled.
SPREAD_BETWEEN_BASINS = np.cov([(np.log(one.a), one.b) for one in PUBLISHED.values()], rowvar=False)

#: (f0, depth) at the limits of the classes of Albarello et al. 2011, from Del Cos Duthoit 2016, Fig. 15.
RANGE_LIMITS = ((1.0, 100.0), (2.0, 50.0), (3.0, 30.0), (5.0, 20.0), (8.0, 10.0), (20.0, 5.0))

_ERROR_OF_OWN_RELATION = 20.0


def named_calibration(settings: RelationSettings) -> Calibration | None:
    """The relation that the settings name, or None if they name none.

    >>> float(named_calibration(RelationSettings("constant", relation_vs=400)).depth(2.0))
    50.0
    """
    if settings.relation == "none":
        return None
    scatter = Scatter(settings.relation_scatter / 100)
    if settings.relation in PUBLISHED:
        one = PUBLISHED[settings.relation]
        relation = Relation(one.a, one.b, scatter, depth_range=one.depth_range)
        if one.depth_range:
            high, low = relation.frequency(one.depth_range).tolist()
            relation = replace(relation, f0_range=(low, high))
        origin, source = "published", f"{one.citation}, {one.place}"
    elif settings.relation == "ranges":
        log_f0, log_depth = np.log(RANGE_LIMITS).T
        b, log_a = np.polyfit(log_f0, log_depth, 1).tolist()
        relation = Relation(
            float(np.exp(log_a)),
            b,
            scatter,
            form="curve",
            curve=RANGE_LIMITS,
            f0_range=(1, 20),
            depth_range=(5, 100),
        )
        origin, source = "published", "ranges of Albarello et al. 2011"
    else:
        relation, source = _own_relation(settings, scatter)
        origin = "assumed"
    if settings.relation_error is None and origin == "published":
        (aa, ab), (_, bb) = SPREAD_BETWEEN_BASINS.tolist()
    else:
        error = _ERROR_OF_OWN_RELATION if settings.relation_error is None else settings.relation_error
        aa, ab, bb = (error / 100) ** 2, 0.0, 0.0
    return Calibration(replace(relation, covariance=((aa, ab), (ab, bb))), settings.relation, origin, source)


def _own_relation(settings: RelationSettings, scatter: Scatter) -> tuple[Relation, str]:
    values = settings.to_dict()
    if settings.relation == "power":
        return Relation(values["relation_a"], values["relation_b"], scatter), "assumed"
    if settings.relation == "constant":
        return Relation(
            values["relation_vs"] / 4, -1.0, scatter
        ), f"assumed Vs of {values['relation_vs']:g} m/s"
    a, b = velocity_to_power(values["relation_v0"], values["relation_x"])
    return Relation(a, b, scatter, form="traveltime"), "assumed"


def depth_ranges(f0: ArrayLike) -> list[str | None]:
    """The class of the table of ranges that each f0 falls in.

    >>> depth_ranges([0.5, 2.5, 30, float("nan")])
    ['> 100 m', '30-50 m', '< 5 m', None]
    """
    limits, depths = np.transpose(RANGE_LIMITS)
    between = [f"{low:g}-{high:g} m" for high, low in zip(depths, depths[1:])]
    labels = [f"> {depths[0]:g} m", *between, f"< {depths[-1]:g} m"]
    return [None if np.isnan(one) else labels[np.searchsorted(limits, one, "right")] for one in positive(f0)]
