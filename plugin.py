"""What QGIS loads: it adds the Processing provider and the menu, and takes them away again."""

from __future__ import annotations

from typing import Any

from .algorithms.toolbox.menu import Menu
from .algorithms.toolbox.provider import Provider


class PanFusePlugin:
    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Menu | None = None

    def initProcessing(self) -> None:
        """The only call that a headless QGIS makes."""
        if self._provider is None:
            self._provider = Provider()
            self._provider.register()

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None and self._menu is None:
            self._menu = Menu(self._iface, self._provider)

    def unload(self) -> None:
        if self._menu is not None:
            self._menu.remove()
            self._menu = None
        if self._provider is not None:
            self._provider.unregister()
            self._provider = None
