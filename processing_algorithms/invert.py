"""microzone:invert"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..engine.core.errors import InputError
from ..engine.core.tasks import WorkerSettings, open_executor
from ..engine.inversion.settings import InversionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import read_model_input
from .framework.job import Job
from .mergedispersion import curve_source

if TYPE_CHECKING:
    from ..engine.arrays.curve import DispersionCurve, SitePosition

_NUMBERS = {
    "VS30": "Vs30 (m/s)",
    "VS30_P05": "Vs30, 5th percentile (m/s)",
    "VS30_P95": "Vs30, 95th percentile (m/s)",
    "CLASS_PROBABILITY": "Probability of the site class (0-1)",
    "BEDROCK_DEPTH": "Depth of the bedrock (m)",
    "BEDROCK_DEPTH_P05": "Depth of the bedrock, 5th percentile (m)",
    "BEDROCK_DEPTH_P95": "Depth of the bedrock, 95th percentile (m)",
    "RESOLVED_DEPTH": "Depth of investigation (m)",
    "MISFIT": "Misfit of the best model",
}


class Invert(Algorithm):
    NAME = "invert"
    TITLE = "Vs profile by inversion"
    GROUP = Group.SURFACE_WAVES
    TAGS = "inversion, vs, profile, vs30, dispersion, ellipticity, hvsr, diffuse, genetic, dinver"
    HELP = """
    Finds the Vs profiles that fit a dispersion curve, an H/V peak or an H/V curve, or any of them together.
    Dispersion resolves the shallow ground, and H/V adds the depth of the bedrock. A dispersion curve alone
    is enough: with no table of bounds, they are derived from its wavelengths. H/V alone needs a borehole
    depth, a measured profile or bounds, since it cannot fix both velocity and depth.

    The best model and the ensemble of acceptable models are model tables, which the depth, amplification
    and site class algorithms take as they are. Ranges cover 90% of the acceptable models.

    Many profiles fit the same data. Read the report's warnings, and do not rely on the profile below the
    depth of investigation. The first run on a computer takes about a minute longer, to compile the solvers.
    """
    REFERENCE = """Panzera et al. (2013), Adly et al. (2017) and Del Cos Duthoit (2016); the neighbourhood
    algorithm of Sambridge (1999) and Wathelet (2008); diffuse-field H/V after García-Jerez et al. (2016)."""
    SETTINGS = (InversionSettings, WorkerSettings)
    REQUIRES = ("numba",)

    DISPERSION, CURVES, STATION, BOUNDS = "DISPERSION", "CURVES", "STATION", "BOUNDS"
    MODEL, SITE, LOCATION = "MODEL", "SITE", "LOCATION"
    OUTPUT, ENSEMBLE, PROFILE, AMPLIFICATION = "OUTPUT", "ENSEMBLE", "PROFILE", "AMPLIFICATION"
    USED_BOUNDS, GEOPSY, REPORT, SITE_CLASS = "USED_BOUNDS", "GEOPSY", "REPORT", "SITE_CLASS"

    def inputs(self) -> list[Any]:
        return [
            p.table(
                self.DISPERSION,
                "Dispersion curve",
                "A table with frequency and velocity, and optionally std, wave and mode; "
                "or a Geopsy curve or Dinver target.",
                optional=True,
            ),
            p.table(
                self.CURVES,
                "H/V curves",
                "The curves table of H/V processing, or a table with frequency and hv.",
                optional=True,
            ),
            p.text(
                self.STATION,
                "H/V station",
                "The id of the station at this site, if the table has several.",
                optional=True,
            ),
            p.table(
                self.BOUNDS,
                "Bounds",
                "A row for each layer, the half-space last, with ranges such as 100-300 for vs and for "
                "thickness or depth. Optional: vp, poisson, density, q, sublayers, vs_bottom, vp_bottom, "
                "increasing, bedrock.",
                optional=True,
            ),
            p.table(
                self.MODEL,
                "Measured Vs profile",
                "In place of bounds: a model table, such as a downhole log. It is kept within 10%, and if it "
                "stops in soil, H/V continues it down to the bedrock.",
                optional=True,
            ),
            p.advanced(
                p.text(
                    self.SITE,
                    "Site name",
                    "If empty, that of the dispersion curve. "
                    "It also chooses among the sites of a table of bounds.",
                    optional=True,
                )
            ),
            p.point(
                self.LOCATION,
                "Location",
                "Where the profile is. If empty, the position of the dispersion curve.",
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(
                self.OUTPUT, "Best model", "A row for each layer, with the site's Vs30 and bedrock depth."
            ),
            p.layer_output(
                self.ENSEMBLE,
                "Ensemble",
                "The acceptable models, numbered by increasing misfit.",
                optional=True,
            ),
            p.table_output(
                self.PROFILE,
                "Vs percentiles with depth",
                "The best model's Vs and the ensemble's percentiles.",
                optional=True,
                by_default=False,
            ),
            p.table_output(
                self.AMPLIFICATION,
                "Amplification",
                "The ensemble's misfit-weighted SH amplification and its spread.",
                optional=True,
                by_default=False,
            ),
            p.table_output(
                self.USED_BOUNDS,
                "Bounds that were searched",
                "To edit, and to give as the bounds of another run.",
                optional=True,
                by_default=False,
            ),
            p.file_output(
                self.GEOPSY,
                "Ensemble for Geopsy",
                "The acceptable models as Geopsy ground models.",
                "txt",
                optional=True,
                by_default=False,
            ),
            p.html_output(self.REPORT, "Report", "The profile, the fits and the warnings."),
            *(p.number_output(name, label) for name, label in _NUMBERS.items()),
            p.text_output(self.SITE_CLASS, "Most probable site class"),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.bounds import bounds_frame, read_bounds
        from ..engine.formats.curves import read_curves
        from ..engine.formats.models import geopsy_text
        from ..engine.reports.inversion import inversion_report
        from ..engine.steps.surface_waves import invert_outputs as tables
        from ..engine.steps.surface_waves.invert import choose_curve, choose_profile, invert

        progress, settings = job.progress, job.settings(InversionSettings)
        dispersion, station = self._dispersion(job), job.text(self.STATION) or ""
        site = job.text(self.SITE) or (dispersion.site if dispersion is not None else "") or station
        curves, table = job.table(self.CURVES), job.table(self.BOUNDS)
        hv = None if curves is None else choose_curve(read_curves(curves, progress), station, site)
        bounds = None if table is None else read_bounds(table, progress, site)
        models = read_model_input(job) if job.parameters.get(self.MODEL) else []
        position = self._position(job)
        with open_executor(job.settings(WorkerSettings).workers) as executor:
            result = invert(
                dispersion,
                bounds,
                hv,
                settings,
                profile=choose_profile(models, site) if models else None,
                site=site,
                position=position,
                progress=progress.part(0, 0.95),
                executor=executor,
            )

        report = inversion_report(result) if job.wants(self.REPORT) else ""
        job.write_layer(self.OUTPUT, tables.best_frame(result), "vs30_points")
        for name, frame_of in (
            (self.ENSEMBLE, tables.ensemble_frame),
            (self.PROFILE, tables.profile_frame),
            (self.AMPLIFICATION, tables.amplification_frame),
        ):
            if job.wants(name):
                job.write_layer(name, frame_of(result))
        job.write_layer(self.USED_BOUNDS, bounds_frame(result.problem.space.bounds))
        if job.wants(self.GEOPSY):
            job.write_text(self.GEOPSY, geopsy_text(result.acceptable()))
        job.write_text(self.REPORT, report)
        figures = tables.summary(result)
        for name in (*_NUMBERS, self.SITE_CLASS):
            job.set(name, figures[name.lower()])

    def _dispersion(self, job: Job) -> DispersionCurve | None:
        from ..engine.formats.dispersion import dispersion_from_table, read_dispersion

        source = curve_source(job, self.DISPERSION)
        if isinstance(source, Path):
            return read_dispersion(source, job.progress)
        return None if source is None else dispersion_from_table(source, job.progress)

    def _position(self, job: Job) -> SitePosition | None:
        from ..engine.arrays.curve import SitePosition

        point = job.point(self.LOCATION, "EPSG:4326")
        if point is not None and not (abs(point[0]) <= 180 and abs(point[1]) <= 90):
            raise InputError(
                f"The location ({point[0]:.10g}, {point[1]:.10g}) is not longitude and latitude. "
                "Add its CRS, as in 450000,3970000 [EPSG:32633]."
            )
        return None if point is None else SitePosition(*point)
