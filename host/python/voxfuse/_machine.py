"""Tells the native module where it is, and helps it find a graphics driver."""

from __future__ import annotations

import functools
import glob
import os
import sys

from . import _core

# Runs the command. Unlike `-m voxfuse`, it imports nothing from the working folder.
COMMAND = (
    sys.executable,
    "-c",
    "import sys; sys.path[:] = filter(None, sys.path); from voxfuse.__main__ import main; main()",
)
DRIVER_VARIABLES = ("VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES")


@functools.cache
def prepare() -> None:
    """Comes before the first work."""
    _core.set_program(_core.__file__, sys.executable)
    if sys.platform == "linux":
        # Otherwise a layer of Mesa's prints an error on machines with no desktop.
        if "XDG_RUNTIME_DIR" not in os.environ:
            os.environ.setdefault("NODEVICE_SELECT", "1")
        _offer_condas_driver()


def _offer_condas_driver() -> None:
    """Adds the lavapipe of a conda environment to the system's drivers, active or not."""
    if any(name in os.environ for name in DRIVER_VARIABLES):
        return
    for prefix in (sys.prefix, sys.base_prefix, os.environ.get("CONDA_PREFIX", "")):
        if not os.path.isdir(os.path.join(prefix or os.devnull, "conda-meta")):
            continue
        drivers = glob.glob(os.path.join(glob.escape(prefix), "share/vulkan/icd.d/lvp_icd*.json"))
        loader = os.path.join(prefix, "lib", "libvulkan.so.1")
        if not drivers:
            continue
        os.environ["VK_ADD_DRIVER_FILES"] = os.pathsep.join(drivers)
        _load_vulkan(loader)
        return


def _load_vulkan(fallback: str) -> None:
    """Loads the system's Vulkan loader or else this one, so that a search by name finds it."""
    import ctypes

    for library in ("libvulkan.so.1", fallback):
        try:
            ctypes.CDLL(library)
        except OSError:
            continue
        return


def is_in_notebook() -> bool:
    """Whether this is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")
