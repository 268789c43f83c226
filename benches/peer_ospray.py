"""OSPRay as a peer, driven through its C interface.

`Ospray` is the little of that interface which the cases need. Run as a program, this file times the
ray caster `scivis` on the `Job` whose JSON is its argument. `VOXFUSE_PEERS` names the conda
environment that holds the library; `./x bench` makes one.
"""

from __future__ import annotations

import ctypes
import os
import sys
import time
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from render_job import Job

TABLE_ENTRIES = 4096
# A ray ends when less light than this gets through, as ours and VTK's do.
LEAST_TRANSPARENCY = 0.02
EYE_DISTANCE_MM = 2000.0
TASK_FINISHED = 100_000
# `OSPFrameBufferFormat` and `OSPFrameBufferChannel`.
RGBA8 = 1
COLOUR_CHANNEL = 1


class Type(IntEnum):
    """The members of `OSPDataType` that are used."""

    BOOL = 250
    SHORT = 3000
    INT = 4000
    UINT = 4500
    FLOAT = 6000
    VEC3F = 6002
    BOX1F = 10000
    DATA = 0x8000064
    CAMERA = 0x8000065
    FRAME_BUFFER = 0x8000066
    GROUP = 0x800006A
    IMAGE_OPERATION = 0x800006B
    INSTANCE = 0x800006C
    LIGHT = 0x800006D
    RENDERER = 0x800006F
    TRANSFER_FUNCTION = 0x8000071
    VOLUME = 0x8000072
    VOLUMETRIC_MODEL = 0x8000073
    WORLD = 0x8000074


class Handle(ctypes.c_void_p):
    """One of OSPRay's objects."""

    kind: Type


def peers_folder() -> Path:
    """The conda environment that holds OSPRay and a current Mesa."""
    folder = os.environ.get("VOXFUSE_PEERS")
    if not folder:
        raise RuntimeError("VOXFUSE_PEERS is not set: install micromamba, and use `./x bench`")
    return Path(folder)


def python_command(*arguments: str | Path) -> list[str | Path]:
    """Runs Python so that it can load OSPRay, which needs the C++ library that it came with."""
    return ["env", f"LD_LIBRARY_PATH={peers_folder() / 'lib'}", sys.executable, *arguments]


def _parameter(value: Any) -> tuple[Type, NDArray[Any]]:
    if isinstance(value, Handle):
        return value.kind, np.array([value.value], np.uint64)
    if isinstance(value, bool):
        return Type.BOOL, np.array([value], np.int32)
    if isinstance(value, int):
        return Type.INT, np.array([value], np.int32)
    numbers = np.array(value, np.float32, ndmin=1)
    return {1: Type.FLOAT, 2: Type.BOX1F, 3: Type.VEC3F}[numbers.size], numbers


