import os

# Tests run side by side, one to a core.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("PROJ_DATA", "/usr/share/proj")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from support import qgis_tools  # noqa: E402
from support.paths import SHARED  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Other people's field data and other programs' answers, which are not part of the project."""
    if not SHARED.is_dir():
        reason = "the reference data in ../shared/data is absent"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def qgis_app():
    return qgis_tools.start_qgis()


@pytest.fixture(scope="session")
def run_algorithm(qgis_app):
    """Runs an algorithm through Processing in this process."""
    return qgis_tools.run_algorithm


@pytest.fixture(scope="session")
def qgis_process():
    """Runs an algorithm in the real qgis_process program."""
    return qgis_tools.qgis_process
