"""The main job: recordings and boreholes in, a folder of maps out."""

from __future__ import annotations

from collections.abc import Mapping, MutableMapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Callable

from .core.errors import InputError
from .core.progress import Progress
from .core.tasks import WorkerSettings, open_executor
from .formats import atomic, ground_model, survey
from .formats.calibration import write_calibration
from .formats.rasters import write_raster
from .formats.settings import TableSettings
from .inversion.settings import InversionSettings
from .layers.notes import annotated
from .layers.selection import select_stations
from .layers.settings import SelectionSettings
from .noise.curve import Curve
from .reports.section import write_sections
from .study import stages, zoning
from .study.folder import OutputFolder, open_folder
from .study.inputs import StudyInputs
from .study.reading import lacks_positions, read_inputs, read_other_layers
from .study.report.document import study_report
from .study.results import Study
from .study.settings import StudySettings

#: Adds styles, a project and map sheets to a folder of results, or prints its report. Only QGIS can.
Cartographer = Callable[[Path, Progress], object]


def run_study(
    inputs: StudyInputs,
    out: str | Path,
    settings: StudySettings | None = None,
    *,
    progress: Progress | None = None,
    scheduler: str | None = None,
    cartographer: Cartographer | None = None,
    printer: Cartographer | None = None,
) -> list[Path]:
    """Run every stage that the inputs allow, and return the files written. On any fault, none is replaced."""
    settings, progress, out = settings or StudySettings(), progress or Progress(), Path(out)
    inputs.check(settings[TableSettings])
    study = read_inputs(inputs, settings, progress)
    computing, drawing = (0.7, 0.85) if cartographer else (0.8, 1.0)
    with open_folder(out) as folder:
        _protect_inputs(inputs, folder.earlier_files(), out)
        with open_executor(settings[WorkerSettings].workers, scheduler) as executor:
            _compute(study, inputs, folder, settings, executor, progress.part(0, computing))
        _write(study, inputs, folder, settings, progress.part(computing, drawing))
        if cartographer and study.stations.geometry.notna().any():
            progress.info("Drawing the project and the map sheets.")
            cartographer(folder.staging, progress.part(drawing, 0.97))
        if printer:
            printer(folder.staging, progress.part(max(drawing, 0.97), max(drawing, 0.99)))
        _protect_inputs(inputs, folder.staged_files(), out)
        written = folder.publish(progress)
    progress.on_fraction(1.0)
    return written


def _compute(
    study: Study,
    inputs: StudyInputs,
    folder: OutputFolder,
    settings: StudySettings,
    executor: Executor,
    progress: Progress,
) -> None:
    study.decisions = folder.earlier.decisions() if folder.earlier else {}
    measured = 0.55 if inputs.recordings else 0.02
    stages.find_frequencies(
        study, inputs.recordings, settings, folder.store, executor, progress.part(0, measured)
    )
    if lacks_positions(study, progress):
        return
    rest = progress.part(measured, 1)
    read_other_layers(study, inputs, settings, rest)
    modelled = 0.3 if study.shaking else 0.9
    _model(study, inputs, folder.store, settings, executor, rest.part(0, modelled))
    stages.shake(study, settings, executor, rest.part(modelled, 0.9))
    stages.cut_sections(study, inputs.dem, settings, rest.part(0.9, 0.95))
    zoning.screen_buildings(study, inputs, settings, rest.part(0.95, 0.96).about("buildings"))
    zoning.make_zones(study, settings, executor, rest.part(0.96, 1).about("microzones"))


def model_ground(
    inputs: StudyInputs,
    settings: StudySettings,
    progress: Progress,
    curves: Mapping[str, Curve] | None = None,
) -> Study:
    """The main job's stages from stations with f0 to the ground model and its maps. Nothing is written."""
    inputs.check(settings[TableSettings])
    study = read_inputs(inputs, settings, progress)
    study.stations = select_stations(study.stations, settings[SelectionSettings], progress)
    study.given_curves = curves or {}
    read_other_layers(study, inputs, settings, progress)
    with open_executor(settings[WorkerSettings].workers) as executor:
        _model(study, inputs, {}, settings, executor, progress, mapped=False)
    if study.town is None:
        raise InputError(study.omissions[0])
    return study


def _model(
    study: Study,
    inputs: StudyInputs,
    store: MutableMapping[str, bytes],
    settings: StudySettings,
    executor: Executor,
    progress: Progress,
    mapped: bool = True,
) -> None:
    inverted = 0.5 if inputs.dispersion is not None else 0
    stages.invert_dispersion(study, inputs, settings, store, executor, progress.part(0, inverted))
    rest = progress.part(inverted, 1)
    stages.find_ground(study, inputs.calibration, settings, executor, rest.part(0, 0.1))
    stages.compare_picks(study, rest)
    stages.make_maps(study, inputs.dem, settings, rest.part(0.1, 0.6))
    stages.model_response(study, settings, mapped, rest.part(0.6, 1))


def _write(
    study: Study, inputs: StudyInputs, folder: OutputFolder, settings: StudySettings, progress: Progress
) -> None:
    progress.info("Writing the results.")
    study.rasters = annotated(study.rasters, progress.subjects)
    staging = folder.staging
    study.checksums[:0], study.readings = inputs.checksums(), inputs.readings()
    for done, (stem, raster) in enumerate(study.rasters.items()):
        progress.update(0.2 * done / len(study.rasters))
        write_raster(staging / f"{stem}.tif", raster)
    if study.calibration:
        write_calibration(staging / "calibration.json", study.calibration)
    if study.town:
        ground_model.write_ground_model(staging / ground_model.FILE_NAME, study.town.model)
    if study.sections:
        write_sections(staging / "sections", study.sections, progress.part(0.2, 0.3))
    survey.write_survey(
        staging / survey.FILE_NAME,
        study.layers(),
        results=study.curves.values(),
        settings=settings.to_dict()
        | ({"inversion": settings[InversionSettings].to_dict()} if inputs.dispersion is not None else {}),
        checksums=study.checksums,
        metadata={
            "inputs": inputs.addresses(folder.path),
            "layers": list(study.layers()),
            "decisions": study.decisions,
            "warnings": progress.warnings,
            "subjects": progress.subjects,
        },
        progress=progress.part(0.3, 0.5),
        inversions=study.inversions,
    )
    atomic.write_text(staging / "report.html", study_report(study, settings, progress.part(0.5, 1)))


def _protect_inputs(inputs: StudyInputs, names: list[str], out: Path) -> None:
    replaced = {(out / name).resolve() for name in names}
    for role, path in inputs.paths().items():
        if path is not None and path.resolve() in replaced:
            raise InputError(
                f"{path}, given for {role}, is a file that this run would replace, and inputs are never "
                "altered. Choose another output folder, or give a copy."
            )
