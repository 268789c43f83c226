"""The path tracer against OSPRay's, each with its denoiser.

Each is timed for the fewest samples that bring it within an SSIM of 0.95 of its own converged
picture. Run as a program, this file is OSPRay's side.
"""

from __future__ import annotations

import ctypes
import json
import statistics
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import peer_ospray
from case_render import BONE
from harness import Bench, Row
from numpy.typing import NDArray
from peer_ospray import Ospray, Type
from render_job import Job, save_voxels

HEIGHT_MM = 280
SIDE = 192
BOUNCES = 3
WANTED_SSIM = 0.95
CONVERGED_SAMPLES = 512
SAMPLE_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)

# The `studio` environment. Each lamp has its direction (right, up, towards the viewer), its radius
# in degrees, and the radiance of white matte that faces it.
LAMPS = (
    ((-0.58, 0.58, 0.57), 18.0, (1.0, 0.93, 0.83)),
    ((0.8, -0.1, 0.6), 35.0, (0.16, 0.18, 0.23)),
    ((0.75, 0.4, -0.6), 18.0, (0.7, 0.85, 1.1)),
)
SKY = (0.105, 0.105, 0.11)
EXPOSURE = 0.75
# `OSPFrameBufferFormat`, and the channels of colour, accumulation, normal and albedo.
RGBA32F = 3
CHANNELS = 0b110101

Picture = NDArray[np.uint8]


def _fewest_samples(draw: Callable[[int], Picture]) -> tuple[int, float]:
    """The first of `SAMPLE_COUNTS` whose picture is like the converged one, and their SSIM."""
    from skimage import metrics

    ssim: Any = metrics.structural_similarity
    converged = draw(CONVERGED_SAMPLES)
    for samples in SAMPLE_COUNTS:
        similarity = ssim(
            draw(samples),
            converged,
            channel_axis=2,
            gaussian_weights=True,
            use_sample_covariance=False,
        )
        if similarity >= WANTED_SSIM:
            return samples, float(similarity)
    raise RuntimeError(f"{SAMPLE_COUNTS[-1]} samples do not reach an SSIM of {WANTED_SSIM}")


def _scene(bench: Bench, samples: int) -> Path:
    path = bench.scratch / "cinematic.toml"
    path.write_text(
        f"format = 1\n[sources.ct]\npath = {json.dumps(str(bench.data / 'head/ct'))}\n"
        f'transfer = {{ plugin = "points", params = {{ points = {BONE} }} }}\n'
        f'[view]\nsize = [{SIDE}, {SIDE}]\nquality = "cinematic"\n'
        f"cinematic = {{ samples = {samples}, bounces = {BOUNCES} }}\n"
        f'camera = {{ from = "anterior", projection = "parallel", height_mm = {HEIGHT_MM} }}\n'
    )
    return path


def case_path_tracing(bench: Bench) -> Iterator[Row]:
    """The head's bone from the front. Both have the volume loaded and their code compiled."""
    from PIL import Image

    def draw(samples: int) -> Picture:
        path = bench.scratch / f"cinematic-{samples}.png"
        bench.voxfuse("render", _scene(bench, samples), "-o", path)
        return np.asarray(Image.open(path).convert("RGB"))

    samples, similarity = _fewest_samples(draw)
    timing = ("bench", _scene(bench, samples), "--frames", "1", "--json")
    (ours,) = bench.in_turn(lambda: float(bench.voxfuse(*timing).json()["frame_ms"]))

    voxels = bench.scratch / "cinematic.npy"
    spacing = save_voxels(bench.data / "head/ct", voxels)
    picture = str(bench.scratch / "cinematic-ospray.png")
    job = Job(str(voxels), spacing, BONE, HEIGHT_MM, step_mm=0, side=SIDE, picture=picture)
    peer = bench.run(*peer_ospray.python_command(__file__, job.json(), str(bench.repeats))).json()
    yield Row(
        f"path trace bone to SSIM {WANTED_SSIM}, {SIDE}² ({samples} samples, {similarity:.3f})",
        ours,
        "ms",
        f"OSPRay ({peer['samples']} samples, {peer['ssim']:.3f})",
        peer["ms"],
        at_most=0.5,
    )


def _developed(light: NDArray[np.float32]) -> Picture:
    """Through the same filmic curve as ours, so that SSIM weighs the noise alike."""
    x = EXPOSURE * np.maximum(light[..., :3], 0)
    curved = np.clip(x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14), 0, 1)
    encoded = np.where(curved <= 0.0031308, 12.92 * curved, 1.055 * curved ** (1 / 2.4) - 0.055)
    levels: Picture = np.round(255 * encoded).astype(np.uint8)
    return levels


def _studio(ospray: Ospray) -> list[peer_ospray.Handle]:
    """Our lamps and sky, around a camera in front of a volume in LPS."""
    lights = [ospray.new(Type.LIGHT, "ambient", color=SKY, visible=False)]
    for (right, up, near), radius_deg, colour in LAMPS:
        lamp = ospray.new(
            Type.LIGHT,
            "distant",
            direction=[-right, near, -up],
            angularDiameter=2 * radius_deg,
            color=colour,
            intensity=float(np.pi),
            visible=False,
        )
        lights.append(lamp)
    return lights


def _trace_with_ospray(job: Job, repeats: int) -> None:
    """Prints the fewest samples, their SSIM, and the milliseconds that they take with denoising."""
    from PIL import Image

    ospray = Ospray()
    if ospray.call("ospLoadModule", "denoiser", returns=ctypes.c_int) != 0:
        raise RuntimeError("OSPRay's denoiser did not load")
    instance = ospray.list_of(ospray.instance_of(job))
    world = ospray.new(Type.WORLD, instance=instance, light=ospray.list_of(*_studio(ospray)))
    camera = ospray.camera(job, peer_ospray.direction_at(0))
    denoiser = ospray.list_of(ospray.new(Type.IMAGE_OPERATION, "denoiser"))
    frame = ospray.new(
        Type.FRAME_BUFFER, job.side, job.side, RGBA32F, CHANNELS, imageOperation=denoiser
    )
    # As ours, it sends one shadow ray from each scattering.
    renderer = ospray.new(Type.RENDERER, "pathtracer", maxScatteringEvents=BOUNCES, lightSamples=1)

    def trace(samples: int) -> float:
        ospray.commit(renderer, pixelSamples=samples)
        ospray.call("ospResetAccumulation", frame)
        return ospray.render(frame, renderer, camera, world)

    def draw(samples: int) -> Picture:
        trace(samples)
        picture = _developed(ospray.pixels(frame, job.side, ctypes.c_float))
        if job.picture and samples == CONVERGED_SAMPLES:
            Image.fromarray(picture).save(job.picture)
        return picture

    samples, similarity = _fewest_samples(draw)
    milliseconds = 1e3 * statistics.median(trace(samples) for _ in range(repeats))
    print(json.dumps({"samples": samples, "ssim": similarity, "ms": milliseconds}))


if __name__ == "__main__":
    _trace_with_ospray(Job.parse(sys.argv[1]), int(sys.argv[2]))
