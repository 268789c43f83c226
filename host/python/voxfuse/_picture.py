"""Pictures, which show themselves in a notebook."""

from __future__ import annotations

import base64
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import UsageError
from ._session import Path, Session, path_of

VECTOR_ENDINGS = (".pdf", ".svg")
ANIMATION_ENDINGS = (".gif", ".apng")
USUAL_FPS = 12.0


class Picture:
    """A rendered picture, or the frames of an animation.

    `np.asarray(picture)` is its 8-bit RGBA as `[row, column, channel]`, from the top left.

    Attributes:
        frames: The array of each frame. A still picture has one.
        fps: Frames a second.
    """

    def __init__(self, frames: Sequence[NDArray[np.uint8]], fps: float = USUAL_FPS) -> None:
        self.frames = tuple(np.ascontiguousarray(frame) for frame in frames)
        self.fps = fps
        # Draws it again into a file, for the formats that keep text and lines apart from pixels.
        self._draw_into: Callable[[Path], None] | None = None

    @property
    def array(self) -> NDArray[np.uint8]:
        """The pixels, of the first frame if there are several."""
        return self.frames[0]

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.array.shape[1], self.array.shape[0]

    def save(self, path: Path) -> None:
        """Writes a PNG, or for an animation a GIF or a PNG. A scene's may also be PDF or SVG."""
        name = os.fspath(path).lower()
        if name.endswith(VECTOR_ENDINGS):
            if self._draw_into is None:
                raise UsageError(f"{path}: this picture has only pixels; save it as .png")
            self._draw_into(path_of(path))
            return
        is_animation = len(self.frames) > 1 or name.endswith(ANIMATION_ENDINGS)
        with Session() as session:
            _core.write_pictures(
                session, path_of(path), self.frames, self.fps if is_animation else None
            )

    def to_png(self) -> bytes:
        """The bytes of a PNG file of `array`."""
        with Session() as session:
            return _core.encode_png(session, self.array)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.array, dtype) if copy else np.asarray(self.array, dtype)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_draw_into": None}

    def __repr__(self) -> str:
        frames = f", {len(self.frames)} frames" if len(self.frames) > 1 else ""
        return "<voxfuse.Picture {} x {}{}>".format(*self.size, frames)

    def _repr_png_(self) -> bytes:
        return self.to_png()

    def _repr_html_(self) -> str | None:
        if len(self.frames) == 1:
            return None
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "animation.gif")
            self.save(path)
            with open(path, "rb") as file:
                return image_tag(file.read(), "gif")


def image_tag(content: bytes, kind: str = "png") -> str:
    """HTML that holds a picture's file."""
    data = base64.b64encode(content).decode()
    return f'<img style="max-width: 100%" src="data:image/{kind};base64,{data}">'
