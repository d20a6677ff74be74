"""Windows's rule, on Linux: the product may not rename, replace or delete a file that its process has open.

The call fails as it would there, and is logged, so that the test fails even if the product hides the error.
conftest.py imports this; the programs that tests start, QGIS among them, find it on PYTHONPATH.
"""

import errno
import os
import sys
import sysconfig
from contextlib import suppress

LOG_VARIABLE = "MICROZONE_OPEN_FILE_LOG"
_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep
_TEMPORARY = os.path.realpath(os.environ.get("TMPDIR", "/tmp"))


def _open_files():
    for number in os.listdir("/proc/self/fd"):
        with suppress(OSError):
            yield os.readlink(f"/proc/self/fd/{number}")


def _caller():
    """The nearest frame outside the standard library, if it is the product's."""
    frame = sys._getframe(1).f_back
    while frame and frame.f_code.co_filename.startswith((_STANDARD_LIBRARY, "<frozen")):
        if "-packages" in frame.f_code.co_filename:
            break
        frame = frame.f_back
    module = frame.f_globals.get("__name__", "").split(".") if frame else [""]
    return frame if module[0] == "microzone" and "tests" not in module else None


def _absolute(path, folder_descriptor):
    path = os.fsdecode(path)
    if folder_descriptor not in (None, -1):
        path = os.path.join(f"/proc/self/fd/{folder_descriptor}", path)
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def _audit(event, arguments):
    if event not in ("os.rename", "os.remove") or not (frame := _caller()):
        return
    half = len(arguments) // 2
    paths = [_absolute(*pair) for pair in zip(arguments[:half], arguments[half:])]
    # Compiled libraries, which show no frame, unlink their temporary files while open. Ours are in folders.
    if os.path.dirname(paths[0]) == _TEMPORARY:
        return
    for held in _open_files():
        if any(held == path or held.startswith(path + os.sep) for path in paths):
            # Renaming a file to itself changes nothing: it is how the product asks whether it is open.
            if event == "os.remove" or paths[0] != paths[1]:
                _log(f"{event} while {held} is open", frame)
            raise PermissionError(errno.EACCES, "The file is being used by another process", held)


def _log(fault, frame):
    import traceback

    with open(os.environ[LOG_VARIABLE], "a", encoding="utf-8") as log:
        log.write(f"{fault}\n{''.join(traceback.format_stack(frame, 7))}\n")


if LOG_VARIABLE in os.environ and sys.platform == "linux":
    sys.addaudithook(_audit)
