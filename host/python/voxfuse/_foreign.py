"""Other libraries' arrays and images, to and from ours. None is imported before it is needed."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import UsageError

# Between ITK's patient axes and ours, in either direction.
LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])
MILLIMETRES_IN = {"meter": 1000.0, "micron": 0.001}
# What tells that an object of an unknown class has a geometry, which its bare array would lose.
GEOMETRY_ATTRIBUTES = ("affine", "GetSpacing", "spacing")


class Voxels(NamedTuple):
    """An array `[k, j, i]`, and what its owner knows of it."""

    array: NDArray[Any]
    affine: NDArray[np.float64] | None = None
    is_colour: bool | None = None


@functools.lru_cache
def _packages_of(kind: type) -> set[str]:
    return {base.__module__.split(".")[0] for base in kind.__mro__}


def _is_from(data: Any, package: str) -> bool:
    kind: type = type(data)
    return package in _packages_of(kind)


def has_geometry(data: Any) -> bool:
    """Whether it is an image that knows where it lies."""
    return _is_from(data, "nibabel") or _is_from(data, "SimpleITK")


def voxels_of(data: Any, is_placed: bool) -> Voxels:
    """The voxels of an image, a tensor or anything that NumPy takes, mostly without a copy."""
    if type(data) is np.ndarray:
        return Voxels(data)
    if _is_from(data, "nibabel"):
        return _from_nibabel(data)
    if _is_from(data, "SimpleITK"):
        return _from_simpleitk(data)
    if not is_placed and any(hasattr(data, name) for name in GEOMETRY_ATTRIBUTES):
        raise UsageError(
            f"a {type(data).__name__} has a geometry that voxfuse cannot read; give its values "
            "as [k, j, i] to Volume(array, affine=...)"
        )
    if hasattr(data, "detach"):
        tensor = data.detach().cpu()
        # NumPy has no bfloat16.
        return Voxels((tensor.float() if "bfloat" in str(tensor.dtype) else tensor).numpy())
    if _is_from(data, "PIL"):
        is_colour = data.mode == "P" or len(data.getbands()) > 1
        picture = data if data.mode in ("RGB", "RGBA") or not is_colour else data.convert("RGBA")
        return Voxels(np.asarray(picture), is_colour=is_colour)
    if hasattr(data, "__dlpack__") and not hasattr(data, "__array__"):
        return Voxels(np.from_dlpack(data))
    return Voxels(np.asanyarray(data))


def _from_nibabel(image: Any) -> Voxels:
    if not hasattr(image, "dataobj"):
        raise UsageError(f"a {type(image).__name__} has no geometry; give the nibabel image itself")
    if any(side != 1 for side in image.shape[3:]):
        raise UsageError(
            f"the image has the shape {image.shape}; take one frame, as in image.slicer[..., 0]"
        )
    array = np.asanyarray(image.dataobj).reshape(image.shape[:3]).T
    is_colour = array.dtype.names is not None
    if is_colour:
        array = np.stack([array[name] for name in array.dtype.names], axis=-1)
    affine = image.affine if image.affine is not None else image.header.get_best_affine()
    affine = np.array(affine, np.float64)
    if hasattr(image.header, "get_xyzt_units"):
        affine[:3] *= MILLIMETRES_IN.get(image.header.get_xyzt_units()[0], 1.0)
    return Voxels(array, affine, is_colour)


def _from_simpleitk(image: Any) -> Voxels:
    import SimpleITK

    axes = image.GetDimension()
    channels = image.GetNumberOfComponentsPerPixel()
    if axes > 3 or channels not in (1, 3, 4):
        raise UsageError(
            f"the image has {axes} axes and {channels} components; take one frame or one component"
        )
    lps = np.eye(4)
    lps[:axes, :axes] = np.reshape(image.GetDirection(), (axes, axes)) * image.GetSpacing()
    lps[:axes, 3] = image.GetOrigin()
    return Voxels(SimpleITK.GetArrayViewFromImage(image), LPS_TO_RAS @ lps, channels > 1)


def to_nibabel(voxels: Voxels) -> Any:
    import nibabel

    array = voxels.array
    if voxels.is_colour:
        if array.dtype != np.uint8:
            raise UsageError(f"NIfTI holds colours of 8 bits, and these are {array.dtype}")
        channels = [(name, np.uint8) for name in "RGBA"[: array.shape[-1]]]
        array = array.view(channels)[..., 0]
    image = nibabel.Nifti1Image(array.T, voxels.affine, dtype=array.dtype)
    image.header.set_xyzt_units("mm")
    return image


def to_simpleitk(voxels: Voxels) -> Any:
    import SimpleITK

    assert voxels.affine is not None
    array = voxels.array
    lps = LPS_TO_RAS @ voxels.affine
    axes = array.ndim - bool(voxels.is_colour)
    # An image of two axes can only lie in the plane z = 0.
    if axes == 2 and not np.allclose(lps[2, [0, 1, 3]], 0):
        array = array[None]
        axes = 3
    image = SimpleITK.GetImageFromArray(array, isVector=bool(voxels.is_colour))
    spacing = np.linalg.norm(lps[:axes, :axes], axis=0)
    image.SetSpacing(spacing.tolist())
    image.SetDirection((lps[:axes, :axes] / spacing).ravel().tolist())
    image.SetOrigin(lps[:axes, 3].tolist())
    return image
