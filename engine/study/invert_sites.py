"""An inversion at every site of a table, one task a site, on this machine or on a cluster."""

from __future__ import annotations

import hashlib
import json
import logging
import math
import tempfile
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.dependencies import require
from ..core.errors import Cancelled, InputError
from ..core.progress import Progress
from ..core.tasks import map_tasks
from ..formats.atomic import atomic_path, safe_file_name
from ..formats.bounds import bounds_frame
from ..formats.models import geopsy_text
from ..formats.settings import TableSettings
from ..formats.tables import write_table
from ..inversion.result import Inversion
from ..inversion.settings import InversionSettings
from ..reports.inversion import inversion_report
from ..steps.surface_waves import invert_outputs as tables
from .invert_table import Site, read_sites, stoppable

FORMAT_VERSION = 1
RECORD = "result.json"
_LOG = logging.getLogger("microzone")


class Outcome(NamedTuple):
    """What comes back from a worker, which need not share a disk with the caller."""

    record: dict[str, Any]
    files: dict[str, bytes]


def invert_sites(
    sites: str | Path,
    out: str | Path,
    settings: InversionSettings | None = None,
    *,
    crs: str | None = None,
    table_settings: TableSettings | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Invert each site of the table into `out/sites/<id>/`, and return the summary.

    `out` also gets summary.csv, and the best models of all sites as models.csv and, if any is located,
    models.gpkg. A site that fails is a row with its cause. A site whose inputs and settings are unchanged
    since an earlier run into `out` is not computed again.
    """
    require("numba")
    progress, out = progress or Progress(), Path(out)
    table_settings = table_settings or TableSettings()
    table_settings = replace(table_settings, crs=crs or table_settings.crs)
    listed, inputs = read_sites(sites, settings or InversionSettings(), table_settings, progress)
    taken: set[str] = set()
    folders = [Path("sites", safe_file_name(site.id, taken)) for site in listed]
    _protect(inputs, out, folders)
    records = [
        {"error": site.error} if site.error else _earlier_record(out / folder, site.fingerprint())
        for site, folder in zip(listed, folders)
    ]
    waiting = [index for index, record in enumerate(records) if not record]
    reused = sum("fingerprint" in record for record in records)
    progress.info(
        f"Sites: {len(listed):,}; to invert: {len(waiting):,}; unchanged since the last run: {reused:,}."
    )

    with stoppable(_invert_site, executor, progress) as task:
        for index, outcome in zip(waiting, map_tasks(task, [listed[i] for i in waiting], executor, progress)):
            records[index] = outcome.record
            if outcome.files:
                _store(out / folders[index], outcome)
                progress.info(f"{listed[index].id}: Vs30 {outcome.record['summary']['vs30']:.0f} m/s.")
    return _write_summary(out, listed, folders, records, progress)


def _invert_site(site: Site, stop: Progress | None = None) -> Outcome:
    try:
        result = site.invert(stop)
        files = _files(result)
    except Cancelled:
        raise
    except InputError as error:
        return Outcome({"error": str(error)}, {})
    except Exception as error:  # one site's fault must not cost the others their results
        _LOG.debug("The inversion of %s failed", site.id, exc_info=True)
        return Outcome({"error": f"Unexpected {type(error).__name__}: {error}. Please report this."}, {})
    best = pd.DataFrame(tables.best_frame(result)).drop(columns="geometry", errors="ignore")
    record = {
        "format_version": FORMAT_VERSION,
        "fingerprint": site.fingerprint(),
        "summary": _without_nan(tables.summary(result)),
        "best_model": [_without_nan(layer) for layer in best.to_dict("records")],
        "warnings": list(result.warnings),
        "settings": site.settings.to_dict(),
        "files": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    return Outcome(record, files)


def _without_nan(values: dict[Any, Any]) -> dict[str, Any]:
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}
    return {name: None if value != value else value for name, value in plain.items()}


def _files(result: Inversion) -> dict[str, bytes]:
    frames = {
        "best_model.csv": tables.best_frame(result),
        "ensemble.csv": tables.ensemble_frame(result),
        "profile.csv": tables.profile_frame(result),
        "amplification.csv": tables.amplification_frame(result),
        "bounds.csv": bounds_frame(result.problem.space.bounds),
    }
    files = {
        "report.html": inversion_report(result).encode(),
        "ensemble_geopsy.txt": geopsy_text(result.acceptable()).encode(),
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name, frame in frames.items():
            if "geometry" in frame and result.position is not None:
                frame = pd.DataFrame(frame.drop(columns="geometry")).assign(**vars(result.position))
            write_table(Path(scratch, name), frame)
            files[name] = Path(scratch, name).read_bytes()
    return files


def _earlier_record(folder: Path, fingerprint: str) -> dict[str, Any]:
    """The record in this folder if it is of the same inputs and its files are whole; else nothing."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
        whole = (
            not newer
            and record["fingerprint"] == fingerprint
            and all(
                hashlib.sha256((folder / Path(name).name).read_bytes()).hexdigest() == digest
                for name, digest in record["files"].items()
            )
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    if newer:
        raise InputError(
            f"{folder / RECORD} has format version {record['format_version']}, from a newer Microzone. "
            "Update Microzone, or choose another output folder."
        )
    return record if whole and {"summary", "best_model", "warnings"} <= set(record) else {}


def _store(folder: Path, outcome: Outcome) -> None:
    """Every file is written before any replaces an earlier one, and the record moves in last."""
    with atomic_path(folder / RECORD) as scratch:
        for name, data in outcome.files.items():
            scratch.with_name(name).write_bytes(data)
        scratch.write_text(json.dumps(outcome.record, indent=1), encoding="utf-8")


def _protect(inputs: set[Path], out: Path, folders: list[Path]) -> None:
    written = {(out / name).resolve() for name in ("summary.csv", "models.csv", "models.gpkg")}
    replaced = {(out / folder).resolve() for folder in folders}
    for path in sorted(inputs):
        if path in written or path.parent in replaced:
            raise InputError(
                f"{path} is an input, but lies where results are written. "
                "Move it, or choose another output folder."
            )


def _write_summary(
    out: Path, sites: list[Site], folders: list[Path], records: list[dict[str, Any]], progress: Progress
) -> pd.DataFrame:
    from geopandas import GeoDataFrame
    from shapely.geometry import Point

    rows, layers = [], []
    for site, folder, record in zip(sites, folders, records):
        place = vars(site.position) if site.position else {"longitude": math.nan, "latitude": math.nan}
        if "error" in record:
            stale = (
                f" {folder.as_posix()} is from an earlier run." if (out / folder / RECORD).exists() else ""
            )
            progress.warn(f"Site {site.id} failed: {record['error']}{stale}")
            rows.append({"id": site.id, "status": "failed", **place, "note": record["error"] + stale})
            continue
        if not record["summary"]["fits"]:
            progress.warn(f"Site {site.id}: no model fits the data within their uncertainty. See its report.")
        more = {"folder": folder.as_posix(), "note": " ".join(record["warnings"])}
        rows.append({"id": site.id, "status": "ok", **place, **record["summary"], **more})
        layers += [{**layer, **place} for layer in record["best_model"]]
    if not layers:
        raise InputError(f"No site could be inverted. The first, {sites[0].id}: {records[0]['error']}")

    summary = pd.DataFrame(rows, columns=next([*row] for row in rows if row["status"] == "ok")).fillna(
        value=np.nan
    )
    models = pd.DataFrame(layers).astype(
        {name: float for name in layers[0] if name == "q" or "depth" in name}
    )
    # All three are written before any replaces an earlier one.
    with atomic_path(out / "summary.csv") as scratch:
        write_table(scratch, summary)
        write_table(scratch.with_name("models.csv"), models)
        located = models["longitude"].notna()
        if located.any():
            points = [
                Point(x, y) if x == x else None for x, y in zip(models["longitude"], models["latitude"])
            ]
            write_table(
                scratch.with_name("models.gpkg"), GeoDataFrame(models, geometry=points, crs="EPSG:4326")
            )
    if not located.any():
        (out / "models.gpkg").unlink(missing_ok=True)
    return summary
