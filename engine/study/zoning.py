"""The main job's last stage: the buildings' resonance, and the microzones."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..depth.relation import Z90
from ..formats.buildings import BuildingFields
from ..ground.response.settings import ResponseSettings
from ..steps.ground.portraits import Band, portray
from ..steps.ground.townresponse import spectra_at
from ..steps.maps.buildingresonance import OffTheMap, building_resonance
from ..steps.maps.frequencies import peak_sites
from ..steps.maps.microzones import ground_microzones
from ..zones.buildings_settings import BuildingSettings
from ..zones.settings import ZoningSettings
from .inputs import StudyInputs
from .results import Study
from .settings import StudySettings


def screen_buildings(study: Study, inputs: StudyInputs, settings: StudySettings, progress: Progress) -> None:
    if inputs.buildings is None:
        return
    footprints, study.buildings = study.buildings, None
    if "f0" not in study.rasters or study.f0_error is None:
        study.omit("The buildings are not screened for resonance: that needs a map of f0.", progress)
        return
    f0, factor = study.rasters["f0"], np.exp(Z90 * study.f0_error.values)
    try:
        study.buildings = building_resonance(
            footprints,
            f0,
            settings[BuildingSettings],
            fields=BuildingFields.of(inputs.buildings),
            lower=replace(f0, values=f0.values / factor),
            upper=replace(f0, values=f0.values * factor),
            depth=study.rasters.get("depth"),
            deepest=study.rasters.get("depth_p95"),
            progress=progress,
        )
    except OffTheMap as error:
        study.omit(f"The buildings of {inputs.buildings.source} are not screened. {error}", progress)


def make_zones(study: Study, settings: StudySettings, executor: Executor | None, progress: Progress) -> None:
    if not {"f0", "depth"} & set(study.rasters):
        return
    try:
        zones = ground_microzones(
            study.rasters,
            study.f0_error,
            settings[ZoningSettings].delineation,
            geology=study.zones,
            progress=progress.part(0, 0.7),
        )
    except InputError as error:
        study.omit(f"There are no microzones. {error}", progress)
        return
    study.zonation = portray(
        zones,
        study.rasters,
        study.f0_error,
        study.stations,
        peak_sites(study.stations, study.boreholes, progress),
        {station: result.curve for station, result in study.curves.items()},
        study.town.model if study.town else None,
        study.buildings,
        settings[BuildingSettings],
        progress.part(0.7, 0.8),
    )
    if study.town and study.shaking and study.zonation.places is not None:
        found = spectra_at(
            study.town.model,
            study.zonation.places,
            study.shaking,
            settings[ResponseSettings],
            progress=progress.part(0.8, 1),
            executor=executor,
        )
        for index, portrait in enumerate(study.zonation.portraits):
            portrait.spectrum = Band(found.periods, *found.surface[:, :, index])
            portrait.rock_spectrum, portrait.spectrum_flagged = found.rock, bool(found.flagged[index])