class Ospray:
    """The library, started on its processor device, in a process of `python_command`."""

    def __init__(self) -> None:
        self._library = ctypes.CDLL(str(peers_folder() / "lib/libospray.so"), ctypes.RTLD_GLOBAL)
        # OSPRay reads these arrays in place.
        self._shared: list[NDArray[Any]] = []
        if self.call("ospInit", None, None, returns=ctypes.c_int) != 0:
            raise RuntimeError("OSPRay did not start")

    def call(self, name: str, *arguments: Any, returns: Any = None) -> Any:
        """Calls a function of the library by its name."""
        function = getattr(self._library, name)
        function.restype = returns
        return function(*(each.encode() if isinstance(each, str) else each for each in arguments))

    def new(self, kind: Type, *arguments: Any, **parameters: Any) -> Handle:
        """Makes an object from its constructor's arguments, and commits it with `parameters`."""
        constructor = "ospNew" + kind.name.title().replace("_", "")
        handle: Handle = self.call(constructor, *arguments, returns=Handle)
        handle.kind = kind
        self.commit(handle, **parameters)
        return handle

    def commit(self, handle: Handle, **parameters: Any) -> None:
        """Sets parameters. Each has the type of its Python value, so 1 and 1.0 differ."""
        for name, value in parameters.items():
            kind, raw = _parameter(value)
            self.call("ospSetParam", handle, name, int(kind), ctypes.c_void_p(raw.ctypes.data))
        self.call("ospCommit", handle)

    def data(self, array: NDArray[Any], kind: Type) -> Handle:
        """Shares an array of up to three axes, the last of which is x."""
        array = np.ascontiguousarray(array)
        self._shared.append(array)
        shape = array.shape[:-1] if kind == Type.VEC3F else array.shape
        counts = [*reversed(shape), 1, 1][:3]
        # A stride of 0 means that there are no gaps.
        layout = [ctypes.c_int64(number) for count in counts for number in (count, 0)]
        address = ctypes.c_void_p(array.ctypes.data)
        handle: Handle = self.call(
            "ospNewSharedData", address, int(kind), *layout, None, None, returns=Handle
        )
        handle.kind = Type.DATA
        return handle

    def list_of(self, *handles: Handle) -> Handle:
        """Objects of one kind, as a parameter."""
        return self.data(np.array([handle.value for handle in handles], np.uint64), handles[0].kind)

    def instance_of(self, job: Job, **model: Any) -> Handle:
        """The job's volume, centred on the origin, with more parameters for its model."""
        voxels = job.read_voxels()
        size_mm = (np.array(voxels.shape[::-1]) - 1) * job.spacing
        volume = self.new(
            Type.VOLUME,
            "structuredRegular",
            data=self.data(voxels, Type.SHORT if voxels.dtype == np.int16 else Type.FLOAT),
            gridSpacing=job.spacing,
            gridOrigin=-size_mm / 2,
        )
        points = np.array(job.points)
        values = np.linspace(voxels.min(), voxels.max(), TABLE_ENTRIES)
        channels = [np.interp(values, points[:, 0], channel) for channel in points.T[1:]]
        table = np.stack(channels, axis=1).astype(np.float32)
        extinction = -np.log(1 - table[:, 3])
        transfer = self.new(
            Type.TRANSFER_FUNCTION,
            "piecewiseLinear",
            color=self.data(table[:, :3], Type.VEC3F),
            opacity=self.data(extinction / extinction.max(), Type.FLOAT),
            value=[values[0], values[-1]],
        )
        matter = self.new(
            Type.VOLUMETRIC_MODEL,
            volume,
            transferFunction=transfer,
            densityScale=float(extinction.max()),
            **model,
        )
        return self.new(Type.INSTANCE, self.new(Type.GROUP, volume=self.list_of(matter)))

    def camera(self, job: Job, direction: NDArray[np.float64]) -> Handle:
        """A parallel camera that looks at the origin along `direction`."""
        return self.new(
            Type.CAMERA,
            "orthographic",
            position=-EYE_DISTANCE_MM * direction,
            direction=direction,
            up=[0, 0, 1],
            height=float(job.height_mm),
        )

    def render(self, frame: Handle, renderer: Handle, camera: Handle, world: Handle) -> float:
        """Draws one frame, and returns its seconds."""
        start = time.perf_counter()
        task = self.call("ospRenderFrame", frame, renderer, camera, world, returns=Handle)
        self.call("ospWait", task, TASK_FINISHED)
        elapsed = time.perf_counter() - start
        self.call("ospRelease", task)
        return elapsed

    def pixels(self, frame: Handle, side: int, channel_type: Any = ctypes.c_uint8) -> NDArray[Any]:
        """A copy of a frame's RGBA, from the top row down."""
        pointer = ctypes.POINTER(channel_type)
        mapped = self.call("ospMapFrameBuffer", frame, COLOUR_CHANNEL, returns=pointer)
        pixels = np.ctypeslib.as_array(mapped, (side, side, 4))[::-1].copy()
        self.call("ospUnmapFrameBuffer", mapped, frame)
        return pixels


def direction_at(azimuth_deg: float) -> NDArray[np.float64]:
    """Where a camera looks that has turned so far from the front of a volume in LPS."""
    angle = np.radians(azimuth_deg)
    return np.array([-np.sin(angle), np.cos(angle), 0.0])


def _cast_rays(job: Job) -> None:
    """Draws one picture, then saves it or prints the mean milliseconds of an orbit."""
    ospray = Ospray()
    instance = ospray.instance_of(job, gradientShadingScale=float(job.shading))
    renderer = ospray.new(
        Type.RENDERER,
        "scivis",
        # So many samples are taken for each of the voxel's shortest side.
        volumeSamplingRate=min(job.spacing) / job.step_mm,
        minContribution=LEAST_TRANSPARENCY,
    )
    frame = ospray.new(Type.FRAME_BUFFER, job.side, job.side, RGBA8, COLOUR_CHANNEL)
    sky = ospray.new(Type.LIGHT, "ambient", intensity=0.2)

    def draw(azimuth_deg: float) -> float:
        direction = direction_at(azimuth_deg)
        sun = ospray.new(Type.LIGHT, "distant", direction=direction, intensity=2.5)
        lights = ospray.list_of(sun, sky)
        world = ospray.new(Type.WORLD, instance=ospray.list_of(instance), light=lights)
        return ospray.render(frame, renderer, ospray.camera(job, direction), world)

    draw(0.0)
    if job.picture:
        from PIL import Image

        Image.fromarray(ospray.pixels(frame, job.side)[..., :3]).save(job.picture)
        return
    print(1e3 * np.mean([draw(360 * n / job.frames) for n in range(job.frames)]))


if __name__ == "__main__":
    _cast_rays(Job.parse(sys.argv[1]))
