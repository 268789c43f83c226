"""Moving one scan onto another."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import DoubtWarning, UsageError, warn
from ._files import Interpolation, read, read_picture
from ._mesh import Mesh
from ._picture import Picture
from ._session import Path, Session, path_of, stated, to_json
from ._source import Inputs, VolumeLike, is_path, name_after
from ._volume import Volume, checked_affine

# A shape in the order (i, j, k), and the top three rows of an affine.
Grid = tuple[Sequence[int], Sequence[Sequence[float]]]
# For the fixed scan and the moving one: files of points, or arrays of (n, 3) in RAS millimetres.
Landmarks = tuple[Path, Path] | tuple[ArrayLike, ArrayLike]


def _grid_of(like: VolumeLike) -> Grid:
    header = (like if isinstance(like, Volume) else read(like))._header
    return header["shape"], header["affine"]


class Transform:
    """A motion from a moving scan's world to a fixed scan's, in RAS millimetres.

    Args:
        matrix: A 4 by 4 matrix. `register`, `read` and `from_field` make deformations too.
    """

    def __init__(self, matrix: ArrayLike) -> None:
        rows = checked_affine(matrix)[:3]
        if not np.isfinite(rows).all() or np.linalg.det(rows[:, :3]) == 0:
            raise UsageError("the matrix cannot be inverted; check its numbers")
        self._native = _core.Transform(rows.tolist())
        # The fixed scan's grid and the moving scan's, where they are known.
        self._grids: tuple[Grid | None, Grid | None] = (None, None)

    @classmethod
    def _of(
        cls, native: _core.Transform, fixed: Grid | None = None, moving: Grid | None = None
    ) -> Transform:
        transform = cls.__new__(cls)
        transform._native = native
        transform._grids = (fixed or native.fixed_grid(), moving)
        return transform

    @classmethod
    def read(cls, path: Path) -> Transform:
        """Reads a matrix or a displacement field. Give FLIRT's to `register`, as `apply`."""
        with Session() as session:
            return cls._of(_core.read_transform(session, path_of(path)))

    @classmethod
    def from_field(cls, field: ArrayLike, like: VolumeLike) -> Transform:
        """The deformation that `field` returns, on the grid of the fixed scan `like`."""
        return _of_field(np.asarray(field), _grid_of(like))

    @property
    def matrix(self) -> NDArray[np.float64] | None:
        """Its 4 by 4 matrix, or None if it deforms."""
        rows = self._native.affine()
        return None if rows is None else np.array([*rows, [0, 0, 0, 1]], np.float64)

    def inverse(self) -> Transform:
        """The motion back."""
        return Transform._of(self._native.inverse(), self._grids[1], self._grids[0])

    def then(self, after: Transform) -> Transform:
        """This motion, and then another."""
        return Transform._of(self._native.then(after._native), after._grids[0], self._grids[1])

    def move_points(self, points: ArrayLike) -> NDArray[np.float64]:
        """Where points of the moving scan go. Their last axis is R, A and S."""
        given = np.ascontiguousarray(points, np.float64)
        if given.shape[-1:] != (3,):
            raise UsageError(f"points have a last axis of 3, and these the shape {given.shape}")
        return self._native.move_points(given.reshape(-1)).reshape(given.shape)

    def move_mesh(self, mesh: Mesh) -> Mesh:
        """A surface or a cloud of the moving scan, in the fixed scan's world."""
        if mesh.parts:
            return Mesh._joined([self.move_mesh(part) for part in mesh.parts])
        with Session() as session:
            arrays, measures = _core.move_mesh(session, self._native, mesh._arrays)
        return Mesh(arrays, mesh.name, mesh.id, json.loads(measures))

    def _grid(self, like: VolumeLike | None) -> Grid:
        grid = self._grids[0] if like is None else _grid_of(like)
        if grid is None:
            raise UsageError("this transform has no grid of its own; give the fixed scan as `like`")
        return grid

    def field(self, like: VolumeLike | None = None) -> NDArray[np.float32]:
        """The millimetres from each fixed voxel to its moving point, as `[k, j, i, RAS]`."""
        grid = self._grid(like)
        with Session() as session:
            return self._native.field(session, grid).reshape(*grid[0][::-1], 3)

    def jacobian(self, like: VolumeLike | None = None) -> Volume:
        """The determinant of that field's Jacobian. At 0 or below, the deformation folds."""
        with Session() as session:
            return Volume._of(self._native.jacobian(session, self._grid(like)), "jacobian")

    def save(self, path: Path, like: VolumeLike | None = None) -> None:
        """Writes ITK's text (.tfm), or an ITK displacement field on the fixed scan's grid."""
        grid = self._grids[0] if like is None else _grid_of(like)
        with Session() as session:
            _core.write_transform(session, path_of(path), self._native, grid)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_grids": self._grids}
        if self.matrix is not None:
            return Transform, (self.matrix,), state
        # The inverse of a field is given only by that field.
        if self._native.fixed_grid() is None and self._native.inverse().fixed_grid():
            return Transform.inverse, (self.inverse(),)
        return _of_field, (self.field(), self._grids[0]), state

    def __repr__(self) -> str:
        if self.matrix is None:
            return "<voxfuse.Transform that deforms>"
        rows = np.array2string(self.matrix, precision=4, suppress_small=True, separator=", ")
        return f"voxfuse.Transform(\n{rows})"


def _of_field(field: NDArray[Any], grid: Grid) -> Transform:
    wanted = (*grid[0][::-1], 3)
    if field.shape != wanted:
        raise UsageError(f"the field must have the shape {wanted}, and not {field.shape}")
    flat = np.ascontiguousarray(field, np.float32).reshape(-1)
    with Session() as session:
        return Transform._of(_core.Transform.of_field(session, grid, flat))


