import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from microzone.engine.catalogue.classes import classify
from microzone.engine.catalogue.map_settings import StyleSettings
from microzone.engine.catalogue.quantities import MARKS
from support import maps

TABLE = """Name;X;Y;F0 (Hz);A0
a;500100;4700100;0,7;3,5
b;500200;4700200;flat;
c;500300;4700100;2.5/11;6
"""


@pytest.fixture
def table(tmp_path):
    (tmp_path / "stations.csv").write_text(TABLE)
    return tmp_path / "stations.csv"


def test_real_program_writes_a_file_that_opens_styled(qgis_app, qgis_process, table, tmp_path):
    results = qgis_process(
        "stylefrequencies", STATIONS=table, CRS=maps.CRS, MAP_PRESET="italian", OUTPUT=tmp_path / "map.gpkg"
    )
    italian = classify("f0", [], StyleSettings(map_preset="italian"))
    drawn = maps.symbols_drawn(QgsVectorLayer(results["OUTPUT"], "", "ogr"))
    assert drawn == [[italian.colour(0.7)], ["#ffffff"], [italian.colour(2.5)]]


def test_second_peak_in_a_temporary_layer(run_algorithm, table):
    run = run_algorithm(
        "stylefrequencies", STATIONS=table, CRS=maps.CRS, PEAK="f1", FREQUENCY_BREAKS="5 10", OUTPUT="memory:"
    )
    highest = classify("f1", [], StyleSettings(frequency_breaks=(5, 10))).colours[-1]
    assert maps.symbols_drawn(run.layer("OUTPUT")) == [[MARKS["single"].fill], ["#ffffff"], [highest]]


def test_a_table_with_no_frequency_is_refused_with_the_remedy(run_algorithm, table):
    table.write_text("id,x,y\na,500100,4700100\n")
    with pytest.raises(QgsProcessingException, match="f0=NAME"):
        run_algorithm("stylefrequencies", STATIONS=table, CRS=maps.CRS, OUTPUT="memory:")
