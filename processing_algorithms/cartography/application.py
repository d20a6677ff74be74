"""Starting QGIS with no window, for the command line and scripts."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from ...engine.formats.atomic import scratch_folder


@cache
def _start() -> Any:
    from qgis.core import QgsApplication

    if sys.platform.startswith("linux"):
        # Elsewhere the native platform needs no display, and is the only one that has fonts.
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    cleanup = ExitStack()
    profile = str(cleanup.enter_context(scratch_folder()))
    if sys.platform.startswith("linux"):
        os.environ.setdefault("XDG_RUNTIME_DIR", profile)
    application = QgsApplication([], True, profile)
    application.initQgis()

    def stop() -> None:
        gc.collect()
        application.exitQgis()
        cleanup.close()

    atexit.register(stop)
    return application


@contextmanager
def headless_qgis() -> Iterator[None]:
    """Make sure that QGIS runs. Call it on the main thread; it raises ImportError where there is no QGIS.

    QGIS cannot be started twice in a process, so one that is started here stops when Python does. It has a
    throwaway profile, and leaves the user's own alone.
    """
    from qgis.core import QgsApplication

    if QgsApplication.instance() is None:
        _start()
    yield
