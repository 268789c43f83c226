"""Filtering, resampling and fusing."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeVar, overload

from . import _core, _functions
from ._errors import DoubtWarning, UsageError, warn
from ._files import Interpolation
from ._series import Series
from ._session import Path, Plugin, Session, path_of, to_json
from ._source import Inputs, Source, VolumeLike, is_volume_in_memory, listed, name_after
from ._volume import Volume

F = TypeVar("F", bound=Callable[..., Any])
Colour = Literal["channels", "luminance"]


@overload
def filter(
    source: VolumeLike,
    filter: Plugin,
    /,
    *,
    params: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Volume: ...
@overload
def filter(function: F, /) -> F: ...
@overload
def filter(
    *, form: _functions.Form = "value", missing: float | None = None, **declaration: Any
) -> Callable[[F], F]: ...
def filter(source: Any = None, filter: Any = None, /, **keywords: Any) -> Any:
    """Denoises, crops, masks or segments a volume; or, as `@vf.filter`, marks a function.

        vf.filter(mr, "median", size=3)
        vf.filter(ct, "crop", mask=organs, margin_mm=10)
        vf.filter(mr, lambda values: np.sqrt(values))

    A function gets the physical values, whole, and returns an array, or a dict with `values` and
    any of `affine`, `labels`, `unit`, `measurements` and `doubts`. Its further arguments without a
    default are other volumes, which are given by name and come on the same grid.

    Args:
        source: The volume.
        filter: An id from `plugins("filter")`, or a function.
        keywords: Its parameters, which may also be given as a dict called `params`.

    Returns:
        The result, with the filter's `measurements` and `doubts`.
    """
    if filter is None:
        if source is None or callable(source):
            return _functions.filter(source, **keywords)
        raise UsageError('name the filter after the volume, as in filter(volume, "median")')
    given = {**(keywords.pop("params", None) or {}), **keywords}
    with Session() as session:
        plugin, params = session.plugin("filter", filter, given)
        volume_keys = _volume_parameters(session, plugin, params)
        inputs = Inputs(session, [source, *(params[key] for key in volume_keys)])
        native, *others = inputs.native()
        named = []
        for key, other in zip(volume_keys, others, strict=True):
            params[key] = f"the volume given as {key}"
            named.append((params[key], _core.read(session, other)))
        step = to_json({"filter": plugin, "params": params})
        result, report = _core.filter(session, native, step, named)
    volume = Volume._of(result, name_after(source), inputs.is_flat)
    vars(volume).update(json.loads(report))
    for doubt in volume.doubts:
        warn(f"{plugin}: {doubt}", DoubtWarning)
    return volume


def _volume_parameters(session: Session, plugin: str, params: dict[str, Any]) -> list[str]:
    """The parameters that are given a volume by more than its path."""
    keys = [key for key, it in params.items() if isinstance(it, Source) or is_volume_in_memory(it)]
    if not keys:
        return keys
    # A table of numbers has two axes too.
    declared = json.loads(_core.describe_plugin(session, f"filter/{plugin}"))["params"]
    tables = {param["name"] for param in declared if param["type"] in ("table", "records")}
    return [key for key in keys if key not in tables]


def resample(source: VolumeLike, like: VolumeLike, interp: Interpolation | None = None) -> Volume:
    """A volume on the grid of another. Outside its field of view it is NaN, or for labels 0.

    Args:
        source: The volume.
        like: The volume whose grid the result has.
        interp: How values are found there; by default linearly, and for labels the nearest.
    """
    with Session() as session:
        inputs = Inputs(session, [source, like])
        native, model = inputs.native()
        result = _core.resample(session, native, model, to_json(interp))
    return Volume._of(result, name_after(source), inputs.is_flat)


def _picture_options(colour: Colour, bits: int | None) -> str:
    if bits not in (None, 8):
        raise UsageError(f"`bits` is 8 or None, not {bits!r}")
    return to_json({"colour": colour, "eight_bits": bits == 8})


def fuse(
    sources: Sequence[VolumeLike],
    strategy: Plugin,
    *,
    grid: str | VolumeLike = "first",
    interp: Interpolation | None = None,
    colour: Colour = "channels",
    bits: Literal[8] | None = None,
    params: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Volume:
    """Fuses volumes, each placed by its own geometry, into one.

        vf.fuse([ct, mr], "weighted-average", weight=0.3)
        vf.fuse([a, b], lambda a, b: np.maximum(a, b))

    A function gets each source's tones on the common grid: float32 in 0..1, from the source's
    lowest value to its highest, and NaN where it has none. `fusion` offers other forms.

    Args:
        sources: In the order of the strategy's roles.
        strategy: An id from `plugins("fusion")`, the path of an ONNX network, or a function.
        grid: The common grid: "first", "finest", "union", or that of another volume.
        interp: How sources are brought to it; by default linearly, and for labels the nearest.
        colour: With "luminance", a colour source keeps its chroma and has its luminance fused.
        bits: With 8 the result is an 8-bit picture, and 8-bit sources are fused as they are.
        params: The strategy's parameters, for a name that this function uses itself.
        keywords: The strategy's parameters.
    """
    with Session() as session:
        inputs = Inputs(session, listed(sources))
        if inputs.has_series:
            raise UsageError("a source is a series; use fuse_frames, or give one of its frames")
        fusion = inputs.strategy(strategy, {**(params or {}), **keywords}, grid=grid, interp=interp)
        result = _core.fuse(session, inputs.native(), fusion, _picture_options(colour, bits))
    return Volume._of(result, None, inputs.is_flat)


def fuse_frames(
    sources: Sequence[VolumeLike],
    strategy: Plugin,
    *,
    grid: str | VolumeLike = "first",
    interp: Interpolation | None = None,
    colour: Colour = "channels",
    bits: Literal[8] | None = None,
    params: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Series:
    """As `fuse`, for each frame of the sources that are a `Series` or a 4D file.

    A still source is fused with every frame, and a series has one tone map for all its frames.
    """
    with Session() as session:
        inputs = Inputs(session, [sources] if isinstance(sources, Series) else listed(sources))
        fusion = inputs.strategy(strategy, {**(params or {}), **keywords}, grid=grid, interp=interp)
        result = _core.fuse_series(session, inputs.native(), fusion, _picture_options(colour, bits))
    return Series._of(result, None, inputs.is_flat)


def fuse_to_file(
    path: Path,
    sources: Sequence[VolumeLike],
    strategy: Plugin,
    *,
    grid: str | VolumeLike = "first",
    interp: Interpolation | None = None,
    colour: Colour = "channels",
    bits: Literal[8] | None = None,
    each_frame: bool = False,
    as_displayed: bool = False,
    dicom: Path | Source | None = None,
    params: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> None:
    """As `fuse`, but into a file, as `voxfuse fuse` does.

    The provenance goes beside it, in PATH.voxfuse.json. Where the strategy and the format allow,
    the result is written as it is made, and never held whole. `each_frame`, `as_displayed` and
    `dicom` are those of `convert`.
    """
    with Session() as session:
        inputs = Inputs(session, listed(sources), is_recorded=True)
        fusion = inputs.strategy(strategy, {**(params or {}), **keywords}, grid=grid, interp=interp)
        options = _picture_options(colour, bits)
        writing = inputs.writing(each_frame, as_displayed, dicom)
        _core.fuse_to_file(session, inputs.native(), fusion, options, writing, path_of(path))
