"""Which packages the product needs, and how to get them. Imports nothing but the standard library."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.util import find_spec

from .errors import MissingDependency


@dataclass(frozen=True)
class Dependency:
    """A package, under the name that both pip and `import` know."""

    name: str
    purpose: str
    core: bool = True


DEPENDENCIES = (
    Dependency("numpy", "all computing"),
    Dependency("scipy", "spectra, fits and kriging"),
    Dependency("pandas", "tables"),
    Dependency("shapely", "geometry"),
    Dependency("pyproj", "coordinate systems"),
    Dependency("geopandas", "layers"),
    Dependency("rasterio", "rasters"),
    Dependency("matplotlib", "figures"),
    Dependency("obspy", "reading recordings", core=False),
    Dependency("openpyxl", "reading .xlsx workbooks", core=False),
    Dependency("numba", "surface waves, inversion and earthquake response", core=False),
)


def is_installed(name: str) -> bool:
    try:
        return find_spec(name) is not None
    except (ImportError, ValueError):
        return False


def missing() -> list[Dependency]:
    return [dependency for dependency in DEPENDENCIES if not is_installed(dependency.name)]


def remedy(names: list[str]) -> str:
    """What to tell a user who lacks these packages."""
    purposes = {dependency.name: f" (for {dependency.purpose})" for dependency in DEPENDENCIES}
    listed = ", ".join(name + purposes.get(name, "") for name in names)
    return (
        f"Microzone needs Python packages that are not installed: {listed}. In QGIS, choose Plugins > "
        f"Microzone > Check dependencies; elsewhere run: python -m pip install {' '.join(names)}"
    )


def require(*names: str) -> None:
    """Stop with the remedy unless every named package is installed."""
    absent = [name for name in names if not is_installed(name)]
    if absent:
        raise MissingDependency(remedy(absent))
