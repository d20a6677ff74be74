"""The files of a base map, and the logo."""

import numpy as np
import pytest
from PIL import Image

from microzone.engine.core.errors import InputError
from microzone.engine.formats.artwork import base_layers
from microzone.engine.formats.rasters import write_raster
from microzone.engine.reports.maps import frequency_map
from support import maps


def test_a_raster_and_vector_layers_lie_under_the_reports_map(tmp_path):
    raster = write_raster(tmp_path / "relief.tif", maps.rasters()["depth"])
    for name in ("old", "new"):
        maps.zones().to_crs(4326).to_file(tmp_path / "town.gpkg", layer=name)
    assert sorted(name for _, name in base_layers(str(tmp_path / "town.gpkg"))) == ["new", "old"]
    basemap = [f"{tmp_path / 'town.gpkg'}|layername=new", str(raster)]
    axes = frequency_map(maps.stations(), basemap=basemap).axes[0]
    assert np.ptp(axes.images[0].get_array()[..., 0]) > 200
    assert axes.collections[0].get_paths()[0].vertices.min(axis=0) == pytest.approx((maps.WEST, maps.SOUTH))


@pytest.mark.parametrize(
    ("name", "message"),
    [("none.tif", "does not exist"), ("scan.png", "no known coordinate"), ("notes.txt", "cannot be read")],
)
def test_a_base_map_that_cannot_be_placed_is_refused(tmp_path, name, message):
    Image.new("RGB", (9, 9)).save(tmp_path / "scan.png")
    (tmp_path / "notes.txt").write_text("words")
    with pytest.raises(InputError, match=message):
        base_layers(str(tmp_path / name))
