"""What only Windows needs: hiding a folder, and asking whether a file can be replaced."""

from __future__ import annotations

import ctypes
import sys
from pathlib import Path

_HIDDEN = 0x2
_DELETE_ACCESS = 0x10000
_SHARE_EVERYTHING = 0x7
_OPEN_EXISTING = 3
_SHARING_VIOLATION = 32


def hide(folder: Path) -> None:
    """A leading dot hides nothing there. The files inside do not inherit the attribute."""
    if sys.platform == "win32":
        ctypes.WinDLL("kernel32").SetFileAttributesW(str(folder), _HIDDEN)


def in_use(path: Path) -> bool:
    """Whether a program holds the file open, as QGIS does a layer's, so that it cannot go."""
    refused = False
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateFileW.restype = ctypes.c_ssize_t
        handle = kernel.CreateFileW(
            str(path), _DELETE_ACCESS, _SHARE_EVERYTHING, None, _OPEN_EXISTING, 0, None
        )
        if handle == -1:
            refused = ctypes.get_last_error() == _SHARING_VIOLATION
        else:
            kernel.CloseHandle(ctypes.c_ssize_t(handle))
    return refused
