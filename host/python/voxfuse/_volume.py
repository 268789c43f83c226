"""Voxels with their place in the patient."""

from __future__ import annotations

import copyreg
import html
import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _foreign
from ._errors import UsageError
from ._picture import Picture, image_tag
from ._session import Path, Session, path_of, stated, to_json

Modality = Literal["ct", "mr", "pet", "unknown"]

# Three axes that end in 3 or 4 are a colour picture only if both its sides are this long.
LEAST_PICTURE_SIDE = 16
# A network may overshoot 1 a little. Beyond this, colours are on some other scale.
BRIGHTEST_FLOAT = 2.0
PREVIEW_SIDE = 256
PLANES = ("axial", "coronal", "sagittal")


def _is_colour_picture(array: NDArray[Any]) -> bool:
    if array.ndim != 3 or array.shape[2] not in (3, 4):
        return False
    if min(array.shape[:2]) < LEAST_PICTURE_SIDE:
        return False
    if array.dtype.kind == "f":
        return bool(array.min() >= 0 and array.max() <= 1)
    return array.dtype.kind == "u" and array.dtype.itemsize <= 2


def _stored_type(array: NDArray[Any]) -> np.dtype[Any]:
    """The type of voxel that holds the array's values, and NaN if any is masked."""
    kind = array.dtype.kind
    size = array.dtype.itemsize
    if kind not in "biuf":
        raise UsageError(f"voxels are real numbers, and these are {array.dtype}")
    if kind == "f":
        return np.dtype(np.float32 if size <= 4 else np.float64)
    if np.ma.is_masked(array):
        return np.dtype(np.float32 if size <= 2 else np.float64)
    return np.dtype(np.uint8 if kind == "b" else f"{kind}{size}")


def _missing_colours_as_nan(array: NDArray[Any]) -> NDArray[Any]:
    """Masked colours as floats in 0..1, since only those can be missing."""
    if not np.ma.is_masked(array):
        return array
    floats: NDArray[np.float32] = np.ma.filled(array.astype(np.float32), np.nan)
    if array.dtype.kind == "u" and array.dtype.itemsize <= 2:
        floats /= np.iinfo(array.dtype).max
    return floats


def _stored_colour_type(array: NDArray[Any]) -> np.dtype[Any]:
    """The same for colours, whose type also says which value is full strength."""
    dtype = _stored_type(array)
    if dtype in (np.uint8, np.uint16):
        return dtype
    highest = np.fmax.reduce(array, axis=None)
    if dtype.kind != "f" and array.min() >= 0 and highest <= 255:
        return np.dtype(np.uint8)
    if dtype.kind != "f" or highest > BRIGHTEST_FLOAT:
        raise UsageError(
            f"colours are uint8, uint16 or floats in 0..1, and these are {array.dtype} up to "
            f"{highest:g}; convert them"
        )
    return dtype


def checked_affine(affine: ArrayLike) -> NDArray[np.float64]:
    matrix = np.asarray(affine, np.float64)
    if matrix.shape not in ((4, 4), (3, 4)) or np.any(matrix[3:] != [0, 0, 0, 1]):
        raise UsageError("an affine is a 4 by 4 matrix whose last row is 0, 0, 0, 1")
    return matrix


def _affine_for(affine: ArrayLike | None, spacing: Sequence[float] | None) -> NDArray[np.float64]:
    """`affine` or else the usual one, with its voxels of this `spacing` if there is one."""
    # As for a PNG file and in SimpleITK: i runs to the patient's left, and j to the back.
    placed = np.array(_foreign.LPS_TO_RAS if affine is None else checked_affine(affine))
    if spacing is not None:
        sizes = np.asarray(spacing, np.float64)
        if sizes.shape not in ((2,), (3,)) or not np.all(sizes > 0):
            raise UsageError(f"`spacing` is millimetres along i, j and k, above 0; not {spacing}")
        axes = placed[:3, : len(sizes)]
        axes *= sizes / np.linalg.norm(axes, axis=0)
    return placed


