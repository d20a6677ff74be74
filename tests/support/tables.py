"""Small tables written on one line, with / between rows, and what the product reads from them."""

import re

from microzone.engine.core.progress import Progress
from microzone.engine.formats.dispersion import dispersion_from_table
from microzone.engine.formats.models import read_models
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.sites import boreholes_from, stations_from
from microzone.engine.formats.tables import read_table

READERS = {
    "stations": lambda table, settings, progress: stations_from(table, settings, progress=progress),
    "boreholes": lambda table, settings, progress: boreholes_from(table, settings, progress=progress),
    "model": lambda table, settings, progress: read_models(table, progress, settings)[0],
    "dispersion": lambda table, settings, progress: dispersion_from_table(table, progress),
}


def placed(text):
    """With id, x and y in front. A row that starts with ~ is one of units."""
    header, *rows = text.split(" / ")
    rows = [
        f",,,{row[1:]}" if row.startswith("~") else f"P{n},{500000 + 100 * n},4650000,{row}"
        for n, row in enumerate(rows)
    ]
    return " / ".join([f"id,x,y,{header}", *rows])


class Sheet:
    """Reads such a line from a file. The warnings and the log are left in `warnings` and `log`."""

    def __init__(self, folder):
        self.path = folder / "t.csv"

    def write(self, text):
        self.path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return self.path

    def read(self, kind, text, crs="EPSG:32633", **settings):
        settings, lines = TableSettings(crs=crs, **settings), []
        progress = Progress(on_info=lines.append, on_warning=lambda message: None)
        found = READERS[kind](read_table(self.write(text), settings, progress=progress), settings, progress)
        self.warnings, self.log = "\n".join(progress.warnings), "\n".join(lines)
        return found


def offered(message):
    """The pairs that a message tells the user to write after --column."""
    return re.findall(r'"([a-z0-9_]+(?: \([^)]*\))?=[^"]+)"', str(message))
