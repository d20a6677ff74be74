"""Importing dispersion curves, and merging active and passive ones into one target."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...arrays.curve import DispersionCurve, SitePosition
from ...arrays.merge import merge_curves, with_uncertainty
from ...arrays.settings import MergeSettings
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count
from ...formats.dispersion import dispersion_from_table, read_dispersion_curves
from ...formats.tables import Table

_SITE_WIDTH = 500.0


@dataclass(frozen=True, eq=False)
class MergeResult:
    """The merged curve, and the named curves that went into it, after trimming."""

    curve: DispersionCurve
    inputs: list[tuple[str, DispersionCurve]]
    settings: MergeSettings


def mergedispersion(
    sources: Sequence[DispersionCurve | Table | str | Path],
    settings: MergeSettings | None = None,
    *,
    position: SitePosition | None = None,
    progress: Progress | None = None,
) -> MergeResult:
    """One target from curves, tables, Geopsy text curves and Dinver targets."""
    settings, progress = settings or MergeSettings(), progress or Progress()
    if not sources:
        raise InputError(
            "No curve was given. Give a dispersion table, a Geopsy text curve or a Dinver target."
        )
    inputs = []
    for number, source in enumerate(sources, 1):
        for name, curve in _open(source, number, progress):
            curve = curve.select(
                (curve.frequency >= (settings.min_frequency or 0))
                & (curve.frequency <= (settings.max_frequency or math.inf))
                & (curve.mode <= (math.inf if settings.highest_mode is None else settings.highest_mode))
            )
            if not len(curve):
                progress.warn(f"{name} has no point within the frequencies and modes asked for.")
                continue
            if unknown := int(np.isnan(curve.std).sum()):
                progress.warn(
                    f"{name}: {count(unknown, 'point')} with no std got {settings.default_uncertainty:g}%."
                )
            inputs.append((name, with_uncertainty(curve, settings.default_uncertainty / 100)))
    if not inputs:
        raise InputError("No point is left within the frequencies and modes asked for. Widen them.")
    curves = [curve for _, curve in inputs]
    _warn_if_apart([curve.position for curve in curves if curve.position], progress)
    merged = merge_curves(curves, settings.points_per_octave, progress)
    merged = replace(merged, site=settings.site or merged.site, position=position or merged.position)
    return MergeResult(merged, inputs, settings)


def _open(
    source: DispersionCurve | Table | str | Path, number: int, progress: Progress
) -> list[tuple[str, DispersionCurve]]:
    """The source's curves by name. A table of several methods contains a curve for each."""
    if isinstance(source, DispersionCurve):
        name, curves = f"curve {number}", [source]
    elif isinstance(source, Table):
        name, curves = source.source, [dispersion_from_table(source, progress)]
    else:
        name, curves = Path(source).name, read_dispersion_curves(source, progress)
    named = []
    for index, curve in enumerate(curves, 1):
        methods = list(dict.fromkeys(curve.method.tolist()))
        # A merged curve also changes method along the way, but has each frequency once.
        repeats = len(set(zip(curve.frequency, curve.wave, curve.mode))) < len(curve)
        for part in [curve.select(curve.method == method) for method in methods] if repeats else [curve]:
            label = f"{name}, curve {index}" if len(curves) > 1 else name
            if part.site and len(set(part.method)) == 1 and part.method[0]:
                label = f"{part.site} ({part.method[0]})"
            named.append((label, part))
    return named


def _warn_if_apart(positions: list[SitePosition], progress: Progress) -> None:
    for other in positions[1:]:
        east = ((other.longitude - positions[0].longitude + 180) % 360 - 180) * math.cos(
            math.radians(other.latitude)
        )
        distance = 111_000 * math.hypot(east, other.latitude - positions[0].latitude)
        if distance > _SITE_WIDTH:
            progress.warn(
                f"Two of the curves were measured {distance:,.0f} m apart. Check that they are of one site."
            )
