import hashlib
import re
import subprocess

import pytest
from PIL import Image
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsVectorLayer,
)
from shapely.geometry import box

from support import maps


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return maps.write_study(tmp_path_factory.mktemp("study"), ["depth", "depth_uncertainty"])


@pytest.fixture
def sheets(run_algorithm, tmp_path):
    def run(**parameters):
        return run_algorithm(
            "mapsheets", **{"OUTPUT": tmp_path / "s.pdf", "MAP_RESOLUTION": 40, **parameters}
        )

    return run


@pytest.fixture
def context(qgis_app):
    project, made = QgsProject(), QgsProcessingContext()
    made.setProject(project)
    yield made
    project.clear()


def checksums(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.iterdir()}


def test_real_program_prints_a_study_and_leaves_it_alone(qgis_process, study, tmp_path):
    before = checksums(study)
    results = qgis_process(
        "mapsheets", FOLDER=study, SHEETS="depth,frequency,peaks", OUTPUT=tmp_path / "s.pdf"
    )
    depth, frequency, peaks = maps.pdf_pages(results["OUTPUT"])
    assert "Depth to bedrock (m)" in depth and "Flat curve, no peak" in frequency
    assert "Fundamental peak" in peaks and "Second peak" in peaks
    assert results["PAGES"] == 3 and checksums(study) == before


@pytest.mark.parametrize(
    ("paper", "orientation", "millimetres"),
    [("a4", "portrait", (210, 297)), ("a3", "auto", (420, 297)), ("a0", "portrait", (841, 1189))],
)
def test_a_crowded_sheet_fits_any_paper(sheets, study, tmp_path, paper, orientation, millimetres):
    Image.new("RGB", (90, 30), "red").save(tmp_path / "logo.png")
    run = sheets(
        FOLDER=study,
        SHEETS="frequency",
        PAPER_SIZE=paper,
        PAPER_ORIENTATION=orientation,
        MAP_PRESET="italian",
        MAP_TITLE="Seismic microzonation of the upper and lower town, " * 3,
        MAP_CLIENT="Regional office for civil protection and land planning, " * 2,
        MAP_AUTHOR="W" * 70,
        MAP_NOTE="Fieldwork was done at night, away from traffic. " * 2,
        LOGO=tmp_path / "logo.png",
    )
    facts = subprocess.run(["pdfinfo", run["OUTPUT"]], capture_output=True, text=True, check=True).stdout
    points = re.search(r"Page size: +(\S+) x (\S+)", facts).groups()
    assert [float(side) * 25.4 / 72 for side in points] == pytest.approx(millimetres, abs=0.5)
    assert "no room" not in run.log and maps.overlapping_words(run["OUTPUT"]) == []


def test_text_stays_text(sheets, tmp_path):
    zones = maps.zones()[:1].assign(name="[% 6*7 %] 'x")
    zones.to_file(tmp_path / "[% 8+9 %].geojson")
    words = "<b>[% 2*21 %]</b> $CURRENT_DATE"
    layer = tmp_path / "[% 8+9 %].geojson"
    run = sheets(LAYERS=[str(layer)], ZONES=layer, MAP_TITLE=words, MAP_CLIENT=words, MAP_NOTE=words)
    (page,) = (text.replace(" ", "") for text in maps.pdf_pages(run["OUTPUT"]))
    assert page.count(words.replace(" ", "")) == 3
    assert page.count("[%8+9%]") == 2 and "[%6*7%]'x" in page


def test_atlas_of_selected_zones_each_at_its_own_scale(sheets, study, context, tmp_path):
    zones = maps.zones()
    zones.loc[2], zones.loc[3] = ("Far away", box(0, 0, 10, 10)), ("Unselected", zones.geometry[0])
    zones.set_crs(maps.CRS).to_crs(4326).to_file(tmp_path / "zones.gpkg")
    layer = context.project().addMapLayer(QgsVectorLayer(str(tmp_path / "zones.gpkg"), "zones", "ogr"))
    layer.selectByIds([1, 2, 3])
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    run = sheets(FOLDER=study, SHEETS="depth", ZONES=selected, context=context)
    town, plain = maps.pdf_pages(run["OUTPUT"])
    # The frame is 188 mm high: 1 km needs 1:5,320 and 3 km 1:15,960, before the margin.
    assert "Old town" in town and "1:6,000" in town and "page 1 of 2" in town
    assert "Plain" in plain and "1:17,500" in plain
    assert "Far away" in run.log


