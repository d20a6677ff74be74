import errno

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from rasterio.transform import Affine

from microzone.engine.core.errors import InputError
from microzone.engine.formats import rasters
from microzone.engine.formats.rasters import read_raster, sample_raster, write_raster
from microzone.engine.mapping.grid import MAX_CELLS, Grid, Raster


def plane(east, north):
    return 0.01 * (east - 2_500_000) + 0.02 * (north - 5_600_000)


@pytest.fixture
def raster():
    # This CRS lists northing first.
    grid = Grid.covering((2_500_000, 5_600_000, 2_504_000, 5_602_000), 12.5, "EPSG:31466")
    values = plane(*np.meshgrid(grid.eastings, grid.northings)).astype(np.float32)
    values[0, 0] = np.nan
    return Raster(grid, values, "depth", "m", {"note": "<a> & é"})


def foreign(path, values, transform, crs, **profile):
    rows, columns = values.shape
    crs = crs and CRS(crs).to_wkt()
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, crs=crs, transform=transform, dtype=values.dtype, **profile
    ) as file:
        file.write(values, 1)
    return path


def test_geotiff_is_tiled_and_compressed_with_exact_cells_nodata_and_unit(raster, tmp_path):
    with rasterio.open(write_raster(tmp_path / "é a.tif", raster)) as file:
        assert (file.res, file.nodata, file.units) == ((12.5, 12.5), -9999, ("m",))
        assert file.profile["tiled"] and file.profile["compress"] == "deflate"
        assert tuple(file.bounds) == raster.grid.bounds
        assert file.read(1)[0, 0] == -9999
    back = read_raster(tmp_path / "é a.tif")
    assert CRS(back.crs).to_epsg() == 31466
    np.testing.assert_array_equal(back.values, raster.values)
    assert (back.quantity, back.unit, back.tags) == ("depth", "m", raster.tags)


def test_stale_statistics_and_overviews_do_not_survive(raster, tmp_path):
    for name in ("a.tif.aux.xml", "a.tif.ovr"):
        (tmp_path / name).write_text("old")
    write_raster(tmp_path / "a.tif", raster)
    assert [file.name for file in tmp_path.iterdir()] == ["a.tif"]


def test_full_disk_raises_and_leaves_the_earlier_raster(raster, tmp_path, monkeypatch):
    before = write_raster(tmp_path / "a.tif", raster).read_bytes()

    def fill_up(source, target):
        target.write(source.read(100))
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(rasters.shutil, "copyfileobj", fill_up)
    with pytest.raises(InputError, match="No space left"):
        write_raster(tmp_path / "a.tif", raster.with_values(raster.values + 1, "depth"))
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_raster_in_degrees_is_warped_and_sampled(raster, tmp_path):
    to_map = Transformer.from_crs(4326, 31466, always_xy=True)
    transform = Affine(0.0005, 0, 5.95, 0, -0.0004, 50.58)
    longitude, latitude = np.meshgrid(5.95025 + 0.0005 * np.arange(300), 50.5798 - 0.0004 * np.arange(200))
    path = foreign(
        tmp_path / "dem.tif", plane(*to_map.transform(longitude, latitude)), transform, "EPSG:4326"
    )
    np.testing.assert_allclose(read_raster(path, raster.grid).values[1:], raster.values[1:], atol=0.05)
    east, north = np.array([2_500_100, 2_503_900, 2_400_000]), np.array([5_600_100, 5_601_900, 5_600_000])
    np.testing.assert_allclose(sample_raster(path, east, north, "EPSG:31466"), [3, 77, np.nan], atol=0.01)
    alone = read_raster(path)
    place = Transformer.from_crs(31466, alone.crs, always_xy=True).transform(east[0], north[0])
    assert alone.crs == "EPSG:32632" and alone.sample(*place) == pytest.approx(3, abs=0.1)


def test_scaled_integers_with_nodata(tmp_path):
    values = np.array([[100, -32768], [200, 300]], dtype=np.int16)
    path = foreign(tmp_path / "a.tif", values, Affine(10, 0, 5e5, 0, -10, 4e6), "EPSG:32633", nodata=-32768)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = (0.1,), (5,)
    expected = [[15, np.nan], [25, 35]]
    np.testing.assert_allclose(read_raster(path).values, expected)
    wider = read_raster(path, Grid(5e5, 4e6, 10, 3, 2, "EPSG:32633")).values
    np.testing.assert_allclose(wider, np.column_stack([expected, [np.nan] * 2]))


def test_unusable_rasters_are_refused_with_the_cause(raster, tmp_path):
    path = write_raster(tmp_path / "a.tif", raster)
    (tmp_path / "cut.tif").write_bytes(path.read_bytes()[:2000])
    (tmp_path / "text.tif").write_text("not a raster")
    foreign(tmp_path / "nowhere.tif", np.ones((2, 2)), Affine(10, 0, 0, 0, -10, 0), None)
    with rasterio.open(path, "r+") as file:
        file.update_tags(format_version=2)
    causes = {
        "a": "Update Microzone",
        "cut": "could not be read",
        "text": "could not be read",
        "nowhere": "coordinate system",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_raster(tmp_path / f"{name}.tif")
    with pytest.raises(InputError, match="GeoTIFF"):
        write_raster(tmp_path / "a.png", raster)


def test_oversized_grid_is_refused_with_a_size_that_fits():
    with pytest.raises(InputError, match="cell size of 10 m or more"):
        Grid.covering((0, 0, 40_000, 30_000), 0.5)
    assert Grid.covering((0, 0, 40_000, 30_000), 10).size <= MAX_CELLS


def test_sampling_is_bilinear_and_keeps_holes(raster):
    east, north = np.array([2_501_234.5, 2_500_001]), np.array([5_600_987.6, 5_601_999])
    np.testing.assert_allclose(raster.sample(east, north), [plane(east, north)[0], np.nan], rtol=1e-6)
