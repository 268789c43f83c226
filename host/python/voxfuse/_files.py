"""Reading, describing and writing volumes."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from . import _core
from ._errors import UsageError
from ._mesh import Mesh
from ._picture import Picture
from ._series import Series
from ._session import Path, Session, path_of, stated, to_json
from ._source import Inputs, Source, VolumeLike, name_after, one_source
from ._volume import Volume

Interpolation = Literal["nearest", "linear", "cubic"]


def read(
    source: VolumeLike,
    *,
    series: int | str | None = None,
    frame: int | None = None,
    suv: bool | None = None,
    spacing: Sequence[float] | None = None,
    qform: bool | None = None,
    raw: str | None = None,
    region: int | str | None = None,
    like: VolumeLike | None = None,
    **keys: Any,
) -> Volume:
    """Reads a volume, or makes one of an array or an image. A file of one slice has two axes.

    Args:
        source: A file, a folder of DICOM files or pictures, or a ZIP archive.
        series: Which DICOM series: its number, UID or modality, or part of its description.
        frame: Which frame of a 4D file, from 0.
        suv: Converts PET to SUV.
        spacing: Supplies or corrects the millimetres along i, j and k.
        qform: Places a NIfTI file by its qform instead of its sform.
        raw: Reads bare voxels, as in "256x256x128:int16".
        region: Which region of an RTSTRUCT, a DICOM SEG or a .seg.nrrd, by name or number.
        like: The scan on whose grid the contours of an RTSTRUCT are drawn.
        keys: Further keys of a `Source`, such as `modality` or `steps`.
    """
    keys |= stated(series=series, frame=frame, suv=suv, spacing=spacing, qform=qform)
    keys |= stated(raw=raw, region=region, like=like)
    with Session() as session:
        return Inputs(session, [Source(source, **keys)]).volume(0)


def read_picture(path: Path) -> Picture:
    """A PNG file that voxfuse has drawn."""
    pixels = np.atleast_3d(read(path, spacing=(1, 1, 1)).array)
    rgba = np.full((*pixels.shape[:2], 4), 255, np.uint8)
    rgba[..., : max(pixels.shape[2], 3)] = pixels
    return Picture([rgba])


def read_frames(path: Path, **keys: Any) -> Series:
    """Reads every frame of a 4D file, and their times. `keys` are those of `read`."""
    with Session() as session:
        source = one_source(session, Source(path, **keys))
        return Series._of(_core.read_series(session, source), name_after(path))


def write(
    path: Path, data: VolumeLike | Picture | Mesh, *, dicom: Path | Source | None = None
) -> None:
    """Writes a volume, a series, a picture or a mesh, whole or not at all.

    A fusion's segments and their looks go beside it, in PATH.voxfuse.json.

    Args:
        path: Its ending picks the format. A volume's are .nii.gz, .nii, .nrrd, .nhdr, .mha, .mhd,
            which also hold a series, and .mgz, .mgh, .tif, .png and .npy.
        data: What to write.
        dicom: As for `convert`.
    """
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise UsageError("the path comes first, as in write('fused.nii.gz', volume)")
    if dicom is not None:
        convert(data, path, dicom=dicom)
    else:
        is_ready = isinstance(data, (Volume, Series, Picture, Mesh))
        (data if is_ready else read(data)).save(path_of(path))


def convert(
    source: VolumeLike,
    path: Path,
    *,
    like: VolumeLike | None = None,
    interp: Interpolation | None = None,
    each_frame: bool = False,
    as_displayed: bool = False,
    dicom: Path | Source | None = None,
) -> None:
    """Writes a volume in another format, as `voxfuse convert` does. It never replaces its input.

    Args:
        source: What to read.
        path: The file to write; with `dicom`, a new or empty folder.
        like: The volume whose grid the result has.
        interp: How values are found there; by default linearly, and for labels the nearest.
        each_frame: Writes all frames of a 4D file, with their times, as of a `Series`.
        as_displayed: Writes axial slices in the colours that they are shown in.
        dicom: The study to join, whose patient the DICOM files then carry. Labels become a SEG.
    """
    with Session() as session:
        inputs = Inputs(session, [Source(source), like])
        native, model = inputs.optional()
        assert native
        writing = inputs.writing(each_frame, as_displayed, dicom)
        _core.convert(session, native, path_of(path), model, to_json(interp), writing)


def info(
    source: VolumeLike, *, mask: VolumeLike | None = None, labels: Path | None = None
) -> dict[str, Any]:
    """What `voxfuse info --json` prints: the grid, in the order (i, j, k), and the values.

    Args:
        source: The volume.
        mask: A label volume, an RTSTRUCT or a DICOM SEG. Each of its `regions` is measured.
        labels: A FreeSurfer, Slicer or ITK-SNAP table that names them.
    """
    with Session() as session:
        native, regions = Inputs(session, [Source(source), mask]).optional()
        assert native
        facts = _core.describe(session, native, regions, labels)
    return dict(json.loads(facts))


def list_series(path: Path) -> list[dict[str, Any]]:
    """The DICOM series in a file, a folder or a ZIP archive, one dict each."""
    with Session() as session:
        return list(json.loads(_core.list_series(session, path_of(path))))


def phantom() -> tuple[Volume, Volume, Volume]:
    """A head made of formulas: its CT, its MRI and its PET, each on a grid of its own."""
    with Session() as session:
        ct, mri, pet = _core.phantom(session)
    return Volume._of(ct, "ct"), Volume._of(mri, "mri"), Volume._of(pet, "pet")
