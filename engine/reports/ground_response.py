"""Report sections on amplification and site classes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from matplotlib.figure import Figure

from ..catalogue.site_codes import CODES
from ..ground.settings import AmplificationSettings, SiteClassSettings
from ..mapping.grid import Raster
from ..noise.curve import Curve
from ..site.measures import AVERAGING_DEPTHS, amplification_labels
from . import html
from .chapter import Chapter
from .figures import BLUE, GREY, INK, drawing, new_figure, plain_log_axis
from .maps import raster_map

_MAX_ROWS = 40


def transfer_figure(sites: GeoDataFrame, modelled: pd.DataFrame, curves: Mapping[str, Curve]) -> Figure:
    """Each site's transfer function against its measured H/V (Ibs-von Seht & Wohlenberg 1999, Fig. 6)."""
    columns = min(len(sites), 3)
    rows = -(-len(sites) // columns)
    with drawing():
        figure = new_figure(8.0 if columns > 1 else 6.0, 0.7 + (2.3 if columns > 1 else 3.2) * rows)
        panels = figure.subplots(rows, columns, squeeze=False).ravel()
        legend: dict[str, Any] = {}
        for axes, site in zip(panels, sites.to_dict("records")):
            own = modelled[modelled["id"] == site["id"]].drop_duplicates("frequency")
            frequency, mean, spread = own[["frequency", "amplification", "spread"]].to_numpy().T
            axes.plot(frequency, mean, color=BLUE, label="Modelled SH amplification")
            if np.isfinite(spread).any():
                band = mean / spread, mean * spread
                axes.fill_between(frequency, *band, color=BLUE, alpha=0.2, linewidth=0, label="Ensemble, ±1σ")
            if curve := curves.get(site["id"]):
                axes.plot(frequency, curve.at(frequency), color=INK, linestyle=":", label="Measured H/V")
            if site.get("used"):
                axes.axvline(site["f0"], color=GREY, linestyle="--", linewidth=1, label="Measured f₀")
            depth = f", bedrock at {html.number(site['depth'])} m" if pd.notna(site.get("depth")) else ""
            axes.set_title(f"{str(site['id'])[: 14 if columns > 1 else 40]}{depth}", fontsize=9)
            axes.set(xscale="log", xlim=(frequency[0], frequency[-1]), ylim=(0, None))
            plain_log_axis(axes.xaxis)
            axes.set_xlabel("Frequency (Hz)")
            axes.grid(True)
            legend.update(zip(*axes.get_legend_handles_labels()[::-1]))
        for axes in panels[len(sites) :]:
            axes.remove()
        for axes in panels[::columns]:
            axes.set_ylabel("Ratio")
        figure.get_layout_engine().set(rect=(0, 0, 1, 1 - 0.35 / figure.get_figheight()))  # type: ignore[union-attr, call-arg]
        figure.legend(legend.values(), legend.keys(), loc="upper center", ncol=4, frameon=False)
    return figure


def _spread_row(label: str, values: pd.Series) -> list[object]:
    return [label, *np.nanpercentile(values.astype(float), [0, 50, 100]).tolist()]


def amplification_chapter(
    points: GeoDataFrame | None,
    modelled: pd.DataFrame | None,
    settings: AmplificationSettings | None = None,
    curves: Mapping[str, Curve] | None = None,
    rasters: Sequence[Raster] = (),
) -> Chapter:
    """For the results of `amplification_points` and `example_curves`."""
    sites = (
        []
        if points is None
        else _amplifications(points, modelled, settings or AmplificationSettings(), dict(curves or {}))
    )
    return Chapter("SH amplification", [*sites, *_maps(rasters)])


def _amplifications(
    points: GeoDataFrame, modelled: pd.DataFrame, settings: AmplificationSettings, curves: dict[str, Curve]
) -> list[str]:
    known = points[points["amplification"].notna()]
    if known.empty:
        return [html.paragraph("No site has a depth, so no amplification was modelled.")]
    if len(known) == 1 and len(curves) == 1 and ("used" not in known or "" in curves):
        curves = {known["id"].iloc[0]: next(iter(curves.values()))}
    labels = amplification_labels(settings)
    parts = [
        html.notice(known["amplification_note"].iloc[0]),
        html.paragraph(
            "Strong shaking softens and damps soil, and valley edges focus waves; neither is modelled. "
            "Bounds include the uncertainty of depth, of the velocities of sediments and bedrock, of Q "
            f"and of density. Where the resonance is above {settings.highest_resonance:g} Hz, "
            "amplification is taken at that frequency."
        ),
    ]
    if len(known) > _MAX_ROWS:
        rows = [_spread_row(label, known[name]) for name, label in labels.items()]
        parts.append(
            html.table([f"Amplification at {len(known):,} sites", "Minimum", "Median", "Maximum"], rows)
        )
    else:
        header = ["Site", "First SH peak (Hz)", *(label[0].upper() + label[1:] for label in labels.values())]
        rows = [
            [site["id"], site["sh_f0"], *(_with_bounds(site, name) for name in labels)]
            for site in known.to_dict("records")
        ]
        parts += [html.paragraph("Amplification, with its 90% bounds:"), html.table(header, rows)]
    if len(shown := known[known["id"].isin(modelled["id"])].sort_values("sh_f0")):
        caption = "Transfer functions of the columns, from the lowest resonance to the highest."
        if curves:
            caption += " H/V should peak at the same frequency, but its amplitude is not an amplification."
        parts.append(html.figure(transfer_figure(shown, modelled, curves), caption))
    return parts


def _with_bounds(site: Mapping[str, Any], name: str) -> str:
    value, low, high = (html.number(site[name + suffix]) for suffix in ("", "_p05", "_p95"))
    return value if low == high else f"{value} ({low} to {high})"


def site_class_chapter(
    points: GeoDataFrame | None, settings: SiteClassSettings, note: str, rasters: Sequence[Raster] = ()
) -> Chapter:
    """For the result of `site_class_points`. The note says where the velocities come from."""
    return Chapter(
        "Vs30 and site class",
        [*([] if points is None else _classes(points, settings, note)), *_maps(rasters)],
    )


def _classes(points: GeoDataFrame, settings: SiteClassSettings, note: str) -> list[str]:
    known = points[points["vs30"].notna()]
    if known.empty:
        return [html.paragraph("No site has a depth, so no site class was found.")]
    code = CODES[settings.site_code].name
    parts = [
        html.notice(note),
        html.paragraph(
            f"Classes follow from shear-wave velocity alone; maps show those of {code}. "
            "Soft clays, peat and liquefiable soils have classes of their own, which only soil tests reveal."
        ),
    ]
    if len(known) > _MAX_ROWS:
        rows = [_spread_row(f"Vs{depth} (m/s)", known[f"vs{depth}"]) for depth in AVERAGING_DEPTHS]
        parts.append(html.table([f"At {len(known):,} sites", "Minimum", "Median", "Maximum"], rows))
        rows = [
            [
                own.name,
                ", ".join(
                    f"{letter}: {n:,}"
                    for letter in own.classes
                    if (n := known[f"class_{key}"].eq(letter).sum())
                ),
            ]
            for key, own in CODES.items()
        ]
        parts.append(html.table(["Code", "Sites in each class"], rows))
    else:
        header = ["Site", *(f"Vs{depth} (m/s)" for depth in AVERAGING_DEPTHS), "Source"]
        rows = [
            [
                site["id"],
                *(
                    _with_bounds(site, "vs30") if depth == 30 else site[f"vs{depth}"]
                    for depth in AVERAGING_DEPTHS
                ),
                site["vs30_source"],
                *(site[f"class_{name}"] for name in CODES),
            ]
            for site in known.to_dict("records")
        ]
        parts.append(html.table([*header, *(own.name for own in CODES.values())], rows))
    return parts


def _maps(rasters: Sequence[Raster]) -> list[str]:
    return [html.figure(raster_map(raster), raster.tags["note"]) for raster in rasters]
