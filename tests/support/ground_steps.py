"""The ground steps, each called with its velocities and options in one line."""

from microzone.engine.core.progress import Progress
from microzone.engine.depth.calibration import Calibration
from microzone.engine.ground.settings import (
    AmplificationSettings,
    ColumnSettings,
    ProfileSettings,
    SiteClassSettings,
)
from microzone.engine.layers.ground_layout import GroundLayout, explain_assumptions, relation_model
from microzone.engine.layers.ground_places import zoning_of
from microzone.engine.site.profiles import profiles_of
from microzone.engine.steps.ground import amplification, siteclass

from .ground import CRS


def layout_of(ground, column=None, stations=None, zones=None, progress=None, **profiles):
    column, progress = column or ColumnSettings(), progress or Progress()
    if isinstance(ground, Calibration):
        zoning = zoning_of(stations, zones, None, CRS, progress, tuple(ground.zones))
        return GroundLayout(progress, relation_model(ground, column, zoning, CRS, progress))
    profiles = profiles_of(ground, ProfileSettings(**profiles))
    explain_assumptions(column, profiles, progress)
    return GroundLayout(progress, None, profiles, column, zones)


def _points(step, default):
    def call(stations, ground, settings=default, column=None, **options):
        return step(stations, layout_of(ground, column, stations, **options), settings)

    return call


def _rasters(step, default):
    def call(
        depth,
        ground,
        settings=default,
        column=None,
        lower=None,
        upper=None,
        shallow=None,
        stations=None,
        **options,
    ):
        depths = {"depth": depth, "depth_p05": lower, "depth_p95": upper, "shallow_depth": shallow}
        depths = {name: raster for name, raster in depths.items() if raster}
        return step(depths, layout_of(ground, column, stations, **options), settings, stations)

    return call


amplification_points = _points(amplification.amplification_points, AmplificationSettings())
amplification_rasters = _rasters(amplification.amplification_rasters, AmplificationSettings())
site_class_points = _points(siteclass.site_class_points, SiteClassSettings())
site_class_rasters = _rasters(siteclass.site_class_rasters, SiteClassSettings())


def transfer_curves(stations, ground):
    return amplification.transfer_curves(stations, layout_of(ground))


def example_curves(points, ground):
    return amplification.example_curves(points, layout_of(ground))
