"""report.pdf, as poppler reads it."""

import re
import subprocess

import numpy as np
import pytest
from PIL import Image

from microzone.engine.core.progress import Progress
from microzone.engine.formats.artwork import read_logo
from microzone.engine.reports import html
from microzone.engine.reports.chapter import Chapter, document
from microzone.engine.reports.charts import WIDTH, Axis, Canvas, Chart
from microzone.processing_algorithms.cartography.report_pdf import print_report

NAME = "<b>R&D</b> [% 1/0 %]"


def chart():
    canvas = Canvas(300)
    axes = Chart(canvas, (0, 0, WIDTH, 300), NAME, Axis("Period", 0.1, 10, log=True), Axis("Ratio", 0, 4))
    axes.line([1, 1], [0, 400], "#0000ff", 4)
    return html.drawing(canvas.svg(), "A vertical line.")


@pytest.fixture(scope="module")
def report(qgis_app, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    Image.new("RGB", (300, 100), "red").save(folder / "logo.jpg")
    cover = html.picture(*read_logo(folder / "logo.jpg"), "logo") + html.heading(NAME, 1)
    rows = [[f"S{number}", number, "long" * 60 * (number == 7)] for number in range(150)]
    crowded = [chart(), *(html.paragraph("A velocity profile. " * 12, lead="Evidence.") for _ in range(11))]
    parts = {
        "Summary": [Chapter("", crowded, layout="page")],
        "Data": [Chapter("Stations", [html.table(("Station", "Number", "Note"), rows)]), Chapter("None", [])],
        "Last": [Chapter("Warnings", [html.bullets([NAME])])],
    }
    (folder / "report.html").write_text(document(NAME, cover, parts), "utf-8")
    progress = Progress()
    print_report(folder, progress)
    assert not progress.warnings
    return folder / "report.pdf"


def poppler(*arguments):
    return subprocess.run(arguments, capture_output=True, encoding="utf-8", check=True).stdout


def pages_of(report):
    return poppler("pdftotext", "-layout", report, "-").split("\f")[:-1]


def picture(report, page):
    poppler("pdftoppm", "-r", "72", "-f", str(page), "-singlefile", "-png", report, report.parent / "page")
    with Image.open(report.parent / "page.png") as image:
        return np.asarray(image.convert("RGB")).astype(int)


def test_the_contents_give_the_true_pages(report):
    pages = pages_of(report)
    entries = dict(re.findall(r"^ *(\w+) +(\d+)$", pages[1], re.M))
    assert list(entries) == ["Summary", "Data", "Stations", "Last", "Warnings"]
    for title, page in entries.items():
        assert re.search(rf"^ *{title}$", pages[int(page) - 1], re.M)
        assert f"Page {page} of {len(pages)}" in pages[int(page) - 1]
    assert (entries["Summary"], entries["Data"]) == ("3", "4")


def test_all_text_is_there_as_text_and_within_the_margins(report):
    pages = pages_of(report)
    assert NAME in pages[0] and pages[2].count(NAME) == 2 and pages[2].count("profile") == 11 * 12
    assert re.findall(r"\bS(\d+)\b", "".join(pages)) == [str(number) for number in range(150)]
    assert all(re.search("Station +Number +Note", page) for page in pages[3:-1])
    words = poppler("pdftotext", "-bbox", report, "-")
    assert '<page width="595' in words and 500 < max(map(float, re.findall(r'xMax="([\d.]+)"', words))) < 548


def test_the_logo_is_on_the_cover_and_a_line_stays_in_its_frame(report):
    red = np.abs(picture(report, 1) - (255, 0, 0)).max(axis=2) < 20
    assert red.any(axis=0).sum() / red.any(axis=1).sum() == pytest.approx(3, rel=0.05)
    blue = np.abs(picture(report, 3) - (0, 0, 255)).max(axis=2) < 20
    # 1 is midway between 0.1 and 10, and the frame is 261 points high before the page is shrunk to fit.
    assert np.flatnonzero(blue.any(axis=0)).mean() == pytest.approx(311, abs=4)
    assert 0.8 * 261 <= blue.any(axis=1).sum() < 261
