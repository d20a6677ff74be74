"""The report of a calibration, as a page or as a part of the study's report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..core.wording import count, to_error, typeset
from ..depth.calibration import Calibration
from ..depth.fitting import Score
from ..depth.laws import positive
from ..depth.published import PUBLISHED
from ..depth.relation import Relation
from ..depth.settings import METHODS
from ..depth.uncertainty import velocity_errors
from . import html
from .calibration_figures import relation_figure, residual_figure, velocity_figure
from .chapter import Chapter

if TYPE_CHECKING:
    from ..steps.depth.calibrate import CalibrationResult

_TITLE = "Calibration of depth against resonance frequency"
_MAX_ROWS = 200
_SCORE_HEADER = ("Error (m)", "Error (%)", "Shallowest quarter (%)")


def calibration_chapter(
    result: CalibrationResult, f0: ArrayLike | None = None, with_law: bool = True
) -> Chapter:
    """The fit, its tests and its boreholes. A study has its ground model in place of the velocity law.

    `f0` contains the survey's frequencies, for the figure."""
    calibration, pairs = result.calibration, result.pairs
    parts = [
        html.facts(_facts(result)),
        html.figure(
            relation_figure(calibration, pairs, None if f0 is None else positive(f0)),
            "The fitted relation and its boreholes, with published relations from other basins in grey.",
        ),
        html.figure(
            residual_figure(calibration, pairs),
            "The residual of each borehole. The band is the pooled relation's 90% interval.",
        ),
        *(_velocity(calibration) if with_law else ()),
        *_zones(result),
        *_comparisons(result),
        *_boreholes(result),
    ]
    return Chapter(_TITLE, parts)


def relation_chapter(calibration: Calibration, f0: ArrayLike | None = None) -> Chapter:
    """A relation without its boreholes: published, assumed or read from a file."""
    relation = calibration.pooled
    example = float(np.sqrt(np.prod(relation.f0_range or (1, 4))))
    estimate = calibration.estimate(example)
    interval = f"{html.number(float(estimate.lower))} to {html.number(float(estimate.upper))} m"
    facts = [
        ("Relation", calibration.description.replace(relation.equation, typeset(relation.equation))),
        ("Valid range", _valid_range(relation)),
        (
            f"At {example:.2g} Hz",
            f"{html.number(float(estimate.depth))} m, with a 90% interval of {interval}",
        ),
    ]
    caution = "No borehole of this survey has checked this relation. Its intervals are assumed, not measured."
    figure = relation_figure(calibration, None, None if f0 is None else positive(f0))
    return Chapter(
        _TITLE,
        [
            "" if calibration.origin == "fitted" else html.notice(caution),
            html.facts(facts),
            html.figure(figure, "The relation used, with published relations from other basins in grey."),
        ],
    )


def _signed(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}".replace("-", "−")


def _valid_range(relation: Relation) -> str:
    if not relation.f0_range or not relation.depth_range:
        return "not known"
    return "{} to {} Hz; {} to {} m".format(*map(html.number, (*relation.f0_range, *relation.depth_range)))


def _facts(result: CalibrationResult) -> Iterator[tuple[str, str]]:
    calibration = result.calibration
    relation, power = calibration.pooled, calibration.pooled.as_power_law()
    uses = result.pairs["use"].value_counts()
    words = {
        "fitted": "on bedrock",
        "minimum": "as minimum depths",
        "excluded": "excluded",
        "unpaired": "with no f0",
    }
    yield "Pooled relation" if calibration.zones else "Relation", typeset(relation.equation)
    if relation.form != "power":
        yield "Nearest power law", typeset(power.equation)
    yield "Fitting method", f"{calibration.method}: {METHODS[calibration.method]}"
    yield "Boreholes", ", ".join(f"{uses[use]} {text}" for use, text in words.items() if use in uses)
    yield "a", f"{to_error(power.a, power.a_std)} ± {html.number(power.a_std, 2)} m"
    yield (
        "b",
        f"{to_error(power.b, power.b_std)} ± {power.b_std:.2g}"
        + (" (chosen, not fitted)" if power.b_is_fixed else ""),
    )
    if power.formal_errors:
        text = (
            "± {:.2f} m and ± {:.3f}; these assume the fit's own weights and are not used for the intervals"
        )
        yield "Formal errors, as papers quote them", text.format(*power.formal_errors)
    yield "Valid range", _valid_range(relation)
    ends = np.array(relation.scatter.limits)
    shallow, deep = calibration.estimate_at_depth(ends).independent / relation.widening
    varying = f"{shallow:.0%} at {html.number(ends[0])} m, {deep:.0%} at {html.number(ends[1])} m"
    yield "Scatter of sites (1σ)", varying if relation.scatter.decay else f"{shallow:.0%}"
    if errors := result.score:
        zoned = ", with the zones' relations" if calibration.zones else ""
        yield (
            "Leave-one-out error",
            f"{html.number(errors.rmse)} m, or {errors.log_rmse:.0%} (root mean square{zoned})",
        )
        yield (
            "Left-out boreholes inside their 90% interval",
            f"{round(errors.coverage * errors.n)} of {errors.n}",
        )


