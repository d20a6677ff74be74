"""project.qgz and map.pdf of the main job."""

import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

pytest.importorskip("qgis.core")

from osgeo import gdal
from qgis.core import (
    QgsLayoutItemLegend,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication

from microzone.engine.catalogue.map_settings import MapSettings
from microzone.engine.core.errors import Cancelled
from microzone.engine.core.progress import Progress
from microzone.processing_algorithms.cartography import main_thread, workspace
from microzone.processing_algorithms.cartography.project import load_folder, write_project
from support import maps

pytestmark = pytest.mark.usefixtures("qgis_app")
QUICK = MapSettings(map_resolution=40)
TITLES = [
    *("Index and survey", "Proposed microzones", "Resonance frequency at the stations", "Second H/V peak"),
    *("Resonance frequency f₀", "H/V peak amplitude A₀", "Depth to bedrock", "Depth uncertainty"),
    *("Bedrock elevation", "Modelled SH amplification", "Vs30", "Site class", "Vulnerability index Kg"),
]


@pytest.fixture(scope="module")
def folder(qgis_app, tmp_path_factory):
    """Made in one place and moved to another, as the main job does."""
    place = tmp_path_factory.mktemp("project")
    progress = Progress()
    staging = maps.write_study(place / "work" / "staging")
    zones = maps.zones().assign(zone=[1, 2], label=["Thin", "Thick"], depth_median=[12.34, 123.4])
    zones.assign(**{"class": [1, 2]}).to_file(staging / "survey.gpkg", layer="microzones")
    maps.boreholes().to_file(staging / "survey.gpkg", layer="profiles")
    maps.zones().to_crs(4326).to_file(place / "R&D.gpkg", layer="districts")
    write_project(staging, QUICK, progress, [str(place / "R&D.gpkg")])
    assert progress.warnings == []
    return staging.rename(place / "étude 1")


@pytest.fixture(scope="module")
def project(folder):
    opened = QgsProject()
    assert opened.read(str(folder / "project.qgz"))
    yield opened
    opened.clear()


def test_nothing_stray_is_left(folder):
    others = {path.name for path in folder.iterdir() if path.suffix not in (".tif", ".qml")}
    assert others == {"survey.gpkg", "map_layers.gpkg", "project.qgz", "map.pdf"}
    assert "project.qgs" in zipfile.ZipFile(folder / "project.qgz").namelist()


def test_there_is_a_complete_sheet_for_each_theme(folder):
    pages = maps.pdf_pages(folder / "map.pdf")
    assert len(pages) == len(TITLES)
    for number, (page, title) in enumerate(zip(pages, TITLES), start=1):
        for words in (title, f"{number} of 13", "EPSG:32633", "on A4", "Method", "502000"):
            assert words in page
        assert "_" not in page and "[%" not in page
    for words in ("Resonance frequency f₀ (Hz)", "H/V peak amplitude A₀", "Trustworthy", "Unclear peak"):
        assert words in pages[2]
    for words in ("Depth contour (m)", "Depth uncertain by over ±75%", "Outside the relation's range"):
        assert words in pages[6]
    assert all(title in pages[0] for title in TITLES) and "1: Thin" in pages[1] and "12 120" in pages[1]
    assert "95th percentile" in pages[6] and "Vs profile" in pages[10] and "Vs profile" not in pages[4]


def test_the_sheets_overlay_and_each_page_is_georeferenced(project, folder):
    frames = [layout.itemById("Map") for layout in project.layoutManager().printLayouts()]
    assert len({(frame.extent().toString(0), round(frame.scale())) for frame in frames}) == 1
    assert all(frame.layers()[-1].name() == "districts" for frame in frames)
    page = gdal.Open(f"PDF:7:{folder / 'map.pdf'}")
    assert page.GetSpatialRef().GetAuthorityCode(None) == "32633"
    corner, ground = frames[6].positionWithUnits(), frames[6].extent()
    pixel = corner.x() / 297 * page.RasterXSize, corner.y() / 210 * page.RasterYSize
    found = gdal.ApplyGeoTransform(page.GetGeoTransform(), *pixel)
    assert found == pytest.approx((ground.xMinimum(), ground.yMaximum()), abs=4)  # 0.2 mm of paper


def test_notes_are_legible_and_the_side_column_is_used(project):
    for layout in project.layoutManager().printLayouts():
        note = layout.itemById("Method")
        assert note.font().pointSizeF() >= 7
        assert note.mapRectToScene(note.rect()).bottom() > 100, layout.name()


def test_terrain_and_bedrock_are_ready_for_the_3d_view(project):
    (ground,), (lines,) = map(project.mapLayersByName, ("Ground elevation (m)", "Bedrock contours in 3-D"))
    assert ground.dataProvider().sample(ground.extent().center(), 1)[0] == pytest.approx(40)
    contour = next(lines.getFeatures()).geometry()
    for vertex in contour.vertices():
        assert vertex.z() == pytest.approx(40 - maps.basin_depth(vertex.x(), vertex.y()), abs=0.3)
    if hasattr(project, "elevationProperties"):
        assert project.elevationProperties().terrainProvider().layer() == ground


def test_the_moved_project_opens_on_the_depth_map(project, folder):
    assert all(layer.isValid() for layer in project.mapLayers().values())
    outside = [layer.name() for layer in project.mapLayers().values() if str(folder) not in layer.source()]
    assert outside == ["districts"]
    visible = project.layerTreeRoot().checkedLayers()
    assert [layer.name() for layer in visible if isinstance(layer, QgsRasterLayer)] == [
        "Depth to bedrock (m)"
    ]
    view = project.viewSettings().defaultViewExtent()
    assert view.contains(visible[-2].extent()) and view.width() < 1.2 * maps.WIDTH
    assert project.crs().authid() == maps.CRS


def test_layouts_are_editable_true_to_scale_and_free_of_overlaps(project):
    layouts = project.layoutManager().printLayouts()
    assert len(layouts) == len(TITLES)
    for layout in layouts:
        frame = layout.itemById("Map")
        assert frame.layers()
        assert frame.extent().width() / frame.rect().width() * 1000 == pytest.approx(round(frame.scale(), -2))
        assert maps.overlapping_items(layout) == []
        assert any(isinstance(item, QgsLayoutItemLegend) for item in layout.items())


def test_contours_lie_at_their_depth(folder):
    contours = QgsVectorLayer(f"{folder / 'map_layers.gpkg'}|layername=depth_contours", "", "ogr")
    assert contours.labelsEnabled() and contours.featureCount() >= 8
    for contour in contours.getFeatures():
        for vertex in contour.geometry().vertices():
            assert maps.basin_depth(vertex.x(), vertex.y()) == pytest.approx(contour["level"], abs=0.3)


def test_loading_twice_replaces_the_first_group(folder):
    target = QgsProject()
    load_folder(folder, target)
    count = target.count()
    group = load_folder(folder, target)
    assert target.count() == count == len(group.findLayers()) > 20
    assert all(node.layer().isValid() for node in group.findLayers())
    assert len(target.layerTreeRoot().children()) == 1 and target.crs().authid() == maps.CRS
    target.clear()


def test_a_broken_raster_or_sheet_costs_only_itself(tmp_path, monkeypatch):
    folder = maps.write_study(tmp_path, ["depth", "vs30"])
    (folder / "vs30.tif").write_bytes(b"not a raster")
    build = workspace.build_layout
    monkeypatch.setattr(
        workspace, "build_layout", lambda *given: 1 / 0 if given[1].name == "second_peak" else build(*given)
    )
    progress = Progress()
    assert len(write_project(folder, QUICK, progress)) == 2
    assert ["vs30.tif" in progress.warnings[0], "Second" in progress.warnings[1]] == [True, True]
    assert len(maps.pdf_pages(folder / "map.pdf")) == 3


def test_towns_far_apart_get_a_page_each_at_one_scale(tmp_path):
    town = maps.stations().assign(f1=None, depth=None)
    both = pd.concat([town, town.set_geometry(town.translate(60_000, 20_000))], ignore_index=True)
    both.to_file(tmp_path / "survey.gpkg", layer="stations")
    write_project(tmp_path, QUICK)
    index, first, second = maps.pdf_pages(tmp_path / "map.pdf")
    assert "Area 2" in index
    assert "Area 1" in first and "Area 2" in second
    # Each town is 3.1 km wide, and the frame 189 mm.
    assert "1:17,500" in first and "1:17,500" in second


def test_a_folder_with_no_survey_only_warns(tmp_path):
    progress = Progress()
    assert write_project(tmp_path, QUICK, progress) == []
    assert "survey.gpkg" in progress.warnings[0]


def test_a_cancel_while_printing_leaves_no_pdf(tmp_path):
    done = [0.0]
    progress = Progress(on_fraction=done.append, is_cancelled=lambda: done[-1] > 0.55)
    with pytest.raises(Cancelled):
        write_project(maps.write_study(tmp_path, []), QUICK, progress)
    assert not [path for path in tmp_path.iterdir() if path.suffix == ".pdf" or "partial" in path.name]


def test_from_another_thread_layouts_are_built_on_the_main_one(tmp_path, monkeypatch):
    threads, build = [], workspace.build_layout
    monkeypatch.setattr(
        workspace,
        "build_layout",
        lambda *given: threads.append(main_thread.is_main_thread()) or build(*given),
    )
    worker = threading.Thread(target=write_project, args=(maps.write_study(tmp_path, []), QUICK))
    worker.start()
    while worker.is_alive():
        QCoreApplication.processEvents()
        worker.join(0.01)
    assert threads == [True] * 4
    assert b"layername=stations</datasource>" in zipfile.ZipFile(tmp_path / "project.qgz").read("project.qgs")
    assert "Depth to bedrock at the stations" in maps.pdf_pages(tmp_path / "map.pdf")[3]


def test_a_blocked_main_thread_is_given_up(monkeypatch):
    monkeypatch.setattr(main_thread, "PATIENCE_SECONDS", 0)
    with ThreadPoolExecutor(1) as pool, pytest.raises(TimeoutError):
        pool.submit(main_thread.on_main_thread, pytest.fail).result()
    main_thread.serve()


def test_a_script_starts_qgis_and_ends_cleanly(tmp_path):
    script = (
        "import sys\n"
        "from microzone.processing_algorithms.cartography.application import headless_qgis\n"
        "from microzone.processing_algorithms.cartography.project import write_project\n"
        "with headless_qgis(), headless_qgis():\n"
        "    assert len(write_project(sys.argv[1])) == 2\n"
    )
    subprocess.run([sys.executable, "-c", script, maps.write_study(tmp_path, [])], check=True, timeout=300)
