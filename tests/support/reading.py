"""One call from a file to what the product reads from it."""

from pathlib import Path

from microzone.engine.formats.recordings.scan import scan_folders
from microzone.engine.formats.sites import boreholes_from, stations_from
from microzone.engine.formats.tables import read_table


def read_recording(paths, settings=None):
    (source,) = scan_folders([paths] if isinstance(paths, (str, Path)) else list(paths), settings).sources
    return source.load()


def read_stations(source, settings=None, *, crs=None, progress=None):
    table = read_table(source, settings, layer="stations", progress=progress)
    return stations_from(table, settings, crs=crs, progress=progress)


def read_boreholes(source, settings=None, *, crs=None, progress=None):
    table = read_table(source, settings, layer="boreholes", progress=progress)
    return boreholes_from(table, settings, crs=crs, progress=progress)
