"""The `microzone` provider. It lists every algorithm in this folder and every model in models/."""

from __future__ import annotations

import pkgutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from .framework.algorithm import ICONS, Algorithm

_FOLDER = Path(__file__).parent


def algorithm_classes() -> list[type[Algorithm]]:
    names = [module.name for module in pkgutil.iter_modules([str(_FOLDER)]) if not module.ispkg]
    # QGIS unloads only the modules that it saw pass through __import__. After a reload, any others would
    # keep the old base class, and drop out of the toolbox.
    modules = [__import__(f"{__package__}.{name}", fromlist=["__name__"]) for name in names]
    return [
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Algorithm) and member.__module__ == module.__name__
    ]


class MicrozoneProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "microzone"

    def name(self) -> str:
        return "Microzone"

    def versionInfo(self) -> str:
        return __version__

    def svgIconPath(self) -> str:
        return str(ICONS / "microzone.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def load(self) -> bool:
        QgsApplication.processingRegistry().providerAdded.connect(self._complete_models)
        return super().load()

    def _complete_models(self, added: str) -> None:
        """A model learns its outputs from its steps, which QGIS finds only once the provider is added."""
        for model in self.algorithms() if added == self.id() else ():
            if isinstance(model, QgsProcessingModelAlgorithm) and model.canExecute()[0]:
                model.updateDestinationParameters()

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        for path in sorted((_FOLDER / "models").glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                model.setSourceFilePath(str(path))
                self.addAlgorithm(model)