def _velocity(calibration: Calibration) -> list[str]:
    relation = calibration.pooled
    v0_std, x_std = velocity_errors(relation)
    theory = (
        "It is the law whose surface-wave H/V peaks fit the measured ones (García-Jerez et al. 2006, eqs. "
        "7-10)."
        if relation.velocity_law
        else "It follows from a travel time of a quarter period (Ibs-von Seht & Wohlenberg 1999, eqs. 2-5), "
        "and is not a measured profile: a column with these velocities resonates about 20% above f0."
    )
    return [
        html.heading("Shear-wave velocity", 3),
        html.paragraph(
            f"The relation implies Vs = v₀·(1+z)ˣ, with v0 = {relation.v0:.0f} ± {v0_std:.0f} m/s and x = "
            f"{_signed(relation.x, 3)} ± {x_std:.3f}. {theory}"
        ),
        html.figure(
            velocity_figure(calibration),
            "The velocity law, and the joint confidence regions of v0 and x, coloured as above.",
        ),
    ]


def _cells(errors: Score) -> list[float]:
    return [errors.rmse, round(100 * errors.log_rmse, 1), round(100 * errors.shallow_log_rmse, 1)]


def _zones(result: CalibrationResult) -> list[str]:
    if not result.zone_evidence:
        return []
    rows = [
        [
            zone.zone,
            zone.sites,
            zone.relation
            and typeset(zone.relation.equation) + (" (b pooled)" if zone.relation.b_is_fixed else ""),
            zone.own and 100 * zone.own.log_rmse,
            zone.pooled and 100 * zone.pooled.log_rmse,
            zone.verdict,
            "own" if zone.adopted else "pooled",
        ]
        for zone in result.zone_evidence[:_MAX_ROWS]
    ]
    header = (
        "Zone",
        "Sites",
        "Own relation",
        "Its error (%)",
        "Pooled error (%)",
        "Evidence",
        "Relation used",
    )
    return [
        html.heading("Zones", 3),
        html.paragraph(
            "Both errors are on the zone's boreholes, each left out in turn. Splitting helps where the gain "
            f"exceeds its own standard error. A zone needs {result.settings.zone_min_boreholes} sites to be "
            "tried."
        ),
        html.table(
            header, [["–" if at == 2 and not cell else cell for at, cell in enumerate(row)] for row in rows]
        ),
    ]


def _comparisons(result: CalibrationResult) -> list[str]:
    if not result.other_methods:
        return []
    method = result.calibration.method
    rows = [
        [f"{name} (used)" if name == method else name, typeset(relation.equation), *_cells(errors)]
        for name, (relation, errors) in result.other_methods.items()
    ]
    rows += [
        [f"{PUBLISHED[name].citation}, {PUBLISHED[name].place}", typeset(relation.equation), *_cells(errors)]
        for name, (relation, errors) in result.published.items()
    ]
    return [
        html.heading("Other fits and published relations on these boreholes", 3),
        html.paragraph(
            "Root mean square errors. Fits are pooled over all zones, and each borehole site is left out in "
            "turn. Deep boreholes dominate the error in metres; all count equally in the percentage, which "
            "is of ln(depth). A law of Vs in this table only turns f0 into depth, and does not give Vs30."
        ),
        html.table(("Method or source", "Relation", *_SCORE_HEADER), rows),
    ]


def _boreholes(result: CalibrationResult) -> list[str]:
    pairs = result.pairs
    parts = [html.heading("Boreholes", 3)]
    if len(pairs) > _MAX_ROWS:
        parts.append(
            html.paragraph(
                f"The {_MAX_ROWS} least consistent of {count(len(pairs), 'borehole')}; the layer has all."
            )
        )
        pairs = pairs.loc[pairs["deviation"].abs().fillna(1.5).nlargest(_MAX_ROWS).index]
    rows = [
        [
            pair["id"],
            pair["station"] if isinstance(pair["station"], str) else "own f0" if pair["pair_f0"] > 0 else "–",
            np.round(pair["separation"]),
            pair["pair_f0"],
            pair["depth"],
            pair["predicted"],
            np.round(pair["residual_pct"]) + 0.0,
            f"excluded: {pair['pair_note']}"
            if pair["outlier"] and pair["use"] == "excluded"
            else pair["pair_note"],
        ]
        for pair in pairs.to_dict("records")
    ]
    header = (
        "Borehole",
        "Station",
        "Apart (m)",
        "f0 (Hz)",
        "Borehole (m)",
        "Predicted (m)",
        "Residual (%)",
        "Note",
    )
    return [*parts, html.table(header, rows)]
