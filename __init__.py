"""Microzone: seismic microzonation for QGIS and Python. The public interface is `microzone.api`."""

__version__ = "1.1.0"


def classFactory(iface: object) -> object:
    """QGIS's entry point. The import is late so that the package also loads without QGIS."""
    from .plugin.main import MicrozonePlugin

    return MicrozonePlugin(iface)
