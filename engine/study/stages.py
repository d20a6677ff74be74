"""The main job's stages. Each calls the step that its own algorithm calls, and adds to the `Study`."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import MutableMapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from ..core.dependencies import require
from ..core.progress import Progress
from ..core.wording import count
from ..depth.fitting import TooFewBoreholes
from ..depth.settings import CalibrationSettings, RelationSettings
from ..formats.positions import centre, coordinates, in_given_crs
from ..formats.recordings.settings import ReadingSettings
from ..formats.settings import TableSettings
from ..ground.response.settings import ResponseSettings
from ..ground.settings import (
    AmplificationSettings,
    ColumnSettings,
    HalfSpaceSettings,
    ProfileSettings,
    SiteClassSettings,
)
from ..inversion.settings import CurveFitSettings, InversionSettings
from ..layers.ground_layout import GroundLayout
from ..layers.map_frame import TooFewPoints, map_grid
from ..layers.pick_support import with_survey_support
from ..layers.selection import select_stations
from ..layers.settings import SelectionSettings
from ..mapping.sections_settings import SectionSettings
from ..mapping.settings import InterpolationSettings, ProbabilitySettings
from ..noise.decision import Decision
from ..noise.settings import HvsrSettings
from ..steps.depth.calibrate import calibrate_study
from ..steps.depth.depth import choose_calibration
from ..steps.depth.section import sections
from ..steps.ground.amplification import amplification_points, amplification_rasters, example_curves
from ..steps.ground.checks import check_town
from ..steps.ground.fitcurves import fit_curves
from ..steps.ground.groundmodel import ground_model, map_town
from ..steps.ground.siteclass import site_class_points, site_class_rasters
from ..steps.ground.townresponse import town_response
from ..steps.maps.frequencies import FrequencyMaps, frequency_maps, peak_sites
from ..steps.noise.hvsr import hvsr
from ..steps.noise.importcurves import holds_results, importcurves
from .inputs import StudyInputs
from .results import Study
from .settings import StudySettings


def find_frequencies(
    study: Study,
    recordings: Path | None,
    settings: StudySettings,
    store: MutableMapping[str, bytes],
    executor: Executor,
    progress: Progress,
) -> None:
    decisions = {station: Decision.from_dict(values) for station, values in study.decisions.items()}
    if recordings is not None and holds_results(recordings, settings[TableSettings]):
        found = importcurves(
            recordings,
            study.stations,
            settings[HvsrSettings],
            tables=settings[TableSettings],
            for_maps=True,
            crs=settings[TableSettings].crs,
            decisions=decisions,
            compare=False,
            progress=progress,
        )
    else:
        found = hvsr(
            recordings,
            study.stations,
            settings[HvsrSettings],
            reading=settings[ReadingSettings],
            decisions=decisions,
            compare=False,
            store=store,
            progress=progress,
            executor=executor,
        )
    study.curves = found.results
    stations = in_given_crs(found.stations, study.stations, settings[TableSettings].crs, progress)
    if stations.geometry.notna().any():
        longitude, latitude = centre(stations.crs, *coordinates(stations))
        north, east = "NS"[latitude < 0], "EW"[longitude < 0]
        progress.info(
            f"The survey lies at {abs(latitude):.2f}°{north}, {abs(longitude):.2f}°{east}, and is mapped in "
            f"{stations.crs.name}."
        )
    study.checksums += [("recordings", name, digest) for name, digest in found.checksums.items()]
    study.stations = select_stations(stations, settings[SelectionSettings], progress)
    progress.info(
        f"{count(len(study.stations), 'station')}, of which {study.stations['used'].sum():,} have a usable "
        "f0."
    )


class _Kept(ChainMap[str, bytes]):
    """A store that copies into another whatever is read from it or written to it."""

    def __getitem__(self, key: str) -> bytes:
        return self.maps[1].setdefault(key, self.maps[0][key])

    def __setitem__(self, key: str, data: bytes) -> None:
        self.maps[0][key] = self.maps[1][key] = data


def invert_dispersion(
    study: Study,
    inputs: StudyInputs,
    settings: StudySettings,
    store: MutableMapping[str, bytes],
    executor: Executor,
    progress: Progress,
) -> None:
    """Add the inverted dispersion curves to the profiles."""
    if inputs.dispersion is not None:
        require("numba")
        from .invert_profiles import invert_profiles

        study.profiles += invert_profiles(
            inputs.dispersion,
            study.stations,
            settings[InversionSettings],
            settings[TableSettings],
            store=_Kept(store, study.inversions),
            progress=progress,
            executor=executor,
        )


def find_relation(
    study: Study, calibration: Path | None, settings: StudySettings, progress: Progress
) -> None:
    """A relation that the user gave comes first; else one is fitted to the boreholes."""
    lack = (
        "Depth needs boreholes that reach bedrock, Vs profiles, a stored calibration, or a published "
        "relation such as ibs1999 (--boreholes, --profiles, --calibration or --relation)."
    )
    if calibration is not None or settings[RelationSettings].relation != "none":
        study.calibration = choose_calibration(calibration, settings[RelationSettings], progress)
        if study.boreholes is not None:
            progress.warn(
                "A relation was given, so none is fitted to the boreholes. They still correct its depths, "
                "and the depth map passes through them."
            )
    elif study.boreholes is not None:
        try:
            study.fit = calibrate_study(
                study.stations,
                study.boreholes,
                settings[CalibrationSettings],
                zones=study.zones,
                compare=True,
                progress=progress,
            )
            study.calibration, study.boreholes = study.fit.calibration, study.fit.pairs
        except TooFewBoreholes as error:
            lack = str(error)
            if study.profiles:
                progress.warn(f"No relation is fitted to the boreholes, so the profiles give one. {error}")
    if not study.calibration and not study.profiles:
        study.omit(f"There are no depth or amplification maps. {lack}", progress)
    fitted, rock = settings[CalibrationSettings], settings[ColumnSettings].bedrock_vs
    if study.fit and fitted.method == "surfacewave" and rock and fitted.surface_wave_bedrock_vs != rock:
        progress.warn(
            f"The calibration assumes bedrock of {fitted.surface_wave_bedrock_vs:g} m/s, but the ground "
            f"model assumes {rock:g} m/s. Give surface_wave_bedrock_vs and bedrock_vs the same value."
        )


def find_ground(
    study: Study, calibration: Path | None, settings: StudySettings, executor: Executor, progress: Progress
) -> None:
    """The relation between f0 and depth, the ground model, and the stations' depths."""
    if not study.stations["used"].any():
        study.omit(
            "No station has a usable f0, so there are no maps. Each station's note gives the cause.",
            progress,
        )
        return
    find_relation(study, calibration, settings, progress.part(0, 0.5).about("depth"))
    if study.calibration or study.profiles:
        build = partial(
            ground_model,
            study.stations,
            study.boreholes,
            study.calibration,
            column=settings[ColumnSettings],
            settings=ProfileSettings(settings[HalfSpaceSettings].half_space),
            pairing=settings[CalibrationSettings],
            zones=study.zones,
            barriers=study.barriers,
        )
        fitting, progress = settings[CurveFitSettings].fit_curves, progress.about("depth")
        study.town = build(study.profiles, progress=progress.part(0.5, 0.55 if fitting else 1))
        if fitting:
            curves = study.given_curves or {name: own.curve for name, own in study.curves.items()}
            study.fitted = fit_curves(
                study.town, curves, progress=progress.part(0.55, 0.9), executor=executor
            )
        if study.fitted:
            study.town = build([*study.profiles, *study.fitted], progress=progress.part(0.9, 1))
        study.stations, study.calibration = study.town.stations, study.town.model.calibration


