"""Fuse, score and render medical volumes, on arrays and in notebooks.

    import numpy as np, voxfuse as vf

    def glow(a, b, threshold=0.3):
        return a + (1 - a) * np.clip(b - threshold, 0, None)

    ct, mr, pet = vf.phantom()
    fused = vf.fuse([ct, mr], glow, threshold=0.4)
    vf.metrics([ct, mr], fused)
    vf.render(fused).save("glow.png")

Arrays are indexed [k, j, i]: slice, row, column, as SimpleITK's are and unlike nibabel's.
Affines and spacings are in the order (i, j, k), and lead to RAS millimetres.

Wherever a volume is taken, it may be a path, a `Volume`, a `Source`, an array, a CPU tensor, or a
nibabel or SimpleITK image. Wherever a plugin is named, it may be a function.
"""

from ._comparison import Comparison, compare, metrics
from ._core import VERSION as __version__
from ._errors import (
    DataError,
    DoubtWarning,
    Error,
    FileError,
    GraphicsError,
    PluginError,
    TooLargeError,
    UsageError,
    VoxfuseWarning,
)
from ._files import convert, info, list_series, phantom, read, read_frames, write
from ._functions import Param, fusion, metric, projection, reader, tone_map, transfer
from ._job import Job
from ._mesh import Mesh, mesh, points
from ._picture import Picture
from ._plugins import (
    PluginInfo,
    add_plugins,
    check_plugin,
    doctor,
    install_plugin,
    new_plugin,
    plugin,
    plugins,
)
from ._processing import filter, fuse, fuse_frames, fuse_to_file, resample
from ._progress import set_progress
from ._projection import project, project_stack, scatter
from ._registration import Registration, Transform, register
from ._scene import Aligned, Scene, head, render, scene, slice
from ._series import Series
from ._source import Source
from ._view import view, widget
from ._volume import Volume

__all__ = [
    "Aligned",
    "Comparison",
    "DataError",
    "DoubtWarning",
    "Error",
    "FileError",
    "GraphicsError",
    "Job",
    "Mesh",
    "Param",
    "Picture",
    "PluginError",
    "PluginInfo",
    "Registration",
    "Scene",
    "Series",
    "Source",
    "TooLargeError",
    "Transform",
    "UsageError",
    "Volume",
    "VoxfuseWarning",
    "__version__",
    "add_plugins",
    "check_plugin",
    "compare",
    "convert",
    "doctor",
    "filter",
    "fuse",
    "fuse_frames",
    "fuse_to_file",
    "fusion",
    "head",
    "info",
    "install_plugin",
    "list_series",
    "mesh",
    "metric",
    "metrics",
    "new_plugin",
    "phantom",
    "plugin",
    "plugins",
    "points",
    "project",
    "project_stack",
    "projection",
    "read",
    "read_frames",
    "reader",
    "register",
    "render",
    "resample",
    "scatter",
    "scene",
    "set_progress",
    "slice",
    "tone_map",
    "transfer",
    "view",
    "widget",
    "write",
]

# Tracebacks, help and pickles then use the public names.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
