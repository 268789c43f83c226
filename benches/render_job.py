"""What a peer is asked to draw. It is passed as JSON, so that each peer has a fresh process."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclasses.dataclass(frozen=True)
class Job:
    """One volume from a parallel camera: a picture from the front, or else an orbit."""

    # A `.npy` file as `save_voxels` writes it, or a folder of DICOM files in the same order.
    voxels: str
    spacing: list[float]
    # Rows of a value, red, green, blue, and the opacity of a 1 mm slab.
    points: list[list[float]]
    height_mm: float
    step_mm: float
    side: int = 512
    shading: bool = True
    frames: int = 0
    picture: str | None = None

    @staticmethod
    def parse(text: str) -> Job:
        """The inverse of `json`."""
        return Job(**json.loads(text))

    def json(self) -> str:
        """The job as one argument."""
        return json.dumps(dataclasses.asdict(self))

    def read_voxels(self) -> NDArray[Any]:
        """The voxels by z, y and x in LPS."""
        path = Path(self.voxels)
        return _as_array(_read_scan(path)) if path.is_dir() else np.load(path)


def _read_scan(path: Path) -> Any:
    import SimpleITK

    sitk: Any = SimpleITK
    if not path.is_dir():
        return sitk.ReadImage(str(path))
    return sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(path)))


def _as_array(scan: Any) -> NDArray[Any]:
    """Whole numbers stay 16 bits, with which the peers are fastest."""
    import SimpleITK

    voxels: NDArray[Any] = SimpleITK.GetArrayFromImage(scan)
    whole = voxels.astype(np.int16)
    return whole if np.array_equal(whole, voxels) else voxels.astype(np.float32)


def save_voxels(scan_path: Path, voxels_path: Path) -> list[float]:
    """Writes a scan's voxels with their axes in LPS order, and returns their spacing."""
    import SimpleITK

    sitk: Any = SimpleITK
    scan = sitk.DICOMOrient(_read_scan(scan_path), "LPS")
    np.save(voxels_path, _as_array(scan))
    return list(scan.GetSpacing())
