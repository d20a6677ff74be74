"""The ground steps, each called with its velocities and options in one line."""

from microzone.engine.ground.settings import AmplificationSettings, SiteClassSettings
from microzone.engine.layers.ground_layout import GroundLayout
from microzone.engine.steps.ground import amplification, siteclass


def _points(step, default):
    def call(stations, ground, settings=default, column=None, **options):
        return step(stations, GroundLayout(ground, column, **options), settings)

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
        return step(depths, GroundLayout(ground, column, **options), settings, stations)

    return call


amplification_points = _points(amplification.amplification_points, AmplificationSettings())
amplification_rasters = _rasters(amplification.amplification_rasters, AmplificationSettings())
site_class_points = _points(siteclass.site_class_points, SiteClassSettings())
site_class_rasters = _rasters(siteclass.site_class_rasters, SiteClassSettings())


def transfer_curves(stations, ground):
    return amplification.transfer_curves(stations, GroundLayout(ground))


def example_curves(points, ground):
    return amplification.example_curves(points, GroundLayout(ground))
