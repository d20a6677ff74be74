"""Velocity models as tables, one row a layer, and as Geopsy's ground-model text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.ranges import PLAUSIBLE
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..ground.model import MAX_LAYERS, LayeredModel, vp_from_poisson
from .positions import coordinates, has_positions
from .settings import TableSettings
from .sites import layer_from
from .tables import Table, read_table
from .tables.layer_depths import continues_below, layer_column, one_row_a_layer, thicknesses
from .tables.text import decode

COLUMNS = ("thickness", "vp", "vs", "density", "q")
MAX_MODELS = 100_000
MAX_BYTES = 200_000_000
#: What stands in for a property that a model lacks, and how outputs name that.
ASSUMPTIONS = {"vp": "Vp twice Vs", "density": "a density of 2000 kg/m³ throughout"}

_SOIL_NAMES = {
    "plasticity": "plasticity plasticityindex pi ip indicediplasticita indicedeplasticidad",
    "ocr": "ocr overconsolidationratio",
    "water_table": "watertable watertabledepth depthtowater groundwaterdepth gwt falda nivelfreatico nappe",
    "curves": "curves soilcurves",
}
_GEOPSY_HEADER = re.compile(r"#\s*Layered model\s+(.+?)\s*(?::\s*value\s*=\s*(\S+).*)?$")
_LAYER_COUNT = re.compile(r"[0-9]{1,9}")


def read_models(
    source: str | Path | Table,
    progress: Progress | None = None,
    settings: TableSettings | None = None,
    *,
    soil: bool = False,
) -> list[LayeredModel]:
    """Every model of a table or a Geopsy ground-model file, in the file's order.

    With `soil`, the columns that only earthquake response uses are read too.
    """
    progress = progress or Progress()
    if isinstance(source, Table):
        return _from_table(source, settings, progress, soil)
    if is_geopsy_models(source):
        path = Path(source)
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path.name} is over {MAX_BYTES // 10**6} MB. Export fewer models.")
        return parse_geopsy_models(decode(path.read_bytes(), path.name), path.name)
    return _from_table(read_table(source, settings, progress=progress), settings, progress, soil)


def is_geopsy_models(path: str | Path) -> bool:
    """Whether the first line that is no comment contains only a count of layers, and numbers follow it."""
    try:
        with Path(path).open("rb") as file:
            start = file.read(65_536)
    except OSError:
        return False
    text = start.decode("utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    lines = [words for line in text.splitlines() if (words := line.split("#")[0].split())]
    return (
        len(lines) > 1
        and bool(_LAYER_COUNT.fullmatch(" ".join(lines[0])))
        and lines[1][0][0] in "0123456789.-"
    )


def parse_geopsy_models(text: str, source: str) -> list[LayeredModel]:
    """A model is a count of layers, then a line a layer: thickness, Vp, Vs, density, perhaps Qp and Qs."""
    models: list[LayeredModel] = []
    labels: dict[str, Any] = {}
    lines = _geopsy_lines(text, labels)
    for number, words in lines:
        where = f"{source}, line {number}"
        if not _LAYER_COUNT.fullmatch(" ".join(words)) or not 1 <= int(words[0]) <= MAX_LAYERS:
            raise InputError(
                f"{where}: a model starts with its number of layers, from 1 to {MAX_LAYERS}, not with "
                f"{' '.join(words)[:40]!r}. Check the count of the model above."
            )
        own = {"name": str(len(models) + 1), **labels}
        labels.clear()
        layers = [_geopsy_layer(source, *line) for _, line in zip(range(int(words[0])), lines)]
        if len(layers) < int(words[0]):
            raise InputError(f"{where}: the file ends inside this model. Export it again.")
        # Geopsy ignores the thickness of the half-space.
        layers[-1][0] = 0.0
        models.append(_checked(where, dict(zip(COLUMNS, np.transpose(layers))), own))
        _limit(len(models), source)
    if not models:
        raise InputError(f"{source} contains no model. Give a Geopsy ground-model file or a table of layers.")
    return models


def _geopsy_lines(text: str, labels: dict[str, Any]) -> Iterator[tuple[int, list[str]]]:
    """The lines that contain numbers. The name and misfit in a comment go into `labels`."""
    for number, line in enumerate(text.splitlines(), 1):
        if header := _GEOPSY_HEADER.match(line.strip()[:300]):
            labels["name"] = header[1]
            misfit = pd.to_numeric(header[2], errors="coerce") if header[2] else np.nan
            labels["misfit"] = float(misfit) if 0 <= misfit < np.inf else None
        elif words := line.split("#")[0].split():
            yield number, words


def _geopsy_layer(source: str, number: int, words: list[str]) -> list[float]:
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) not in (4, 6):
        raise InputError(
            f"{source}, line {number}: {' '.join(words)[:60]!r} is not a layer. "
            "Give thickness, Vp, Vs and density, then both Qp and Qs or neither."
        )
    return [*values[:4], values[5] if len(values) == 6 and values[5] else np.nan]


def _limit(count: int, source: str) -> None:
    if count > MAX_MODELS:
        raise InputError(f"{source} has more than {MAX_MODELS:,} models. Keep those of lowest misfit.")


def _checked(where: str, values: dict[str, Any], labels: dict[str, Any]) -> LayeredModel:
    try:
        return LayeredModel(**values, **labels)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _properties(table: Table, progress: Progress) -> dict[str, np.ndarray]:
    table.require("vs")
    values = {role: table.numbers(role) for role in COLUMNS[1:]}
    if (values["vs"] < 10).all():
        # Not converted, since thicknesses beside km/s are as often kilometres as metres.
        raise InputError(
            f"{table.source}, layer 1: vs is {values['vs'][0]:g}. Give a value in m/s, or state the units in "
            "the headers, as in vs (km/s), vp (km/s) and thickness (km)."
        )
    if table.has("poisson"):
        with np.errstate(all="ignore"):
            implied = vp_from_poisson(values["vs"], table.numbers("poisson"))
        values["vp"] = np.where(np.isnan(values["vp"]), implied, values["vp"])
    if table.has("damping") and not table.has("q"):
        damping, column = table.numbers("damping"), table.require("damping")
        unstated = not table.unit("damping") and not re.search("%|fraction|decimal", column.lower())
        if unstated and 0.25 < np.nanmax(damping, initial=0) < 0.5:
            raise table.unit_unknown(
                column, "damping", "it is too high for a fraction, and may be in per cent"
            )
        if table.unit("damping") == "%" or "%" in table.require("damping") or (damping >= 0.5).any():
            progress.info(f"{table.source}: damping is read in per cent.")
            damping = damping / 100
        with np.errstate(divide="ignore"):
            values["q"] = 1 / (2 * damping)
    given = values["density"][np.isfinite(values["density"])]
    if given.size and (given < 4).all():
        progress.warn(
            f"{table.source}: the densities are plausible only in g/cm³, and were read in that unit."
        )
        values["density"] = values["density"] * 1000
        table.note(table.require("density"), "density", values["density"], unit="g/cm³", conversion="× 1000")
    return values


def _check_units(table: Table, kind: str, extents: np.ndarray, progress: Progress) -> None:
    """A column with no unit, beside one that is not in SI, may well be in that system too."""
    lengths = [read.column for read in table.readings.values() if read.role.startswith(kind)]
    columns = {
        "thickness": lengths[0],
        **{role: table.require(role) for role in ("vs", "vp") if table.has(role)},
    }
    units = {role: table.readings[column].unit for role, column in columns.items()}
    for role in (role for role, unit in units.items() if unit.endswith("(assumed)")):
        for other, unit in units.items():
            cause = f"it states no unit, and {columns[other]!r} is in {unit}"
            thin = role == "thickness" and 0 < np.nanmax(extents, initial=0) < 1
            if "ft" in unit or (unit == "km/s" and thin):
                raise table.unit_unknown(
                    columns[role], "depth" if role == "thickness" != kind else role, cause
                )
            if unit == "km/s" and role == "thickness":
                progress.warn(f"{table.source}: {columns[role]!r} is read in metres, although {cause}.")


def _check_ranges(table: Table, values: dict[str, np.ndarray], mapped: bool, progress: Progress) -> None:
    """An implausible layer may be a deliberate experiment, but no map is made from it."""
    for role, given in values.items():
        limits = PLAUSIBLE[role]
        # 0 marks the half-space, and an infinite Q a layer with no damping.
        rows = np.flatnonzero(limits.excludes(given) & (given != 0) & np.isfinite(given)).tolist()
        column = table.find(role)
        codes = np.isin(given, (9999, 99999)) & (role != "q")
        table.complain(
            np.flatnonzero(codes).tolist() if column else [],
            column or "",
            f"{limits.label}, but a code for none",
            None,
        )
        throughout = len(rows) == len(given) > 1
        if column and rows and (mapped or throughout) and role != "thickness":
            table.complain(rows, column, str(limits), None)
        if column and rows:
            progress.warn(
                f"{table.source}: in {listing([table.rows[row] for row in rows], 'row')}, {column!r} is not "
                f"{limits}. It is computed as given; check its unit."
            )


def _positions(
    table: Table, settings: TableSettings | None, progress: Progress
) -> tuple[np.ndarray, str | None]:
    """Each row's place, NaN where it has none, and their CRS if that is known."""
    pairs = [pair for pair in (("x", "y"), ("longitude", "latitude")) if all(map(table.has, pair))]
    if has_positions(table):
        try:
            located = layer_from(table, settings, progress=progress)
            return np.column_stack(coordinates(located)), located.crs.to_wkt()
        except InputError as error:
            progress.warn(f"The profiles' coordinates only identify them, and are not mapped. {error}")
        if pairs:
            return np.column_stack([table.numbers(role, progress) for role in pairs[0]]), None
    return np.full((len(table), 2), np.nan), None