def test_atlas_of_tiles_as_pictures_skips_empty_ones(sheets, tmp_path):
    zones = maps.zones().set_geometry(
        [box(5e5, 47e5, 500_100, 4_700_100), box(503_900, 4_702_900, 504_000, 4_703_000)], crs=maps.CRS
    )
    zones.to_file(tmp_path / "corners.gpkg")
    run = sheets(LAYERS=[str(tmp_path / "corners.gpkg")], TILE_SCALE=5000, OUTPUT=tmp_path / "out" / "t.png")
    assert run["PAGES"] == 2
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["t.png", "t_2.png"]
    assert Image.open(run["OUTPUT"]).size == pytest.approx((297 / 25.4 * 40, 210 / 25.4 * 40), abs=1)


def test_temporary_layers_outlive_the_run_in_both_projects(sheets, run_algorithm, study, context, tmp_path):
    stations = run_algorithm(
        "stylefrequencies",
        STATIONS=f"{study}/survey.gpkg|layername=stations",
        OUTPUT="memory:",
        context=context,
    )
    maps.zones().to_crs(4326).to_file(tmp_path / "base.gpkg")
    for _ in range(2):
        run = sheets(
            LAYERS=[stations["OUTPUT"], str(study / "depth.tif")],
            BASE_LAYERS=[str(tmp_path / "base.gpkg")],
            PROJECT=tmp_path / "sheets.qgz",
            ADD_TO_PROJECT=True,
            context=context,
        )
        assert "could not" not in run.log
    saved = QgsProject()
    assert saved.read(str(tmp_path / "sheets.qgz"))
    for project, count in ((saved, 2), (context.project(), 4)):
        layouts = project.layoutManager().printLayouts()
        assert len(layouts) == count
        points, base = layouts[0].itemById("Map").layers()
        assert (points.featureCount(), points.providerType(), base.name()) == (60, "ogr", "base")
        contours, depth, _ = layouts[1].itemById("Map").layers()
        assert contours.featureCount() and depth.renderer().opacity() < 1
    saved.clear()


def test_a_warning_travels_with_its_layers_onto_their_sheets(sheets, run_algorithm, study, tmp_path):
    given = {"STATIONS": f"{study}/survey.gpkg|layername=stations", "RELATION": "ibs1999"}
    points = run_algorithm("depth", **given, OUTPUT=tmp_path / "depths.gpkg")["OUTPUT"]
    raster = run_algorithm("depthraster", **given, CELL_SIZE=200, OUTPUT=tmp_path / "d.tif")["OUTPUT"]
    for page in maps.pdf_pages(sheets(LAYERS=[points, raster])["OUTPUT"]):
        assert "no borehole of this survey has checked" in page and "f₀⁻¹·³⁸⁸" in page.replace(" ", "")


def test_as_a_model_step(run_algorithm, study, tmp_path):
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm("sheets")
    steps = {
        "stylefrequencies": {"STATIONS": source.fromStaticValue(f"{study}/survey.gpkg|layername=stations")},
        "mapsheets": {"LAYERS": source.fromChildOutput("stylefrequencies", "OUTPUT")},
    }
    for name, inputs in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"microzone:{name}")
        child.setChildId(name)
        for parameter, value in inputs.items():
            child.addParameterSources(parameter, [value])
        model.addChildAlgorithm(child)
    model.toFile(str(tmp_path / "sheets.model3"))
    run = run_algorithm(tmp_path / "sheets.model3")
    assert "Flat curve, no peak" in maps.pdf_pages(run["CHILD_RESULTS"]["mapsheets"]["OUTPUT"])[0]


def test_a_layer_in_degrees_is_printed_in_utm_with_its_stored_style(sheets, run_algorithm, tmp_path):
    from microzone.processing_algorithms.cartography.styles import style_safely

    maps.boreholes().to_crs(4326).to_file(tmp_path / "holes.gpkg")
    style_safely(QgsVectorLayer(str(tmp_path / "holes.gpkg"), "", "ogr"), "boreholes", None, pytest.fail)
    (page,) = maps.pdf_pages(sheets(LAYERS=[str(tmp_path / "holes.gpkg")])["OUTPUT"])
    assert "EPSG:32633" in page and "Borehole ending in cover" in page


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"FOLDER": None}, "nothing to print"),
        ({"FOLDER": "empty"}, "has no survey.gpkg"),
        ({"SHEETS": "vs30"}, "Choose among: index, frequency, second_peak, depth"),
        ({"TILE_SCALE": 100}, "over the limit of 500"),
        ({"LOGO": "logo.png"}, "cannot be read as a picture"),
        ({"OUTPUT": "sheets.docx"}, "PDF or PNG"),
    ],
)
def test_refusals(sheets, study, tmp_path, monkeypatch, parameters, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "logo.png").write_text("not a picture")
    with pytest.raises(QgsProcessingException, match=message):
        sheets(**{"FOLDER": study, **parameters})
    assert not (tmp_path / "s.pdf").exists()
