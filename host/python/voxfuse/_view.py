"""Looking at volumes live: in a window, or in a notebook."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from . import _machine
from ._errors import GraphicsError, UsageError
from ._scene import Scene, scene

if TYPE_CHECKING:
    from ._widget import Widget


def widget(*inputs: Any, **options: Any) -> Widget:
    """A notebook widget that turns the 3D view, steps through slices and tunes parameters.

    The kernel draws each picture, so it works on a remote server. It needs `anywidget`. Its
    `params`, `azimuth`, `elevation`, `zoom`, `plane` and `position` can be read and set.

    Args:
        inputs: As for `render`.
        options: As for `render`; `size` is that of each of the two pictures.
    """
    try:
        from ._widget import Widget
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "the widget needs anywidget: run `pip install anywidget`, and reload the page",
            name=error.name,
        ) from error
    size = options.pop("size", None)
    return Widget(scene(*inputs, **options), size)


def view(*inputs: Any, window: bool | None = None, **options: Any) -> Widget | None:
    """Explores volumes: in a notebook with a `widget`, and elsewhere in the viewer's window.

    The window is a process of its own, and this waits for it to close. It cannot call a function
    of this process, so it shows a function's fusion as a finished volume.

    Args:
        inputs: As for `render`.
        window: True opens the window from a notebook too.
        options: As for `render`.
    """
    if not (window if window is not None else not _machine.is_in_notebook()):
        return widget(*inputs, **options)
    import subprocess
    import tempfile

    shown = scene(*inputs, **options)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "scene.toml")
        _without_functions(shown).save(path)
        command = [*_machine.COMMAND, "--quiet", "view", path]
        ended = subprocess.run(command, stderr=subprocess.PIPE, text=True, errors="replace")
    if ended.returncode:
        raise GraphicsError(ended.stderr.strip().removeprefix("error: "))
    return None


def _without_functions(shown: Scene) -> Scene:
    """The scene for another process, in which each fusion by a function is a source."""
    kinds = {adapter.kind for adapter in shown._session.adapters}
    if kinds - {"fusion"}:
        raise UsageError(
            "the window cannot call a function of this process; put the function's file in the "
            "plugin folder and name its id, or use widget() in a notebook"
        )
    functions = {adapter.id for adapter in shown._session.adapters}
    fusions = shown.keys.get("fusions", {})
    fused = {name: shown.volume(name) for name, it in fusions.items() if it["plugin"] in functions}
    plain = shown._viewed({})
    # Its meshes' files outlive the window, so they need not stop it from being saved.
    plain._scratch = None
    for name, volume in fused.items():
        fusion = plain.keys["fusions"].pop(name)
        look = {key: fusion[key] for key in ("tone", "transfer", "colour_table") if key in fusion}
        plain.keys["sources"][name] = {"path": name, **look}
        plain._volumes[name] = volume._native
    return plain