def _group_rows(table: Table, goes_on: np.ndarray) -> dict[tuple[str, ...], list[int]]:
    """The rows of each (model, zone, site). A label need only be on a model's first row."""
    groups: dict[tuple[str, ...], list[int]] = {}
    key: tuple[str, ...] = ("", "", "")
    for row, labels in enumerate(zip(*(table.texts(role) for role in ("model", "zone", "site")))):
        continues = row > 0 and goes_on[row - 1] and labels[0] in ("", key[0])
        key = tuple(own or last for own, last in zip(labels, key)) if continues else labels
        groups.setdefault(key, []).append(row)
    return groups


def _soil_columns(table: Table) -> dict[str, np.ndarray]:
    aliases = [(role, name) for role, names in _SOIL_NAMES.items() for name in names.split()]
    table = replace(table, roles=[*table.roles, *aliases])
    if column := table.find("plasticity"):  # NP is non-plastic
        cells = [0 if str(cell).strip().upper() in ("NP", "N.P.") else cell for cell in table.frame[column]]
        table = replace(table, frame=table.frame.assign(**{column: cells}))
    values = {role: table.numbers(role) for role in ("plasticity", "ocr", "water_table")}
    if 0 < np.nanmax(values["plasticity"], initial=0) < 1:
        raise InputError(f"{table.source}: every plasticity index is below 1. Give them in per cent.")
    return {**values, "curves": np.array(table.texts("curves"), dtype=object)}