def _native_of(
    array: NDArray[Any], header: dict[str, Any], like: _core.Volume | None = None
) -> _core.Volume:
    """A native volume with a copy of the array."""

    def fill(voxels: NDArray[Any]) -> None:
        target = voxels.reshape(array.shape)
        np.copyto(target, np.ma.getdata(array), casting="unsafe")
        if np.ma.is_masked(array):
            np.copyto(target, np.nan, where=np.ma.getmaskarray(array))

    return _core.Volume(to_json(header), fill, like)


def _label_table(names: Mapping[int, str]) -> dict[int, Any]:
    return {
        int(number): {"name": name, "colour": _core.label_colour(int(number))}
        for number, name in names.items()
    }


class Volume:
    """A scan, a picture, a label map or a fusion: voxels, where they lie and what they mean.

    `array` is indexed **[k, j, i]**, which is slice, row, column, as in SimpleITK and the reverse
    of nibabel. `affine` and `spacing` are in the order **(i, j, k)**, as in both. A volume never
    changes; `with_array` makes another in the same place.

    Args:
        data: An array or a CPU tensor of `[k, j, i]` or `[row, column]`, with a last axis of 3 or
            4 for colours; or a nibabel or SimpleITK image, which keeps its geometry. It is copied
            once. NaN and masked voxels are missing.
        affine: The 4 by 4 matrix from (i, j, k, 1) to RAS millimetres.
        spacing: In place of an affine, the millimetres along i, j and k. The default is 1.
            An image keeps its origin and directions.
        modality: The kind of scan, which picks its default looks.
        unit: The unit of its values, such as "HU".
        labels: True if the values are ids, which are never interpolated; or the ids' names.
            An array of booleans is labels unless this is False.
        colour: Whether the last axis is RGB or RGBA. By default it is so for four axes, and for
            three that look like a picture's and come with no geometry.
        name: What messages and pictures call it.

    Attributes:
        name: What messages and pictures call it, or None.
        measurements: What the filter that made it has measured.
        doubts: That filter's reasons to look at it before it is used.
    """

    def __init__(
        self,
        data: Any,
        affine: ArrayLike | None = None,
        *,
        spacing: Sequence[float] | None = None,
        modality: Modality | None = None,
        unit: str | None = None,
        labels: bool | Mapping[int, str] | None = None,
        colour: bool | None = None,
        name: str | None = None,
    ) -> None:
        if isinstance(data, (str, bytes)) or hasattr(data, "__fspath__"):
            raise UsageError(f"Volume takes an array or an image; for a file, use read({data!r})")
        if affine is not None and spacing is not None:
            raise UsageError("give `affine` or `spacing`, and not both")
        is_placed = affine is not None or spacing is not None
        meta: dict[str, Any] = {}
        if isinstance(data, Volume):
            meta = dict(data._header["meta"])
            voxels = data._voxels()
            name = name or data.name
        else:
            voxels = _foreign.voxels_of(data, is_placed)
        array = voxels.array
        dtype = _stored_type(array)
        if colour is None:
            colour = voxels.is_colour
        if colour is None:
            is_volume = affine is not None or (spacing is not None and len(spacing) == 3)
            colour = array.ndim == 4 or (not is_volume and _is_colour_picture(array))
        sides = array.shape[:-1] if colour else array.shape
        if len(sides) not in (2, 3) or 0 in sides or (colour and array.shape[-1] not in (3, 4)):
            raise UsageError(
                "a volume is [k, j, i] or [row, column], with a last axis of 3 or 4 for colours; "
                f"this {type(data).__name__} has the shape {array.shape}"
            )
        if colour:
            array = _missing_colours_as_nan(array)
        if labels is None and array.dtype == bool:
            labels = True
        meta.update(stated(modality=modality, unit=unit))
        if labels is not None:
            meta["is_labels"] = labels is not False
        if labels is False or isinstance(labels, Mapping):
            meta["labels"] = _label_table(labels) if labels else None
        header = {
            "shape": [*sides[::-1], 1][:3],
            "affine": _affine_for(voxels.affine if affine is None else affine, spacing)[:3],
            "dtype": (_stored_colour_type(array) if colour else dtype).name,
            "channels": array.shape[-1] if colour else 1,
            "slope": 1.0,
            "intercept": 0.0,
            "meta": meta,
        }
        self._take(_native_of(array, header), name, len(sides) == 2)

    def _take(self, native: _core.Volume, name: str | None, is_flat: bool) -> None:
        self._native = native
        self._is_flat = is_flat
        self.name = name
        self.measurements: dict[str, Any] = {}
        self.doubts: list[str] = []

    @classmethod
    def _of(cls, native: _core.Volume, name: str | None = None, is_flat: bool = True) -> Volume:
        """With `is_flat`, a volume of one slice has two axes."""
        volume = cls.__new__(cls)
        volume._take(native, name, is_flat)
        return volume

    @cached_property
    def _header(self) -> dict[str, Any]:
        header: dict[str, Any] = json.loads(self._native.header())
        return header

    @property
    def _sides(self) -> tuple[int, ...]:
        columns, rows, slices = self._header["shape"]
        return (rows, columns) if self._is_flat and slices == 1 else (slices, rows, columns)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `array`: (k, j, i), then any channels."""
        return (*self._sides, self._header["channels"]) if self.is_colour else self._sides

    @property
    def ndim(self) -> int:
        """The number of axes of `array`."""
        return len(self.shape)

    @cached_property
    def array(self) -> NDArray[Any]:
        """The physical values as `[k, j, i]`, with NaN where there is none. It is read-only.

        It shares the volume's memory, unless the file stored its values with a scale.
        """
        stored = self._native.stored().reshape(self.shape)
        if self.dtype == stored.dtype and not self._is_scaled:
            return stored
        values = np.multiply(stored, self._header["slope"], dtype=self.dtype)
        values += self._header["intercept"]
        if self._header["padding"] is not None:
            values[stored == self._header["padding"]] = np.nan
        values.flags.writeable = False
        return np.asarray(values)

    @property
    def _is_scaled(self) -> bool:
        header = self._header
        return header["slope"] != 1 or header["intercept"] != 0 or header["padding"] is not None

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of `array`."""
        stored: np.dtype[Any] = np.dtype(self._header["dtype"])
        return np.result_type(stored, np.float32) if self._is_scaled else stored

    @property
    def affine(self) -> NDArray[np.float64]:
        """The 4 by 4 matrix from (i, j, k, 1) to RAS millimetres, as in nibabel."""
        return np.array([*self._header["affine"], [0, 0, 0, 1]], np.float64)

    @property
    def spacing(self) -> tuple[float, float, float]:
        """The millimetres between voxels along (i, j, k): the reverse of `shape`'s order."""
        i, j, k = np.linalg.norm(self.affine[:3, :3], axis=0).tolist()
        return i, j, k

    @property
    def orientation(self) -> str:
        """The patient's side that each of i, j and k runs towards, such as "LPS"."""
        return self._native.orientation()

    @property
    def unit(self) -> str | None:
        """The unit of the values, such as "HU" or "SUV"."""
        unit: str | None = self._header["meta"]["unit"]
        return unit

    @property
    def modality(self) -> Modality:
        """The kind of scan."""
        modality: Modality = self._header["meta"]["modality"]
        return modality

    @property
    def is_colour(self) -> bool:
        """Whether the last axis of `array` is RGB or RGBA."""
        return bool(self._header["channels"] > 1)

    @property
    def is_labels(self) -> bool:
        """Whether the values are known to be ids of structures."""
        return bool(self._header["meta"]["is_labels"])

    @property
    def labels(self) -> dict[int, str]:
        """The names of the ids, where they are known."""
        table = self._header["meta"]["labels"] or {}
        return {int(number): label["name"] for number, label in table.items()}

    def with_array(self, array: Any, *, keep_meaning: bool = False) -> Volume:
        """Other values in the same place.

        Args:
            array: Of this volume's shape, with or without a last axis of colours.
            keep_meaning: Whether they have this volume's modality, unit and labels.
        """
        values = _foreign.voxels_of(array, is_placed=True).array
        sides = self._sides
        if values.shape not in (sides, (*sides, 3), (*sides, 4)):
            is_reversed = values.shape == sides[::-1]
            hint = "; arrays are [k, j, i], so transpose it" if is_reversed else ""
            raise UsageError(f"the array has the shape {values.shape}, and not {sides}{hint}")
        if values.shape != sides:
            values = _missing_colours_as_nan(values)
        meta = self._header["meta"]
        if not keep_meaning:
            meta = {"space": meta["space"], "is_labels": bool(values.dtype == bool)}
        header = {
            "shape": self._header["shape"],
            "affine": self._header["affine"],
            "dtype": (_stored_type if values.shape == sides else _stored_colour_type)(values).name,
            "channels": 1 if values.shape == sides else values.shape[-1],
            "slope": 1.0,
            "intercept": 0.0,
            "meta": meta,
        }
        return Volume._of(_native_of(values, header, self._native), None, self._is_flat)

    def save(self, path: Path) -> None:
        """Writes it in the format that the ending names, as `write` does."""
        with Session() as session:
            _core.write(session, path_of(path), self._native)

    def _voxels(self) -> _foreign.Voxels:
        return _foreign.Voxels(self.array, self.affine, self.is_colour)

    def to_nibabel(self) -> Any:
        """A `Nifti1Image` in the same place. Its array is `[i, j, k]`, and read-only."""
        return _foreign.to_nibabel(self._voxels())

    def to_simpleitk(self) -> Any:
        """A SimpleITK image in the same place, which it states in LPS."""
        return _foreign.to_simpleitk(self._voxels())

    def to_torch(self) -> Any:
        """A tensor with a copy of `array`."""
        import torch

        return torch.from_numpy(self.array.copy())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.array, dtype) if copy else np.asarray(self.array, dtype)

    def __getstate__(self) -> dict[str, Any]:
        kept = ("name", "measurements", "doubts", "_is_flat", "_native")
        return {name: vars(self)[name] for name in kept}

    def __repr__(self) -> str:
        return f"<voxfuse.Volume {self._summary()}>"

    def _summary(self) -> str:
        axes = "[k, j, i]" if len(self._sides) == 3 else "[row, column]"
        spacing = " x ".join(f"{size:.4g}" for size in self.spacing[: len(self._sides)])
        meaning = [
            self.modality.upper() if self.modality != "unknown" else "",
            self.unit or "",
            "labels" if self.is_labels else "",
            "RGBA"[: self.shape[-1]] if self.is_colour else "",
        ]
        facts = [
            f"{self.name!r}" if self.name else "",
            f"{self.dtype} {axes} = {self._sides}",
            f"{spacing} mm along {'i, j, k' if len(self._sides) == 3 else 'i, j'}",
            " ".join(filter(None, meaning)),
        ]
        return ", ".join(filter(None, facts))

    def _repr_png_(self) -> bytes:
        """A slice in each plane, or the one plane of a flat volume."""
        planes: Sequence[str] = PLANES
        if self._header["shape"][2] == 1:
            normal = np.cross(self.affine[:3, 0], self.affine[:3, 1])
            planes = [PLANES[2 - int(np.abs(normal).argmax())]]
        source = (self.name or "volume", self._native, '{"path": ""}')
        slices = []
        with Session() as session:
            for plane in planes:
                view = to_json({"size": [PREVIEW_SIDE] * 2, "plane": plane, "slices": 1})
                scene = _core.scene_of(session, [source], "null", "{}", view)
                slices.append(_core.render(session, scene))
        return Picture([np.hstack(slices)]).to_png()

    def _repr_html_(self) -> str:
        return (
            f"<div><code>{html.escape(self._summary())}</code></div>{image_tag(self._repr_png_())}"
        )


def _unpickle_native(header: str, stored: NDArray[Any]) -> _core.Volume:
    return _native_of(stored, json.loads(header))


def _pickle_native(native: _core.Volume) -> tuple[Any, ...]:
    return _unpickle_native, (native.whole_header(), native.stored())


copyreg.pickle(_core.Volume, _pickle_native)
