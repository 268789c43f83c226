"""Describes to the Rust tests what each file must give: voxels in space, or an error."""

import json
import warnings
from pathlib import Path

import numpy as np

warnings.simplefilter("ignore")

LPS = np.diag([-1.0, -1.0, 1.0, 1.0])
RANDOM = np.random.default_rng(7)


def oblique(spacing=(0.8, 1.1, 2.5), origin=(-31.0, 12.5, 40.25)):
    """An affine that shares no axis with the world, so that any flip or swap shows."""
    from scipy.spatial.transform import Rotation

    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_euler("xyz", [12, -21, 33], degrees=True).as_matrix() * spacing
    affine[:3, 3] = origin
    return affine


def noise(dtype="int16", shape=(4, 5, 6)):
    """Values over the type's whole range, indexed [k, j, i]."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return RANDOM.normal(0, 1000, shape).astype(dtype)
    limits = np.iinfo(dtype)
    return RANDOM.integers(limits.min, limits.max, shape, dtype, endpoint=True)


def itk_affine(image):
    """A SimpleITK image's voxel-to-RAS affine."""
    n, affine = image.GetDimension(), np.eye(4)
    used = min(n, 3)
    axes = np.reshape(image.GetDirection(), (n, n)) * image.GetSpacing()
    affine[:used, :used] = axes[:used, :used]
    affine[:used, 3] = image.GetOrigin()[:used]
    return LPS @ affine


def itk_image(values, affine, vector=False):
    import SimpleITK as sitk

    image, lps = sitk.GetImageFromArray(values, isVector=vector), LPS @ affine
    spacing = np.linalg.norm(lps[:3, :3], axis=0)
    image.SetSpacing(spacing.tolist())
    image.SetDirection((lps[:3, :3] / spacing).ravel().tolist())
    image.SetOrigin(lps[:3, 3].tolist())
    return image


class Cases:
    """Collects cases in `folder`, and lists them in its `cases.json`."""

    def __init__(self, folder):
        self.folder, self.cases = Path(folder), []

    def __truediv__(self, name):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def write(self, name, *parts):
        (self / name).write_bytes(b"".join(p.encode() if isinstance(p, str) else p for p in parts))
        return self / name

    def gives(self, path, values, affine=None, **expected):
        """`values` are indexed [k, j, i] or [k, j, i, channel], with NaN where missing.

        Optional: `options`, `frames`, `dtype`, `meta`, `tolerance`, `notices` (words that must be
        in them; an empty list forbids any), and `any_order` to compare in world space only.
        """
        values = np.asarray(values, dtype="<f8")
        file = self / f"expected/{len(self.cases)}.f64"
        values.tofile(file)
        self.cases.append(
            {
                "path": str(path),
                "values": str(file),
                "shape": values.shape[2::-1],
                "affine": None if affine is None else np.asarray(affine).tolist(),
                **expected,
            }
        )

    def fails(self, path, *words, **expected):
        self.cases.append({"path": str(path), "error": words, **expected})

    def save(self):
        (self / "cases.json").write_text(json.dumps(self.cases))