def _water_table(depths: np.ndarray, where: str) -> float | None:
    given = np.unique(depths[np.isfinite(depths)])
    if len(given) > 1:
        raise InputError(
            f"{where}: the model has several water tables, at {given[0]:g} and {given[1]:g} m. Give one "
            "depth."
        )
    return float(given[0]) if len(given) else None


def _from_table(
    table: Table, settings: TableSettings | None, progress: Progress, soil: bool
) -> list[LayeredModel]:
    if not len(table):
        raise InputError(f"{table.source} has no rows. Give one for each layer, and one for the half-space.")
    order = ", ".join(COLUMNS[: len(table.frame.columns)])
    named = table.with_header(COLUMNS)
    try:
        models = _models(named, settings, progress, soil)
    except InputError as error:
        if table.headed:
            raise
        raise InputError(
            f"{table.source} has no header row, so its columns were read in the order {order}, and they do "
            "not fit that order. Add a first row that names them in their own order, such as "
            f"vp,vs,density,thickness. ({str(error).removeprefix(table.source + ', ').split('. ')[0]}.)"
        ) from None
    if not table.headed:
        progress.warn(f"{table.source} has no header row, so its columns were read as {order}.")
    named.tell(progress)
    return models


def _models(
    table: Table, settings: TableSettings | None, progress: Progress, soil: bool
) -> list[LayeredModel]:
    table = one_row_a_layer(table)
    kind, extents = layer_column(table)
    if kind != "thickness":
        progress.info(f"{table.source}: thicknesses are taken from depths; the last layer is the half-space.")
    columns, misfits = _properties(table, progress), table.numbers("misfit")
    table.complain(np.flatnonzero(misfits < 0).tolist(), table.find("misfit") or "", "0 or more", None)
    columns.update(_soil_columns(table) if soil else {})
    _check_units(table, kind, extents, progress)
    places, crs = _positions(table, settings, progress)
    groups = _group_rows(table, continues_below(kind, extents))
    _limit(len(groups), table.source)
    resolved, reached = _resolved_depths(table), table.answers("reached")
    inferred = table.flags("inferred")
    models = []
    for (name, zone, site), rows in groups.items():
        progress.check()
        values = {role: column[rows] for role, column in columns.items()}
        where = f"{table.source}, from row {table.rows[rows[0]]}"
        values["thickness"] = thicknesses(kind, extents[rows], where)
        stand_ins = {"vp": 2 * values["vs"], "density": np.full(len(rows), 2000.0)}
        assumed = tuple(role for role in ASSUMPTIONS if np.isnan(values[role]).all())
        values.update({role: stand_ins[role] for role in assumed})
        labels: dict[str, Any] = {
            "name": name or site or zone or "1",
            "zone": zone or None,
            "site": site or None,
            "assumed": assumed,
        }
        if soil:
            labels["curves"] = tuple(values.pop("curves"))
            labels["water_table"] = _water_table(values.pop("water_table"), where)
        if np.isfinite(misfits[rows]).any():
            labels["misfit"] = float(np.nanmin(misfits[rows]))
        if (located := np.isfinite(places[rows]).all(axis=1)).any():
            labels.update(position=tuple(places[rows][located][0].tolist()), crs=crs)
        if np.isfinite(resolved[rows]).any():
            labels["resolved_depth"] = float(np.nanmax(resolved[rows]))
        # The lowest row that says so speaks for the half-space.
        labels["reached"] = next((reached[row] for row in rows[::-1] if reached[row] is not None), None)
        labels["inferred"] = bool(inferred[rows].any()) or None
        models.append(_checked(where, values, labels))
    _check_ranges(
        table,
        {**{role: columns[role] for role in COLUMNS[1:]}, "thickness": extents},
        crs is not None,
        progress,
    )
    return models


