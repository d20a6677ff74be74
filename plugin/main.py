"""The object that QGIS loads. It imports no package that may be missing."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon

from ..engine.core import dependencies
from ..processing_algorithms.framework.algorithm import ICONS
from ..processing_algorithms.framework.parameters import tr
from ..processing_algorithms.provider import MicrozoneProvider
from . import background, installer
from .messages import tell
from .studies import Studies

_MENU = "&Microzone"


class MicrozonePlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: MicrozoneProvider | None = None
        self.packages = installer.packages_folder(QgsApplication.qgisSettingsDirPath())
        self.studies = Studies(iface)
        self.studies.correction_needed.connect(self.run_study)
        #: By object name.
        self.actions: dict[str, Any] = {}
        self.toolbar: Any = None
        self.guide: Any = None
        self.panel: Any = None
        self.dispersion_editor: Any = None
        self.dependency_dialog: Any = None

    def initProcessing(self) -> None:
        installer.activate(self.packages)
        if self.provider is None:
            self.provider = MicrozoneProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.toolbar = self.iface.addToolBar("Microzone")
        self.toolbar.setObjectName("MicrozoneToolbar")
        self._add("run", "microzonation", tr("Microzonation (all steps)…"), self.run_study)
        self._add("review", "review", tr("Review stations"), self.show_review)
        self._add("dispersion", "masw", tr("Review dispersion curve"), self.show_dispersion, on_toolbar=False)
        self._add("example", "example", tr("Open the example"), lambda: self.open_example("rhine"))
        self._add(
            "synthetic",
            "example",
            tr("Open the synthetic example, with recordings"),
            lambda: self.open_example("basin", "obspy"),
            on_toolbar=False,
        )
        self._add(
            "dependencies",
            "dependencies",
            tr("Check dependencies…"),
            self.check_dependencies,
            on_toolbar=False,
        )
        self._has_packages()

    def _add(
        self, name: str, icon: str, text: str, act: Callable[[], object], on_toolbar: bool = True
    ) -> None:
        # QAction moved between modules in Qt 6, so the toolbar makes it.
        action = self.toolbar.addAction(QIcon(str(ICONS / f"{icon}.svg")), text)
        action.setObjectName(f"microzone_{name}")
        action.triggered.connect(lambda _checked=False: act())
        self.iface.addPluginToMenu(_MENU, action)
        if not on_toolbar:
            self.toolbar.removeAction(action)
        self.actions[name] = action

    def _has_packages(self, *others: str) -> bool:
        """Whether the core packages and these are there. If not, the user is told how to get them."""
        absent = [each.name for each in dependencies.missing() if each.core or each.name in others]
        if absent:
            notice = tr("These Python packages are needed but not installed: {}.").format(", ".join(absent))
            tell(self.iface, notice, (tr("Check dependencies…"), self.check_dependencies), warning=True)
        return not absent

    def run_study(self, parameters: dict[str, Any] | None = None) -> None:
        if not self._has_packages():
            return
        if self.guide is None:
            from .guide.dialog import GuidedDialog

            self.guide = GuidedDialog(self.studies, self.iface.mainWindow())
        if parameters is not None:
            self.guide.set_parameters(parameters)
        self.guide.show()
        self.guide.raise_()

    def open_example(self, name: str, *needs: str) -> None:
        if self._has_packages(*needs):
            self.studies.open_example(name)

    def show_review(self) -> None:
        if not self._has_packages():
            return
        if self.panel is None:
            from .review.panel import ReviewPanel

            self.panel = ReviewPanel(self.iface, self.studies)
            # Stacked under the toolbox or the results viewer, it would have no room for the curve.
            window, size = self.iface.mainWindow(), self.iface.mainWindow().size()
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel, [], True)
            # QGIS stacks it first, which stretches a small window.
            window.layout().activate()
            if window.size() != size and not window.isMaximized():
                window.resize(size)
        self.panel.setUserVisible(True)
        self.panel.find_survey()

    def show_dispersion(self) -> None:
        if not self._has_packages():
            return
        if self.dispersion_editor is None:
            from .dispersion.editor import DispersionEditor

            self.dispersion_editor = DispersionEditor(self.iface.mainWindow())
        self.dispersion_editor.show_latest()
        self.dispersion_editor.show()
        self.dispersion_editor.raise_()

    def check_dependencies(self) -> None:
        from .dependency_dialog import DependencyDialog

        if self.dependency_dialog is None:
            self.dependency_dialog = DependencyDialog(self.packages, self.iface.mainWindow())
        self.dependency_dialog.refresh()
        self.dependency_dialog.show()
        self.dependency_dialog.raise_()

    def unload(self) -> None:
        background.cancel_all()
        for action in self.actions.values():
            self.iface.removePluginMenu(_MENU, action)
        self.actions.clear()
        if self.panel is not None:
            self.panel.detach()
            self.iface.removeDockWidget(self.panel)
        if self.toolbar is not None:
            self.iface.mainWindow().removeToolBar(self.toolbar)
        for widget in filter(None, (self.guide, self.panel, self.toolbar, self.dispersion_editor)):
            widget.deleteLater()
        if self.dependency_dialog is not None:
            # Python frees it once a cancelled installation has reported to it.
            self.dependency_dialog.setParent(None)
        self.guide = self.panel = self.toolbar = self.dependency_dialog = self.dispersion_editor = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
