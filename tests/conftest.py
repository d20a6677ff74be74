import atexit
import importlib
import os
import sys
import tempfile
from pathlib import Path

# Tests run side by side, one to a core.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "linux":
    os.environ.setdefault("PROJ_DATA", "/usr/share/proj")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from support import qgis_tools  # noqa: E402
from support.paths import SHARED  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def _utf8_in_tests(method, encoding_position):
    """Tests read and write UTF-8 on Windows too. The product keeps the system's default, to be caught out."""

    def wrapper(*arguments, **options):
        if (
            len(arguments) <= encoding_position
            and Path(__file__).parent in Path(sys._getframe(1).f_code.co_filename).parents
        ):
            options.setdefault("encoding", "utf-8")
        return method(*arguments, **options)

    return wrapper


if sys.platform == "win32":
    Path.read_text, Path.write_text = _utf8_in_tests(Path.read_text, 1), _utf8_in_tests(Path.write_text, 2)


def _guard_open_files():
    """Apply Windows's rule on open files to this process and to all that it starts. Returns the log."""
    descriptor, log = tempfile.mkstemp(prefix="microzone-open-files-")
    os.close(descriptor)
    atexit.register(os.remove, log)
    guard = Path(__file__).parent / "support" / "guard"
    os.environ["MICROZONE_OPEN_FILE_LOG"] = log
    if str(guard) not in os.environ.get("PYTHONPATH", ""):  # a worker of xdist already has it
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(guard), os.environ.get("PYTHONPATH")]))
        importlib.import_module("support.guard.sitecustomize")
    return Path(log)


_OPEN_FILE_LOG = _guard_open_files()


@pytest.fixture(autouse=True)
def open_file_log():
    """Fails a test in which, or in whose fixtures, the product moved or deleted a file that it had open."""
    yield _OPEN_FILE_LOG
    if faults := _OPEN_FILE_LOG.read_text("utf-8"):
        _OPEN_FILE_LOG.write_text("")
        pytest.fail(f"Windows would refuse this:\n{faults}", pytrace=False)


@pytest.fixture
def brief_pauses(monkeypatch):
    """No waiting for a file that the test holds open."""
    monkeypatch.setattr("microzone.engine.formats.in_use._PAUSES", (0,))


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
