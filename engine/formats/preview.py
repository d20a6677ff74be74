"""How a table would be read, without computing anything from it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Callable

from ..core.errors import InputError
from ..core.progress import Progress
from .bounds import read_bounds
from .buildings import BuildingFields
from .curves import read_curves
from .dispersion import check_headers, dispersion_from_table, is_geopsy_file, read_dispersion
from .models import is_geopsy_models, read_models
from .positions import has_positions, locate
from .settings import TableSettings
from .sites import boreholes_from, layer_from, stations_from
from .tables import Table, read_table
from .tables.account import TableReading
from .tables.headers import DIMENSIONS

_PLACE = "x y longitude latitude"
_LAYERS = f"model {_PLACE} thickness depth vs vp density q poisson damping zone"
_Reader = Callable[[Table, TableSettings, Progress], object]
#: For each kind of table, its reader and its roles. Any other kind is a layer of points, lines or polygons.
KINDS: dict[str, tuple[_Reader, str]] = {
    "stations": (
        lambda table, settings, progress: stations_from(table, settings, placed=False, progress=progress),
        f"id {_PLACE} elevation file f0 period f0_std a0 zone outcrop exclude",
    ),
    "boreholes": (
        lambda table, settings, progress: boreholes_from(table, settings, placed=False, progress=progress),
        f"id {_PLACE} elevation depth reached minimum f0 period f0_std zone exclude",
    ),
    **dict.fromkeys(
        ("profiles", "model"),
        (lambda table, settings, progress: read_models(table, progress, settings, soil=True), _LAYERS),
    ),
    "dispersion": (
        lambda table, settings, progress: _dispersion(table, settings, progress),
        f"site {_PLACE} frequency period wavelength velocity slowness std wave mode exclude",
    ),
    "curves": (
        lambda table, settings, progress: read_curves(table, progress),
        "id frequency period hv hv_std",
    ),
    "buildings": (
        lambda table, settings, progress: _buildings(table, settings, progress),
        f"{_PLACE} height storeys building_period structure",
    ),
    "bounds": (lambda table, settings, progress: read_bounds(table, progress), ""),
}
_LAYER: tuple[_Reader, str] = (
    lambda table, settings, progress: layer_from(table, settings, progress=progress),
    f"id {_PLACE}",
)


def preview_table(
    source: str | Path | Table, kind: str, settings: TableSettings | None = None
) -> TableReading:
    """How this table is read as `kind` (stations, boreholes, profiles, dispersion, ...). Raises nothing.

    Positions may be absent here; whether a job needs them is the job's own check. To choose a column, add
    `role=column` to `settings.columns`; to state its unit, `role (unit)=column`; for none, `ignore=column`.
    """
    settings = settings or TableSettings()
    progress = Progress(on_info=lambda message: None, on_warning=lambda message: None)
    reader, roles = KINDS.get(kind, _LAYER)
    table, refusal = None, ""
    try:
        if isinstance(source, Table):
            table = replace(source, progress=progress, readings={}, facts={})
        elif kind == "dispersion" and is_geopsy_file(Path(source)):
            rows = len(read_dispersion(source, progress).frequency)
            return TableReading(Path(source).name, rows, warnings=tuple(progress.warnings))
        elif roles == _LAYERS and is_geopsy_models(source):
            rows = sum(len(model.vs) for model in read_models(source, progress))
            return TableReading(Path(source).name, rows, warnings=tuple(progress.warnings))
        else:
            table = read_table(source, settings, layer=kind, progress=progress)
        reader(table, settings, progress)
    except InputError as error:
        refusal = str(error)
    if table is None:
        return TableReading(Path(str(source)).name, warnings=tuple(progress.warnings), refusal=refusal)
    return replace(
        table.reading(),
        candidates=_candidates(replace(table, roles=()), roles.split()),
        warnings=tuple(progress.warnings),
        refusal=refusal,
    )


def _dispersion(table: Table, settings: TableSettings, progress: Progress) -> None:
    """One curve; or a study's table, with the points of many sites or the name of each one's file."""
    if not has_positions(table):
        dispersion_from_table(table, progress)
        return
    # Measured curves give WGS 84 degrees, whatever the grid of the survey's other tables.
    locate(table, settings.crs if table.has("x") else "EPSG:4326", None, progress)
    if not any(table.texts("dispersion") + table.texts("curves")):
        check_headers(table)
        table.require("slowness" if table.has("slowness") else "velocity")


def _buildings(table: Table, settings: TableSettings, progress: Progress) -> None:
    fields = BuildingFields.of(table)
    own = fields.table(layer_from(table, settings, progress=progress))
    fields.sizes(own, progress)
    table.readings.update(own.readings)


def _candidates(table: Table, roles: list[str]) -> dict[str, tuple[str, ...]]:
    """By name first, then by a mention in the header, then whatever else has the right kind of cells."""
    numeric = [column for column in table.frame.columns if table.has_numbers(column)]
    found = {}
    for role in roles:
        others = numeric if role in DIMENSIONS and role not in _PLACE.split() else table.frame.columns
        found[role] = tuple(dict.fromkeys([*table.matches(role), *table.similar(role), *others]))
    return found