class Registration:
    """What `register` found.

    Attributes:
        moved: The moving scan in the fixed scan's world.
        transform: From the moving scan's world to the fixed scan's.
        doubts: Why the result should be looked at before it is trusted; mostly empty.
        report: What was measured, as `voxfuse register --json` prints it.
    """

    def __init__(
        self, scans: tuple[Volume, Volume], moved: Volume, transform: Transform, facts: Any
    ) -> None:
        self._scans = scans
        self._summary: list[str] = facts["summary"]
        self.moved = moved
        self.transform = transform
        self.doubts: list[str] = facts["doubts"]
        self.report: dict[str, Any] = facts["report"]

    def apply(
        self, other: VolumeLike, *, resample: bool = False, interp: Interpolation | None = None
    ) -> Volume:
        """Another volume of the moving scan's session, such as its labels, moved alike."""
        with Session() as session:
            placed = Inputs(session, [self._scans[1], other]).sources[1]
        how: dict[str, Any] = {"apply": self.transform, "resample": resample, "interp": interp}
        return register(self._scans[0], placed, **how).moved

    def picture(self) -> Picture:
        """Slices of the two scans before and after, and of a deformation."""
        return self._drawn("picture")

    def checkerboard(self) -> Picture:
        """Three slices, in squares that alternate between the fixed scan and the moved one."""
        return self._drawn("checkerboard")

    def _drawn(self, kind: str) -> Picture:
        import tempfile

        with tempfile.TemporaryDirectory() as folder, Session() as session:
            path = os.path.join(folder, "picture.png")
            arguments = to_json({"output": os.path.join(folder, "moved.nrrd"), kind: path})
            fixed, moving = Inputs(session, self._scans).native()
            _core.register(session, fixed, moving, arguments, {}, self.transform._native)
            return read_picture(path)

    def __repr__(self) -> str:
        kind = "deformed" if self.transform.matrix is None else "moved"
        lines = [*self._summary, *(f"doubt: {doubt}" for doubt in self.doubts)]
        return "\n  ".join([f"<voxfuse.Registration, {kind}: {self.moved._summary()}>", *lines])


def register(
    fixed: VolumeLike,
    moving: VolumeLike,
    *,
    affine: bool = False,
    deformable: bool = False,
    start: Literal["search", "header"] = "search",
    smoothness: float | None = None,
    fixed_mask: VolumeLike | None = None,
    moving_mask: VolumeLike | None = None,
    apply: Transform | Path | Sequence[Path] | None = None,
    invert: bool = False,
    matrix: Literal["flirt", "greedy"] | None = None,
    fit: Landmarks | None = None,
    landmarks: Landmarks | None = None,
    landmark_space: Literal["ras", "lps"] | None = None,
    dice: tuple[VolumeLike, VolumeLike] | None = None,
    resample: bool = False,
    interp: Interpolation | None = None,
) -> Registration:
    """Moves one scan onto another, as `voxfuse register` does. A doubtful result gets a warning.

        mr = vf.register(ct, "t1.nii.gz").moved

    Args:
        fixed: The scan that stays where it is.
        moving: The scan to move. Only its affine changes, unless it is deformed or resampled.
        affine: Also stretches and shears, as two different people need.
        deformable: Also bends it. The result is on the fixed scan's grid.
        start: Searches everywhere, or only refines where the headers put the scans.
        smoothness: How stiff a deformation is, as a multiple of the usual.
        fixed_mask: A deformation compares the fixed scan only where this is not 0.
        moving_mask: The same for the moving scan.
        apply: A transform, or files of them, to use instead of searching; with `deformable`, to
            start from.
        invert: Uses the inverse of those.
        matrix: Whose a bare matrix among them is.
        fit: Fits the transform to landmarks of the fixed and the moving scan: two files, or two
            arrays of (n, 3) in RAS millimetres.
        landmarks: Measures the error at such landmarks.
        landmark_space: The axes of files of points that do not name their own.
        dice: Measures the overlap of the fixed and the moving scan's label maps.
        resample: Puts the result on the fixed scan's grid.
        interp: How to resample; by default linearly, and for labels the nearest.
    """
    transform = apply if isinstance(apply, Transform) else None
    files: Any = None if transform else [apply] if is_path(apply) else apply
    arguments = {
        **stated(affine=affine, deformable=deformable, start=start, smoothness=smoothness),
        **stated(apply=files, invert=invert, matrix=matrix, resample=resample, interp=interp),
        **stated(fit=fit, landmarks=landmarks, landmark_space=landmark_space),
    }
    fixed_labels, moving_labels = dice or (None, None)
    with Session() as session:
        # A bare mask lies on the grid of its own scan.
        pair = Inputs(session, [fixed, moving])
        scans = (pair.volume(0), pair.volume(1))
        first, *for_fixed = Inputs(session, [scans[0], fixed_mask, fixed_labels]).optional()
        second, *for_moving = Inputs(session, [scans[1], moving_mask, moving_labels]).optional()
        assert first and second
        names = ("fixed_mask", "fixed_labels", "moving_mask", "moving_labels")
        others = stated(**dict(zip(names, [*for_fixed, *for_moving], strict=True)))
        given = transform._native if transform else None
        moved, found, facts = _core.register(
            session, first, second, to_json(arguments), others, given
        )
    registration = Registration(
        scans,
        Volume._of(moved, name_after(moving), pair.is_flat),
        Transform._of(found, _grid_of(scans[0]), _grid_of(scans[1])),
        json.loads(facts),
    )
    for doubt in registration.doubts:
        warn(f"{doubt}. Look at the result's picture() before using it", DoubtWarning)
    return registration
