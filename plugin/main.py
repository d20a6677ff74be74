"""The object that QGIS loads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from ..processing_algorithms.provider import MicrozoneProvider


class MicrozonePlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: MicrozoneProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = MicrozoneProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
