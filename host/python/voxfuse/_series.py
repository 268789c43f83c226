"""A 4D series in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import UsageError
from ._session import Path
from ._volume import Volume


class Series:
    """The frames of a 4D scan and their times: a sequence of volumes, and one input of a verb.

        cine = vf.read_frames("cine/")
        cine.array, cine.times, cine[3]
        vf.Series(cine.array / 2, cine.times, affine=cine[0].affine).save("half.nii.gz")

    Args:
        frames: Volumes, or an array of `[frame, k, j, i]`.
        times: Each frame's time in seconds, increasing.
        options: What `Volume` takes besides an array, such as `affine` and `unit`.

    Attributes:
        times: Each frame's time in seconds, or None if the file gives none.
    """

    def __init__(
        self, frames: Iterable[Any], times: ArrayLike | None = None, **options: Any
    ) -> None:
        volumes = [
            frame if isinstance(frame, Volume) and not options else Volume(frame, **options)
            for frame in frames
        ]
        if not volumes or any(volume.shape != volumes[0].shape for volume in volumes):
            raise UsageError("a series has one frame or more, all of one shape")
        seconds = None if times is None else np.asarray(times, np.float64).ravel().tolist()
        native = _core.join_frames([volume._native for volume in volumes], seconds)
        self._take(native, volumes[0].name, volumes[0]._is_flat)

    def _take(self, native: _core.Volume, name: str | None, is_flat: bool) -> None:
        frames, times = _core.split_frames(native)
        self._frames = [Volume._of(frame, name, is_flat) for frame in frames]
        # It describes the first frame, and gives the library all.
        self._whole = Volume._of(native, name, is_flat)
        self.times: NDArray[np.float64] | None = None if times is None else np.array(times)
        if self.times is not None:
            self.times.flags.writeable = False

    @classmethod
    def _of(cls, native: _core.Volume, name: str | None = None, is_flat: bool = True) -> Series:
        series = cls.__new__(cls)
        series._take(native, name, is_flat)
        return series

    @property
    def array(self) -> NDArray[Any]:
        """A copy of the physical values, as `[frame, k, j, i]`."""
        return np.stack([frame.array for frame in self._frames])

    def save(self, path: Path) -> None:
        """Writes all frames and their times as one NIfTI, NRRD or MetaImage file."""
        self._whole.save(path)

    def __len__(self) -> int:
        return len(self._frames)

    def __iter__(self) -> Iterator[Volume]:
        return iter(self._frames)

    @overload
    def __getitem__(self, index: int) -> Volume: ...
    @overload
    def __getitem__(self, index: slice) -> Series: ...
    def __getitem__(self, index: int | slice) -> Volume | Series:
        if isinstance(index, slice):
            return Series(self._frames[index], None if self.times is None else self.times[index])
        return self._frames[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.array, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return Series, (self._frames, self.times)

    def __repr__(self) -> str:
        span = "" if self.times is None else f" from {self.times[0]:g} to {self.times[-1]:g} s"
        return f"<voxfuse.Series of {len(self)} frames{span}, each {self._whole._summary()}>"
