"""What the verbs take as a volume, and how that reaches the native module."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _core, _foreign
from ._errors import UsageError, note, warn
from ._series import Series
from ._session import Path, Plugin, Session, path_of, to_json
from ._volume import Volume

# A path, a Volume, a Series, a Source, an array, a tensor, or a nibabel or SimpleITK image.
VolumeLike = Any
# A path or a volume's name, the volume if it is in memory, and the other keys as JSON.
NativeSource = tuple[str, "_core.Volume | None", str]

# The kind of plugin that each key of a look names.
LOOK_PLUGINS = {"tone": "tone-map", "transfer": "transfer"}
USUAL_AFFINE_ROWS = _foreign.LPS_TO_RAS[:3].tolist()
# Meshes and label tables, which `render` takes beside volumes.
NO_VOLUME_ENDINGS = (".stl", ".ply", ".obj", ".glb", ".txt", ".ctbl", ".label")
READING_KEYS = ("series", "frame", "suv", "spacing", "qform", "raw", "region")


class Source:
    """A volume with the keys that say how to read, process and show it, as a scene's source has.

        vf.Source("study/", series=3, suv=True, colour_table="hot")
        vf.Source(ct, tone=("window", {"window": 400, "level": 40}), steps=["median"])

    Args:
        data: A path, or anything that `Volume` takes.
        name: What messages and pictures call a volume in memory.
        keys: Any key of a scene's source. `tone`, `transfer` and each of `steps` may be an id, a
            function, or a pair of either and its parameters. `labels=True` draws it as labels.
    """

    def __init__(self, data: VolumeLike, *, name: str | None = None, **keys: Any) -> None:
        if data is None:
            raise UsageError("a volume is needed, and None was given")
        inner = data if isinstance(data, Source) else None
        self.is_series: bool = inner.is_series if inner else isinstance(data, Series)
        own = data._whole if isinstance(data, Series) else data
        self.data: Any = inner.data if inner else own
        self.name: str | None = name or (inner.name if inner else None)
        self.keys: dict[str, Any] = {**(inner.keys if inner else {}), **keys}

    def __repr__(self) -> str:
        is_brief = is_path(self.data) or isinstance(self.data, Volume)
        data = repr(self.data) if is_brief else f"<{type(self.data).__name__}>"
        keys = "".join(f", {key}={value!r}" for key, value in self.keys.items())
        return f"voxfuse.Source({data}{keys})"


class FileName(str):
    """A name that was taken from a path, and so may be a patient's."""


def is_path(data: Any) -> bool:
    return isinstance(data, (str, os.PathLike))


def is_volume_in_memory(value: Any) -> bool:
    """Whether a parameter's value is a volume, and not a list of numbers."""
    return isinstance(value, Volume) or _foreign.has_geometry(value) or np.ndim(value) >= 2


def listed(sources: Any) -> list[VolumeLike]:
    """The sources of a fusion."""
    if is_path(sources) or isinstance(sources, (Volume, Source)):
        return [sources]
    if not isinstance(sources, (list, tuple, Series)) or not sources:
        raise UsageError("give the sources as a list, as in [a, b]")
    return list(sources)


def split_choice(choice: Any) -> tuple[Plugin, dict[str, Any]]:
    """A plugin and its parameters, from a pair of them or the plugin alone."""
    if isinstance(choice, tuple) and len(choice) == 2 and isinstance(choice[1], Mapping):
        return choice[0], dict(choice[1])
    return choice, {}


def _has_no_grid(source: Source) -> bool:
    return is_path(source.data) and path_of(source.data).lower().endswith(NO_VOLUME_ENDINGS)


def _shape_of(data: Any) -> tuple[int, ...]:
    return _foreign.voxels_of(data, is_placed=False).array.shape


def _has_usual_place(volume: Volume) -> bool:
    return bool(volume._header["affine"] == USUAL_AFFINE_ROWS)


