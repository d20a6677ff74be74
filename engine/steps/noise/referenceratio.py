"""The S/R ratio of every station against the averaged stations on rock."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from ...catalogue.fields import REFERENCE_RATIO_FIELDS
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ...formats.recordings.settings import ReadingSettings
from ...formats.tables import Table
from ...layers.fields import add_fields
from ...layers.hvsr_stations import column_of
from ...noise.encoding import decode, encode
from ...noise.reference import Spectrum, horizontal_spectrum, over_reference, reference_spectrum
from ...noise.result import StationResult
from ...noise.settings import FROM_PRESET, HvsrSettings
from ...noise.window_spectra import WindowSpectra
from .hvsr import HvsrSurvey, hvsr


def referenceratio(
    recordings: str | Path,
    stations: GeoDataFrame | None = None,
    references: Sequence[str] = (),
    settings: HvsrSettings | None = None,
    *,
    reading: ReadingSettings | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> HvsrSurvey:
    """Stations with the S/R peak in `f_sr`, and results that contain the S/R curves.

    `references` are the ids of the stations on rock; without them, the table's `reference` column names
    them, or else its `outcrop` column. A table that has no f0 yet gets the H/V fields too.
    """
    settings, progress = settings or HvsrSettings(), progress or Progress()
    if settings.horizontals == FROM_PRESET and settings.preset == "standard" and not settings.azimuth:
        settings = dataclasses.replace(settings, horizontals="arithmetic")
    if stations is not None or not references:
        references = _reference_ids(stations, references)
    survey = hvsr(
        recordings, stations, settings, reading=reading, progress=progress.part(0, 0.8), executor=executor
    )
    reference = _reference(survey, _reference_ids(survey.stations, references), progress)
    results, rows = {}, []
    for done, (name, note) in enumerate(zip(survey.stations["id"], survey.stations["note"])):
        progress.update(0.8 + 0.2 * done / len(survey.stations))
        try:
            if name not in survey.results:
                raise InputError(note or "It has no recording.")
            results[name] = _ratio(survey.results[name], reference)
            rows.append(_row(results[name], name in references))
        except InputError as error:
            rows.append({"sr_status": "failed", "sr_note": str(error)})
    frame = survey.stations
    if stations is not None and stations["f0"].notna().any():
        frame = stations.set_geometry(list(frame.geometry), crs=frame.crs)
    columns = {
        field.name: column_of(field, [row.get(field.name) for row in rows], frame.index)
        for field in REFERENCE_RATIO_FIELDS
    }
    return dataclasses.replace(survey, stations=add_fields(frame, columns, progress), results=results)


def _reference_ids(stations: GeoDataFrame | None, given: Sequence[str]) -> list[str]:
    ids = [] if stations is None else list(stations["id"])
    if stations is not None and not given:
        table = Table.from_frame(stations, "The station table")
        marked = table.flags("reference") if table.has("reference") else stations["outcrop"]
        given = [name for name, is_reference in zip(ids, marked) if is_reference]
    if not given:
        raise InputError(
            "S/R needs stations on rock. "
            "Give their ids as the reference stations, or mark them with 1 in a column called reference."
        )
    for name in given:
        if name not in ids:
            close = difflib.get_close_matches(name, ids, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"The stations are: {listing(ids)}."
            raise InputError(f"The reference station {name!r} is not among the stations. {hint}")
    return list(dict.fromkeys(given))


def _reference(survey: HvsrSurvey, names: Sequence[str], progress: Progress) -> Spectrum:
    excluded = set(survey.stations["id"][survey.stations["exclude"]])
    spectra, resonant = {}, []
    for name in names:
        found = survey.results[name].interpret() if name in survey.results and name not in excluded else None
        if found and found.measurement and found.kept.any():
            spectra[name] = horizontal_spectrum(found.measurement, found.kept)
            resonant += [name] if found.status == "peak" else []
    if not spectra:
        raise InputError(
            f"No reference station ({listing(names)}) has a usable recording. Choose others on rock."
        )
    if missing := [name for name in names if name not in spectra]:
        progress.warn(
            f"The reference leaves out {listing(missing, 'station')}: excluded, or no usable recording."
        )
    if resonant:
        progress.warn(
            f"H/V has a peak at {listing(resonant, 'reference station')}. Check that they are on rock."
        )
    progress.info(f"The reference is the mean horizontal spectrum of {listing(spectra, 'station')}.")
    return reference_spectrum(list(spectra.values()))


def _ratio(result: StationResult, reference: Spectrum) -> StationResult:
    measurements = [part for part in map(decode, result.parts) if isinstance(part, WindowSpectra)]
    # A pick made on the H/V curve says nothing of this one; ranges and rejected times still apply.
    decision = dataclasses.replace(result.decision, f0=None, flat=False)
    parts = [encode(over_reference(measurement, reference)) for measurement in measurements]
    return StationResult.from_parts(
        result.id, parts, result.settings, decision, checksums=result.checksums, notes=result.notes
    )


def _row(result: StationResult, is_reference: bool) -> dict[str, Any]:
    fields = result.fields
    if is_reference:
        return {"sr_status": "reference", "sr_note": "A reference station."}
    if fields["quality"] == "C":
        return {"sr_status": "unclear", "sr_note": fields["note"]}
    names = {"f_sr": "f0", "f_sr_std": "f0_std", "a_sr": "a0", "sr_status": "status", "sr_note": "note"}
    return {name: fields[own] for name, own in names.items()}
