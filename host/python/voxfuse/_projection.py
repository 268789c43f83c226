"""Projections and plots that the processor draws, with no graphics adapter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from . import _core
from ._picture import USUAL_FPS, Picture
from ._scene import Side
from ._session import Plugin, Session, both_sides, stated, to_json
from ._source import Inputs, VolumeLike, one_source, split_choice
from ._volume import Volume

AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
# The keywords that the library calls otherwise. Those that are in neither list are parameters.
RENAMED = {"side": "from", "angle": "angle_deg", "step": "step_mm"}
OPTIONS = ("count", "size", "domain", "fit")


def _project(sources: Any, projection: Plugin | None, form: str, keywords: dict[str, Any]) -> Any:
    axis = keywords.pop("axis", "z")
    options = {"axis": AXES.get(axis, axis) if isinstance(axis, str) else axis}
    options |= {RENAMED.get(key, key): keywords.pop(key, None) for key in (*RENAMED, *OPTIONS)}
    options["size"] = both_sides(options["size"])
    strategy, strategy_params = split_choice(keywords.pop("fuse", None))
    stage = keywords.pop("stage", None)
    params = {**(keywords.pop("params", None) or {}), **keywords}
    with Session() as session:
        inputs = Inputs(session, sources if isinstance(sources, (list, tuple)) else [sources])
        if projection is not None:
            options["plugin"], params = session.plugin("projection", projection, params)
        fusion = inputs.strategy(strategy, strategy_params, stage=stage)
        arguments = to_json(stated(**options, params=params))
        return _core.project(session, inputs.native(), fusion, arguments, to_json(form))


def project(
    sources: VolumeLike | Sequence[VolumeLike],
    projection: Plugin | None = None,
    /,
    *,
    axis: Literal["x", "y", "z"] | Sequence[float] = "z",
    side: Side | None = None,
    count: int | None = None,
    animate: bool = False,
    fps: float = USUAL_FPS,
    **options: Any,
) -> Picture:
    """A picture of a volume's maximum, minimum or mean intensity, from one side or all round.

    Args:
        sources: A volume, or a list of them with `fuse`.
        projection: An id from `plugins("projection")`, or a function; by default the maximum.
        axis: What the views go round: x to the right, y forward, z up, or a direction in RAS.
        side: The side of the first view.
        count: How many views; by default 1, or 36 in an animation.
        animate: Whether the views are frames, and not side by side.
        fps: Frames a second.
        options: The projection's parameters, also as a dict `params`, and these: the total `angle`,
            `size`, `step` in millimetres, `domain` ("tone" or "physical"), `fit` ("anatomy" or
            "grid"), `fuse` (a strategy, or a pair of it and its parameters), and its `stage`
            ("image" fuses the projections, and "voxel" projects the fusion).
    """
    options |= {"axis": axis, "side": side, "count": count}
    return Picture(
        _project(sources, projection, "animation" if animate else "picture", options), fps
    )


def project_stack(
    sources: VolumeLike | Sequence[VolumeLike], projection: Plugin | None = None, /, **options: Any
) -> Volume:
    """As `project`, but physical values over the whole grid, as `[view, row, column]`."""
    return Volume._of(_project(sources, projection, "stack", options), is_flat=False)


def scatter(
    source: VolumeLike,
    *,
    values: tuple[float, float] | None = None,
    gradient: float | None = None,
    size: int | tuple[int, int] | None = None,
    transfer: Plugin | tuple[Plugin, Mapping[str, Any]] | None = None,
) -> Picture:
    """A plot of values against gradient magnitudes: materials are blobs, and boundaries arches.

    Args:
        source: A scalar volume.
        values: The ends of the value axis.
        gradient: The top of the gradient axis, per millimetre.
        size: Width and height in pixels.
        transfer: A transfer function that tints the plot, or a pair of it and its parameters.
    """
    options = stated(values=values, gradient=gradient, size=both_sides(size))
    with Session() as session:
        if transfer is not None:
            tint = session.plugin("transfer", *split_choice(transfer))
            options["transfer"], options["params"] = tint
        return Picture([_core.scatter(session, one_source(session, source), to_json(options))])
