"""Exceptions and warnings. `failure.rs` raises these by name."""

from __future__ import annotations

import os
import sys
import warnings


class Error(Exception):
    """Any error of voxfuse's. An exception in your own function reaches you as it is."""


class UsageError(Error, ValueError):
    """The arguments ask for something that is not offered, whatever the data."""


class FileError(Error, OSError):
    """A file is missing, damaged or unsuitable, or cannot be written."""


class DataError(Error, ValueError):
    """The volumes do not allow what was asked for."""


class PluginError(Error, RuntimeError):
    """A plugin failed, or a function returned something unusable."""


class TooLargeError(Error, MemoryError):
    """The work is beyond a limit, the memory or the disk."""


class GraphicsError(Error, RuntimeError):
    """There is no graphics adapter, or it failed. Only 3D views and WGSL need one."""


class VoxfuseWarning(UserWarning):
    """The result may not be what was wanted. Lesser notes go to the logger `voxfuse`, as INFO."""


class DoubtWarning(VoxfuseWarning):
    """A step distrusts its own result, such as a poor registration."""


def warn(message: str, category: type[Warning] = VoxfuseWarning) -> None:
    """Warns at the line that called into the package."""
    package = os.path.dirname(__file__)
    frame = sys._getframe()
    level = 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == package:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def note(message: str) -> None:
    """Logs something that is good to know."""
    import logging

    logging.getLogger("voxfuse").info("%s", message)