def _resolved_depths(table: Table) -> np.ndarray:
    """Each row's depth of investigation, NaN where the table gives none.

    An ensemble of release 1.0 only marks the layers whose top is `resolved`. The deepest such top in any of
    a site's models is the depth that they are known to reach.
    """
    if column := table.find("resolved_depth"):
        depths = table.numbers("resolved_depth")
        table.complain(np.flatnonzero(depths < 0).tolist(), column, "0 or more", None)
        return depths
    if not {"resolved", "top"} <= set(table.frame.columns):
        return np.full(len(table), np.nan)
    tops = pd.Series(np.where(table.flags("resolved"), table.numbers("top"), np.nan))
    return tops.groupby(np.array(table.texts("site"))).transform("max").to_numpy()


def model_frame(models: Sequence[LayeredModel]) -> pd.DataFrame:
    """The table that `read_models` reads, with a column for each label that any model has."""
    layers = [len(model.vs) for model in models]
    frame = pd.DataFrame(
        {"model": np.repeat(np.array([model.name for model in models], dtype=object), layers)}
    )
    for column in COLUMNS:
        frame[column] = np.concatenate([getattr(model, column) for model in models])
    labels = {"misfit": float, "zone": object, "site": object, "resolved_depth": float, "reached": object}
    labels["inferred"] = object
    for column, kind in labels.items():
        values = [getattr(model, column) for model in models]
        if any(value is not None for value in values):
            frame[column] = np.repeat(np.array(values, dtype=kind), layers)
    return frame


def geopsy_text(models: Sequence[LayeredModel]) -> str:
    """Geopsy wants Qp beside Qs; it is written as twice Qs."""
    lines = []
    for model in models:
        misfit = "" if model.misfit is None else f": value={model.misfit:.10g}"
        lines += [f"# Layered model {' '.join(model.name.split())}{misfit}", str(len(model.vs))]
        columns = [model.thickness, model.vp, model.vs, model.density]
        if np.isfinite(model.q).all():
            columns += [2 * model.q, model.q]
        lines += [" ".join(f"{value:.10g}" for value in layer) for layer in zip(*columns)]
    return "\n".join(lines) + "\n"