class Inputs:
    """The volumes of one call. Seen together, a bare array can take its place from another.

    With `is_recorded`, their names go into reports or provenance, which name no file.
    """

    def __init__(
        self, session: Session, given: Sequence[VolumeLike | None], is_recorded: bool = False
    ) -> None:
        self.session = session
        self.is_recorded = is_recorded
        self.sources = [None if data is None else Source(data) for data in given]
        present = [source for source in self.sources if source]
        bare = []
        for source in present:
            if is_path(source.data):
                continue
            if "spacing" in source.keys or _foreign.has_geometry(source.data):
                source.data = Volume(source.data, spacing=source.keys.pop("spacing", None))
            elif not isinstance(source.data, Volume):
                bare.append(source)
        placed = [source for source in present if source not in bare and not _has_no_grid(source)]
        if bare and not placed:
            # The one of fewest axes, so that beside a grey picture a third axis means colours.
            placed = [min(bare, key=lambda source: len(_shape_of(source.data)))]
            bare.remove(placed[0])
            placed[0].data = Volume(placed[0].data)
        for source in bare:
            source.data = self._place(source.data, placed)

    def _place(self, data: Any, placed: list[Source]) -> Volume:
        """A bare array, on the grid of the first placed volume that has its shape."""
        shape = _shape_of(data)
        models = []
        for source in placed:
            model = self._read(source)
            models.append(model)
            sides = model._sides
            if shape in (sides, (*sides, 3), (*sides, 4)):
                if not _has_usual_place(model):
                    note(f"an array of {shape} was taken to lie on the grid of {model!r}")
                return model.with_array(data)
        volume = Volume(data)
        # Of pictures that differ only in size, the library has its own word.
        if not all(len(it._sides) == 2 and _has_usual_place(it) for it in [volume, *models]):
            warn(
                f"an array of {shape} has no geometry, and not the shape {models[0].shape} of the "
                "volume that it comes with, so it was given voxels of 1 mm at the origin. Arrays "
                "are [k, j, i], with any colours last; to place one, use Volume(array, affine=...)"
            )
        return volume

    def _read(self, source: Source) -> Volume:
        if isinstance(source.data, Volume):
            return source.data
        return Volume._of(_core.read(self.session, self._native_of(source, 0)))

    def volume(self, number: int) -> Volume:
        """One of them, after all that its keys ask for."""
        source = self.sources[number]
        if source is None:
            raise UsageError("a volume is needed, and None was given")
        native = _core.read(self.session, self._native_of(source, number))
        return Volume._of(native, name_after(source), self.is_flat)

    @property
    def is_flat(self) -> bool:
        """Whether a result of one slice has two axes, as the sources have."""
        volumes = [source.data for source in self.sources if source]
        return all(len(it._sides) == 2 for it in volumes if isinstance(it, Volume))

    @property
    def has_series(self) -> bool:
        """Whether any of them is a `Series`."""
        return any(source.is_series for source in self.sources if source)

    def writing(
        self, each_frame: bool, as_displayed: bool, dicom: Path | Source | None
    ) -> tuple[bool, bool, NativeSource | None]:
        """How a result of them is written. All frames of a `Series` are."""
        study = None if dicom is None else one_source(self.session, dicom)
        return each_frame or self.has_series, as_displayed, study

    def native(self) -> list[NativeSource]:
        """All, of which none may be left out."""
        given = [source for source in self.optional() if source]
        if len(given) < len(self.sources):
            raise UsageError("a volume is needed, and None was given")
        return given

    def optional(self) -> list[NativeSource | None]:
        """All, with None for each that was left out."""
        numbered = enumerate(self.sources)
        return [self._native_of(it, number) if it else None for number, it in numbered]

    def _native_of(self, source: Source, number: int) -> NativeSource:
        keys = to_json({**self.keys_for_host(source.keys), "path": ""})
        if is_path(source.data):
            return path_of(source.data), None, keys
        volume = source.data
        for key in READING_KEYS:
            if key in source.keys:
                raise UsageError(f"`{key}` is for reading a file, and this volume is in memory")
        usual = chr(ord("a") + number % 26) if volume.modality == "unknown" else volume.modality
        name = source.name or volume.name
        if not name or (self.is_recorded and isinstance(name, FileName)):
            name = usual
        return name, volume._native, keys

    def keys_for_host(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a source or a fusion as a scene has them, with names for functions."""
        plain = {key: value for key, value in keys.items() if value is not None}
        for key, kind in LOOK_PLUGINS.items():
            if key in plain and not isinstance(plain[key], Mapping):
                plugin, params = self.session.plugin(kind, *split_choice(plain[key]))
                plain[key] = {"plugin": plugin, "params": params}
        if "steps" in plain:
            plain["steps"] = [self._step(step) for step in plain["steps"]]
        if "like" in plain:
            plain["like"] = self.path_or_name(plain["like"])
        if isinstance(plain.get("labels"), bool) and plain.pop("labels"):
            plain["labels"] = {}
        return plain

    def _step(self, step: Any) -> Any:
        if isinstance(step, Mapping):
            return step
        plugin, params = self.session.plugin("filter", *split_choice(step))
        for key, value in params.items():
            if is_volume_in_memory(value):
                params[key] = self.path_or_name(value)
        return {"filter": plugin, "params": params}

    def path_or_name(self, data: VolumeLike) -> str:
        """What an option can have for a volume, in a file or not."""
        if is_path(data):
            return path_of(data)
        placed = Inputs(self.session, [*self.sources, data]).volume(len(self.sources))
        return self.session.name_for(placed._native)

    def strategy(self, strategy: Plugin | None, params: Mapping[str, Any], **keys: Any) -> str:
        """A fusion of a scene without its sources, as JSON."""
        if strategy is None:
            if params:
                names = ", ".join(f"`{name}`" for name in params)
                raise UsageError(f"{names}: no such option, and no strategy to have a parameter")
            return "null"
        plugin, params = self.session.plugin("fusion", strategy, params)
        if keys.get("grid") is not None:
            keys["grid"] = self.path_or_name(keys["grid"])
        fusion = {**self.keys_for_host(keys), "plugin": plugin, "params": params, "sources": []}
        return to_json(fusion)


def one_source(session: Session, data: VolumeLike) -> NativeSource:
    return Inputs(session, [data]).native()[0]


def name_after(data: VolumeLike) -> str | None:
    """What a result that is made of one volume is called."""
    source = Source(data)
    if not is_path(source.data):
        return source.name or (source.data.name if isinstance(source.data, Volume) else None)
    file = os.path.basename(path_of(source.data).rstrip("/\\"))
    return FileName(file.split(".")[0]) or None
