"""Handing work to Qt's main thread, the only one on which print layouts are safe."""

from __future__ import annotations

import time
from concurrent.futures import Future, wait
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any, Callable, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject, QThread, QThreadPool

Result = TypeVar("Result")

# A script may block the main thread until this very task ends. Giving up beats waiting for ever.
PATIENCE_SECONDS = 300.0
# Tasks that were queued take the first of them.
_SPARE_THREADS = 16

_calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()


class MainThreadBusy(TimeoutError):
    """The call was not made."""


class _Doorbell(QObject):
    """Lives on the main thread, and serves the waiting calls whenever it is sent an event."""

    def customEvent(self, event: QEvent) -> None:
        serve()


@cache
def _doorbell() -> _Doorbell:
    doorbell = _Doorbell()
    doorbell.moveToThread(QCoreApplication.instance().thread())
    return doorbell


def is_main_thread() -> bool:
    application = QCoreApplication.instance()
    return application is not None and QThread.currentThread() == application.thread()


def _with_a_spare_thread(function: Callable[[], Result]) -> Result:
    """Qt converts large images in the global pool and waits for it, for ever if tasks fill that pool."""
    pool = QThreadPool.globalInstance()
    usual = pool.maxThreadCount()
    pool.setMaxThreadCount(max(usual, pool.activeThreadCount()) + _SPARE_THREADS)
    try:
        return function()
    finally:
        pool.setMaxThreadCount(usual)


def serve() -> None:
    """Run the waiting calls. A main thread that waits without an event loop must call this as it waits."""
    while is_main_thread():
        try:
            function, future = _calls.get_nowait()
        except Empty:
            return
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(_with_a_spare_thread(function))
            except BaseException as error:
                future.set_exception(error)


def on_main_thread(function: Callable[[], Result], patience: float | None = None) -> Result:
    """Call `function` on the main thread, and return or raise here what it did there."""
    if is_main_thread():
        return _with_a_spare_thread(function)
    future: Future[Result] = Future()
    _calls.put((function, future))
    QCoreApplication.postEvent(_doorbell(), QEvent(QEvent.Type.User))
    deadline = time.monotonic() + (PATIENCE_SECONDS if patience is None else patience)
    while not wait([future], timeout=0.2).done:
        if time.monotonic() > deadline and future.cancel():
            raise MainThreadBusy("QGIS's main thread is busy, and print layouts can be drawn on no other")
    return future.result()


def close_unused_files() -> None:
    """Main thread only. QGIS closes the file of a deleted layer only when its event loop next runs."""
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
