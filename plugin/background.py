"""Work in QGIS's task manager, with its end reported on the main thread."""

from __future__ import annotations

import traceback
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsMessageLog,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsTask,
)
from qgis.PyQt.QtCore import QTimer, pyqtSignal

from ..engine.core.errors import Cancelled, InputError
from ..engine.core.progress import Progress
from ..processing_algorithms.framework.parameters import tr
from ..processing_algorithms.framework.threads import Bridge

#: Called with the result, and with the cause of failure or nothing.
Ending = Callable[[Any, str], None]

# Python would collect a running task's objects, which QGIS uses but does not own.
_running: dict[int, tuple[Any, ...]] = {}


class EngineTask(QgsTask):
    said = pyqtSignal(str)

    def __init__(self, title: str, work: Callable[[Progress], Any], ended: Ending) -> None:
        super().__init__(title)
        self._work, self._ended = work, ended
        self._result: Any = None
        self._fault = tr("Cancelled.")

    def start(self) -> None:
        _running[id(self)] = (self,)
        QgsApplication.taskManager().addTask(self)

    def run(self) -> bool:
        progress = Progress(on_info=self.said.emit, on_warning=self.said.emit, is_cancelled=self.isCanceled)
        try:
            self._result, self._fault = Bridge().run(lambda: self._work(progress)), ""
        except Cancelled:
            pass
        except InputError as error:
            self._fault = str(error)
        except Exception as error:  # one that escapes a task takes QGIS down
            QgsMessageLog.logMessage(traceback.format_exc(), "Microzone")
            self._fault = f"{type(error).__name__}: {error}"
        # A failure is reported by `ended`; QGIS would add a notice of its own.
        return True

    def finished(self, result: bool) -> None:
        _running.pop(id(self), None)
        self._ended(self._result, self._fault)


class RunFeedback(QgsProcessingFeedback):
    #: A message, and whether it is a warning.
    said = pyqtSignal(str, bool)

    def __init__(self) -> None:
        super().__init__()
        self.faults: list[str] = []

    def pushInfo(self, info: str) -> None:
        self.said.emit(info, False)

    def pushWarning(self, warning: str) -> None:
        self.said.emit(warning, True)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.faults.append(error)
        super().reportError(error, fatalError)


def run_algorithm(algorithm: Any, parameters: dict[str, Any], feedback: RunFeedback, ended: Ending) -> None:
    """Run it in the background. The status bar shows its progress; that or the feedback can cancel it."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    accepted, refusal = algorithm.checkParameterValues(parameters, context)
    if not accepted:
        ended(None, refusal)
        return
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    key = id(task)

    def executed(succeeded: bool, results: dict[str, Any]) -> None:
        fault = "" if succeeded else " ".join(feedback.faults) or tr("Cancelled.")
        # After QGIS's own notice that the task has ended, which would otherwise cover ours.
        QTimer.singleShot(0, lambda: ended(results, fault))

    task.executed.connect(executed)
    task.destroyed.connect(lambda: _running.pop(key, None))
    _running[key] = (task, algorithm, context, feedback)
    QgsApplication.taskManager().addTask(task)


def cancel_all() -> None:
    for task, *_ in list(_running.values()):
        task.cancel()
