"""The notebook widget: the twin of `_widget.js`.

The page sets the traits that say what to show, and raises `asked`. The kernel draws what has
changed, and sets `answered`. The page asks again only then, so a drag never queues up pictures.
"""

from __future__ import annotations

import itertools
import json
import pathlib
from collections.abc import Iterator
from typing import Any

import anywidget
import numpy as np
import traitlets

from . import _core
from ._errors import Error
from ._scene import Scene
from ._session import both_sides

USUAL_SIDE = 400
# The axis in RAS that each plane is stepped along.
PLANE_AXES = {"axial": 2, "coronal": 1, "sagittal": 0}
SLIDER_STEPS = 100
CONTROLLED_TYPES = ("number", "integer", "flag", "choice")


def _synced(trait: Any) -> Any:
    return trait.tag(sync=True)


def _slider_range(param: dict[str, Any], value: float) -> dict[str, float]:
    """The declared ends, or else from 0 to 1 or to twice the value."""
    reach = 1 if abs(value) <= 1 and param["type"] == "number" else max(2 * abs(value), 10)
    low = param.get("min")
    high = param.get("max")
    if low is None:
        low = min(-reach if value < 0 else 0, reach if high is None else high - reach)
    if high is None:
        high = max(reach, low + reach)
    step = 1 if param["type"] == "integer" else (high - low) / SLIDER_STEPS
    return {"min": low, "max": high, "step": step}


class Widget(anywidget.AnyWidget):
    """A 3D view and a slice of a scene, with a control for each parameter. See `voxfuse.widget`."""

    _esm = pathlib.Path(__file__).with_suffix(".js")

    azimuth = _synced(traitlets.Float())
    elevation = _synced(traitlets.Float())
    zoom = _synced(traitlets.Float(1.0))
    plane = _synced(traitlets.Enum(tuple(PLANE_AXES), "axial"))
    position = _synced(traitlets.Float())
    params = _synced(traitlets.Dict())

    side = _synced(traitlets.Int(USUAL_SIDE))
    controls = _synced(traitlets.List())
    # For each plane, the slider of its position.
    positions = _synced(traitlets.Dict())
    view_png = _synced(traitlets.Bytes())
    slice_png = _synced(traitlets.Bytes())
    message = _synced(traitlets.Unicode())
    asked = _synced(traitlets.Int())
    answered = _synced(traitlets.Int())

    def __init__(self, scene: Scene, size: int | tuple[int, int] | None = None) -> None:
        super().__init__()
        self.scene = scene
        self._size = both_sides(size or USUAL_SIDE)
        self.side = int(self._size[0])
        # For each control, the parameters in the scene that it changes and its name there.
        self._targets: dict[str, tuple[dict[str, Any], str]] = {}
        # For each picture, the state that it was last drawn for and why that failed.
        self._drawn: dict[str, tuple[Any, str]] = {}
        self._add_controls()
        self._add_positions()
        camera = scene._viewed({"zoom": 1}).keys["view"]["camera"] | scene.keys["view"].get(
            "camera", {}
        )
        self.azimuth = camera.get("azimuth_deg", 0.0)
        self.elevation = camera.get("elevation_deg", 0.0)
        self.zoom = camera.get("zoom", 1.0)
        self._draw()
        state = ["azimuth", "elevation", "zoom", "plane", "position", "params", "asked"]
        self.observe(self._draw, state)

    def _tunable(self) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Each strategy and each look's function: its owner's name, its kind and its keys."""
        keys = self.scene.keys
        functions = {(adapter.kind, adapter.id) for adapter in self.scene._session.adapters}
        fusions = keys.get("fusions", {})
        for name, fusion in fusions.items():
            yield name, "fusion", fusion
        for name, item in {**keys["sources"], **fusions}.items():
            for key, kind in (("transfer", "transfer"), ("tone", "tone-map")):
                if (kind, item.get(key, {}).get("plugin")) in functions:
                    yield name, kind, item[key]

    def _add_controls(self) -> None:
        controls = []
        values = {}
        for owner, kind, keys in self._tunable():
            with self.scene._session as session:
                plugin = json.loads(_core.describe_plugin(session, f"{kind}/{keys['plugin']}"))
            for param in plugin["params"]:
                if param["type"] not in CONTROLLED_TYPES:
                    continue
                name = param["name"]
                label = f"{owner}.{name}" if name in values else name
                self._targets[label] = (keys.setdefault("params", {}), name)
                values[label] = keys["params"].get(name, param.get("default"))
                control = {key: param.get(key) for key in ("type", "help", "choices")}
                if param["type"] in ("number", "integer"):
                    control |= _slider_range(param, values[label] or 0)
                controls.append({**control, "name": label})
        self.controls = controls
        self.params = values

    def _add_positions(self) -> None:
        corners = []
        steps = []
        for name in self.scene.keys["sources"]:
            try:
                volume = self.scene.volume(name)
            except Error:  # a mesh
                continue
            ends = [(0, side - 1) for side in volume._header["shape"]]
            corners += [volume.affine @ [*index, 1] for index in itertools.product(*ends)]
            steps.append(np.abs(volume.affine[:3, :3]).max(axis=1))
        if not corners:
            return
        low = np.min(corners, axis=0)
        high = np.max(corners, axis=0)
        step = np.min(steps, axis=0)
        self.positions = {
            plane: {"min": float(low[axis]), "max": float(high[axis]), "step": float(step[axis])}
            for plane, axis in PLANE_AXES.items()
        }
        self.position = float(low[2] + round((high[2] - low[2]) / 2 / step[2]) * step[2])

    def _draw(self, _: object = None) -> None:
        for label, value in self.params.items():
            if label in self._targets and value is not None:
                params, name = self._targets[label]
                params[name] = value
        camera = {"azimuth": self.azimuth, "elevation": self.elevation, "zoom": self.zoom}
        with self.hold_sync():
            self._redraw("view_png", self.scene.render, camera)
            if self.positions:
                self._redraw(
                    "slice_png", self.scene.slice, {"plane": self.plane, "at": self.position}
                )
            self.message = "\n".join(
                {failure: None for _, failure in self._drawn.values() if failure}
            )
            self.answered = self.asked

    def _redraw(self, trait: str, draw: Any, options: dict[str, Any]) -> None:
        state = (options, dict(self.params))
        if trait in self._drawn and self._drawn[trait][0] == state:
            return
        failure = ""
        try:
            setattr(self, trait, draw(size=self._size, **options).to_png())
        except Exception as error:  # a callback's exception would reach only the server's log
            failure = f"{type(error).__name__}: {error}"
        self._drawn[trait] = (state, failure)

    def __repr__(self) -> str:
        return f"<voxfuse widget of {self.scene!r}>"