def compare_picks(study: Study, progress: Progress) -> None:
    """After the calibration, so that boreholes have a say beside the neighbouring stations."""
    around = {"barriers": study.barriers, "boreholes": study.boreholes, "calibration": study.calibration}
    study.stations = with_survey_support(study.stations, study.curves, progress, **around)


def make_maps(study: Study, dem: Path | None, settings: StudySettings, progress: Progress) -> None:
    """The rasters of frequency and depth, on one grid."""
    stations, interpolation = study.stations, settings[InterpolationSettings]
    if not stations["used"].any():
        return
    try:
        places = [peak_sites(stations, study.boreholes, progress)]
        if study.town:
            places = [stations[stations["used"] | stations["outcrop"]], study.town.holes]
        grid = map_grid(places, interpolation, area=study.area, progress=progress)
        progress.info(f"Mapping on {grid.columns:,} × {grid.rows:,} cells of {grid.cell_size:g} m.")
        frame: dict[str, Any] = {"grid": grid, "barriers": study.barriers, "area": study.area}
        frequencies = FrequencyMaps()
        try:
            frequencies = frequency_maps(
                stations, study.boreholes, interpolation, progress.part(0, 0.6), **frame
            )
            if "a0" not in frequencies.rasters:
                study.omit("There is no map of H/V amplitude: it needs recordings, or a column a0.", progress)
        except TooFewPoints as error:
            study.omit(str(error), progress)
        study.rasters |= frequencies.rasters
        study.f0_error = frequencies.f0_error
        study.validations |= frequencies.validations
        if study.town:
            deeper_than = settings[ProbabilitySettings].deeper_than
            study.town, depths, study.validations["depth"] = map_town(
                study.town,
                frequencies,
                interpolation,
                dem=dem,
                deeper_than=deeper_than,
                progress=progress.part(0.6, 1).about("depth"),
                **frame,
            )
            study.rasters |= depths
    except TooFewPoints as error:
        study.omit(str(error), progress)


