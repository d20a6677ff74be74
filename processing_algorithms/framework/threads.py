"""Running the engine in a Python thread of its own.

pyproj 3.7 keeps state in the thread that used it, and crashes QGIS when Qt's pool hands that thread to a
second task. So the engine never runs in QGIS's threads, and QGIS objects are never touched from the engine's.
"""

from __future__ import annotations

import contextvars
import queue
import threading
from concurrent.futures import Future
from typing import Any, Callable, TypeVar

from ..cartography import main_thread

Result = TypeVar("Result")


class Bridge:
    """Made in the thread where QGIS runs the algorithm, which then serves the engine's requests."""

    def __init__(self) -> None:
        self._home = threading.get_ident()
        self._requests: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()

    def post(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Have QGIS's thread call this, without waiting for it."""
        future: Future[Result] = Future()
        if threading.get_ident() == self._home:
            _fulfil(future, lambda: function(*arguments))
        else:
            self._requests.put((future, lambda: function(*arguments)))
        return future

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return self.post(function, *arguments).result()

    def run(self, work: Callable[[], Result]) -> Result:
        """Do the work in a fresh thread, serving its requests until it ends."""
        outcome: Future[Result] = Future()
        run = contextvars.copy_context().run
        thread = threading.Thread(
            target=run, args=(_fulfil, outcome, work), name="microzone-job", daemon=True
        )
        thread.start()
        while not outcome.done() or not self._requests.empty():
            main_thread.serve()
            try:
                _fulfil(*self._requests.get(timeout=0.02))
            except queue.Empty:
                continue
        thread.join()
        return outcome.result()


def _fulfil(future: Future[Any], function: Callable[[], Any]) -> None:
    try:
        future.set_result(function())
    except BaseException as error:  # raised again in the thread that waits
        future.set_exception(error)
