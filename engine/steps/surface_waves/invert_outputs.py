"""An inversion's result as tables and figures of merit, the same for the toolbox and the command line."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from ...formats.models import model_frame
from ...ground.model import LayeredModel
from ...inversion.result import PERCENTILES, Inversion


def summary(result: Inversion) -> dict[str, Any]:
    """The site's figures. Ranges cover 90% of the acceptable models; what is not known is NaN."""
    return {
        "misfit": result.misfit,
        "fits": result.fits,
        "vs30": result.vs30.best,
        "vs30_p05": result.vs30.p05,
        "vs30_p95": result.vs30.p95,
        "site_class": result.site_class,
        "class_probability": float(result.class_shares[result.site_class]),
        "class_probabilities": result.class_probabilities,
        "bedrock_depth": result.bedrock_depth.best,
        "bedrock_depth_p05": result.bedrock_depth.p05,
        "bedrock_depth_p95": result.bedrock_depth.p95,
        "resolved_depth": result.resolved_depth,
    }


def best_frame(result: Inversion) -> pd.DataFrame:
    """The best model as a model table, with the site's figures on each row."""
    return _model_table(result, [result.best], summary(result))


def ensemble_frame(result: Inversion) -> pd.DataFrame:
    """The acceptable models as a model table, each with its own Vs30, class and depth to bedrock."""
    models = result.acceptable()
    layers = [len(model.vs) for model in models]
    own = {"vs30": result.ensemble.models.average_vs(30.0), "bedrock_depth": result.bedrock_depths}
    own["site_class"] = result.classes
    return _model_table(result, models, {name: np.repeat(values, layers) for name, values in own.items()})


def _model_table(result: Inversion, models: list[LayeredModel], more: dict[str, Any]) -> pd.DataFrame:
    top = np.concatenate([model.tops for model in models])
    frame = model_frame(models).assign(top=top, resolved=top <= result.resolved_depth, **more)
    if result.position is None:
        return frame
    place = np.tile([result.position.longitude, result.position.latitude], (len(frame), 1))
    return GeoDataFrame(frame, geometry=points_from_xy(*place.T), crs="EPSG:4326")


def profile_frame(result: Inversion) -> pd.DataFrame:
    depths, best, percentiles = result.profile
    columns = {f"vs_p{level:02d}": values for level, values in zip(PERCENTILES, percentiles)}
    return pd.DataFrame({"depth": depths, "vs": best, **columns, "resolved": depths <= result.resolved_depth})


def amplification_frame(result: Inversion) -> pd.DataFrame:
    """The weighted mean, that mean divided and multiplied by its spread, and the best model's curve."""
    frequencies, mean, factor = result.amplification
    return pd.DataFrame(
        {
            "frequency": frequencies,
            "amplification": mean,
            "amplification_low": mean / factor,
            "amplification_high": mean * factor,
            "amplification_best": result.best_amplification,
        }
    )