def model_response(study: Study, settings: StudySettings, mapped: bool, progress: Progress) -> None:
    """Amplification, Vs30 and site class from the ground model, and its checks."""
    if study.town is None:
        return
    progress.info("Modelling amplification and site class.")
    model, spectrum, code = study.town.model, settings[AmplificationSettings], settings[SiteClassSettings]
    parts = (
        GroundLayout(progress.part(*ends).about(subject), model)
        for ends, subject in zip(
            ((0, 0.1), (0.1, 0.2), (0.2, 0.6), (0.6, 0.9)), ("amplification", "vs30") * 2
        )
    )
    study.stations = amplification_points(study.stations, next(parts), spectrum)
    study.stations = site_class_points(study.stations, next(parts), code)
    if mapped and model.maps:
        study.rasters |= amplification_rasters(model.maps, next(parts), spectrum, None)
        study.rasters |= site_class_rasters(model.maps, next(parts), code, None)
    study.transfer = example_curves(
        study.stations, GroundLayout(progress.part(0.9, 0.9), model), study.curves
    )
    study.checks = check_town(study.town, study.stations, settings[ColumnSettings], progress.part(0.9, 1))


def shake(study: Study, settings: StudySettings, executor: Executor, progress: Progress) -> None:
    """Amplification factors and PGA, if the user gave any shaking."""
    if study.shaking is None:
        if settings[ResponseSettings] != ResponseSettings():
            progress.warn("The settings of earthquake response are not used: it needs motions or a rock PGA.")
        return
    if study.town is None:
        study.omit("There is no earthquake response: it needs the depth to bedrock.", progress)
        return
    progress.info("Computing the earthquake response.")
    study.response = town_response(
        study.town.model,
        study.stations,
        study.shaking,
        settings[ResponseSettings],
        progress=progress.about("response"),
        executor=executor,
    )
    study.stations = study.response.stations
    study.rasters |= study.response.rasters


def cut_sections(study: Study, dem: Path | None, settings: StudySettings, progress: Progress) -> None:
    if study.section_lines is None:
        return
    if "depth" not in study.rasters:
        study.omit("There are no sections: they need a depth map.", progress)
        return
    study.sections = sections(
        study.section_lines,
        study.rasters["depth"],
        lower=study.rasters["depth_p05"],
        upper=study.rasters["depth_p95"],
        dem=dem,
        stations=study.stations,
        boreholes=study.boreholes,
        calibration=study.calibration,
        model=study.town.model if study.town else None,
        curves={station: result.curve for station, result in study.curves.items()} or None,
        settings=settings[SectionSettings],
        progress=progress,
    )
