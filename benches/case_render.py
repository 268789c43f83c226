"""Ray casting, against VTK's mappers and against our own plain rendering.

Run as a program, this file is VTK's side, so that it too starts from a fresh process.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import SimpleITK as sitk
from harness import Bench, Row

# Hounsfield units, red, green, blue, and the opacity of a 1 mm slab.
SCENES: dict[str, list[list[float]]] = {
    "bone": [[200, 0.9, 0.5, 0.4, 0.0], [500, 1.0, 1.0, 0.9, 0.9]],
    "translucent": [
        [-500, 0.8, 0.5, 0.4, 0.0],
        [-200, 0.9, 0.6, 0.5, 0.02],
        [150, 0.8, 0.3, 0.3, 0.02],
        [500, 1.0, 1.0, 0.9, 0.3],
    ],
}
MRI = [[150, 0.7, 0.4, 0.4, 0.0], [300, 0.9, 0.6, 0.55, 0.5], [600, 1.0, 0.95, 0.85, 0.7]]
SPEED_UPS = {"bone": 6.0, "translucent": 3.0}
HEIGHT_MM = 280
STEP_MM = 0.5
FRAMES = 5


def _source(name: str, path: Path, points: list[list[float]]) -> str:
    transfer = f'{{ plugin = "points", params = {{ points = {points} }} }}'
    return f"[sources.{name}]\npath = {json.dumps(str(path))}\ntransfer = {transfer}\n"


def _scene(bench: Bench, name: str, body: str, side: int = 512, shading: bool = True) -> Path:
    path = bench.scratch / f"{name}.toml"
    path.write_text(
        f"format = 1\n{body}[view]\nsize = [{side}, {side}]\nstep_mm = {STEP_MM}\n"
        f"shading = {json.dumps(shading)}\n"
        f'camera = {{ from = "anterior", projection = "parallel", height_mm = {HEIGHT_MM} }}\n'
    )
    return path


def _ct_scene(bench: Bench, name: str, side: int = 512, shading: bool = True) -> Path:
    return _scene(bench, name, _source("ct", bench.data / "head/ct", SCENES[name]), side, shading)


def _orbit(bench: Bench, scene: Path, frames: int = FRAMES) -> Callable[[], float]:
    return lambda: float(
        bench.voxfuse("bench", scene, "--frames", str(frames), "--json").json()["frame_ms"]
    )


def _vtk_command(bench: Bench, name: str, **job: Any) -> list[str]:
    settings = {"mapper": "cpu", "side": 512, "shading": True, "frames": 0, "picture": None}
    return [sys.executable, __file__, str(bench.data / "head/ct"), name, json.dumps(settings | job)]


def _vtk_orbit(bench: Bench, name: str, **job: Any) -> Callable[[], float]:
    return lambda: float(bench.run(*_vtk_command(bench, name, **job)).stdout)


def _read_series(folder: Path) -> Any:
    reader: Any = sitk.ImageSeriesReader()
    reader.SetFileNames(reader.GetGDCMSeriesFileNames(str(folder)))
    return reader.Execute()


def _example(bench: Bench, job: str, name: str) -> str:
    raw = bench.scratch / "ct.raw"
    voxels = sitk.GetArrayFromImage(_read_series(bench.data / "head/ct")).astype(np.int16)
    voxels.tofile(raw)
    points = ",".join(str(number) for point in SCENES[name] for number in point)
    return bench.example("time_render", job, raw, *map(str, voxels.shape[::-1]), points).stdout


def _against_vtk(bench: Bench, side: int, frames: int) -> Iterator[Row]:
    for name, speed_up in SPEED_UPS.items():
        ours, theirs = bench.in_turn(
            _orbit(bench, _ct_scene(bench, name, side), frames),
            _vtk_orbit(bench, name, side=side, frames=frames),
        )
        yield Row(f"ray cast {name}, {side}²", ours, "ms", "VTK CPU", theirs, at_least=speed_up)


def case_speed_512(bench: Bench) -> Iterator[Row]:
    """One orbit of the head CT, at equal size, step and shading."""
    return _against_vtk(bench, 512, FRAMES)


def case_speed_1024(bench: Bench) -> Iterator[Row]:
    """The same at four times the pixels, in three frames."""
    return _against_vtk(bench, 1024, 3)


def case_gpu_mapper(bench: Bench) -> Iterator[Row]:
    """VTK's GPU mapper, once and for one frame only, since in software it is very slow."""
    for name in SCENES:
        theirs = _vtk_orbit(bench, name, mapper="gpu", frames=1)()
        yield Row(
            f"ray cast {name}, 512²",
            _orbit(bench, _ct_scene(bench, name), 1)(),
            "ms",
            "VTK GPU",
            theirs,
        )


def case_quality(bench: Bench) -> Iterator[Row]:
    """SSIM of at least 0.97, and 30 dB, which is a root mean square error of 8.06 levels."""
    from PIL import Image
    from skimage import metrics

    ssim: Any = metrics.structural_similarity
    for name in SCENES:
        _example(bench, "plain", name)
        usual, plain = (
            np.fromfile(bench.scratch / f"ct.raw.{which}", np.uint8).reshape(512, 512, 4)[..., :3]
            for which in ("usual", "plain")
        )
        similarity = ssim(
            usual, plain, channel_axis=2, gaussian_weights=True, use_sample_covariance=False
        )
        yield Row(f"1 - SSIM of {name} against the plain rendering", 1 - similarity, "", limit=0.03)

        paths = [bench.scratch / f"{name}-{who}.png" for who in ("ours", "vtk")]
        bench.voxfuse("render", _ct_scene(bench, name, shading=False), "-o", paths[0])
        bench.run(*_vtk_command(bench, name, shading=False, picture=str(paths[1])))
        ours, theirs = (np.asarray(Image.open(path).convert("RGB"), float) for path in paths)
        error = float(np.sqrt(np.mean((ours - theirs) ** 2)))
        job = f"unshaded {name} against VTK's ({20 * np.log10(255 / error):.1f} dB)"
        yield Row(job, error, "levels", limit=255 / 10**1.5)


def case_latency(bench: Bench) -> Iterator[Row]:
    """From launch to the first picture, and from a new transfer function to its picture."""
    picture, scene = bench.scratch / "first.png", _ct_scene(bench, "bone")
    ours, theirs = bench.in_turn(
        lambda: bench.voxfuse("render", scene, "-o", picture).seconds,
        lambda: bench.run(*_vtk_command(bench, "bone", picture=str(picture))).seconds,
    )
    yield Row("launch to the first picture", ours, "s", "VTK CPU", theirs, at_most=0.5)
    (change,) = bench.in_turn(lambda: float(_example(bench, "transfer", "bone")))
    yield Row("new transfer function to its picture", change, "ms", limit=150)


def case_sample_fusion(bench: Bench) -> Iterator[Row]:
    """The head's CT and MRI fused at every sample, against the sum of the two alone."""
    ct = _source("ct", bench.data / "head/ct", SCENES["bone"])
    mri = _source("mri", bench.data / "head/mri_aligned.nii.gz", MRI)
    fusion = (
        '[fusions.mix]\nplugin = "weighted-average"\nsources = ["ct", "mri"]\nstage = "sample"\n'
        'params = { domain = "colour" }\n'
    )
    bodies = {"fused": ct + mri + fusion, "ct": ct, "mri": mri}
    # An orbit lasts half a second or less, which a shared machine's drift does not average out of.
    fused, *alone = bench.in_turn(
        *(_orbit(bench, _scene(bench, name, body)) for name, body in bodies.items()), times=9
    )
    yield Row("two sources fused per sample", fused, "ms", "each alone", sum(alone), at_most=1.2)


def case_large_picture(bench: Bench) -> Iterator[Row]:
    """A picture of 8192², which is drawn in tiles."""
    large = bench.voxfuse(
        "render", _ct_scene(bench, "bone", 8192), "-o", bench.scratch / "large.png"
    )
    yield Row("bone at 8192², launch to file", large.seconds, "s")


def _draw_with_vtk(folder: Path, points: list[list[float]], job: dict[str, Any]) -> None:
    """Draws one picture, then saves it or prints the mean milliseconds of an orbit."""
    import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
    import vtkmodules.vtkRenderingVolumeOpenGL2  # noqa: F401
    from vtkmodules import vtkCommonDataModel, vtkIOImage, vtkRenderingCore, vtkRenderingVolume
    from vtkmodules.util import numpy_support

    # VTK's stubs lack many of the overloads that its wrappers accept.
    model: Any = vtkCommonDataModel
    core: Any = vtkRenderingCore
    mappers: Any = vtkRenderingVolume
    arrays: Any = numpy_support
    writers: Any = vtkIOImage

    scan = _read_series(folder)
    image = model.vtkImageData()
    image.SetDimensions(scan.GetSize())
    image.SetSpacing(scan.GetSpacing())
    image.GetPointData().SetScalars(
        arrays.numpy_to_vtk(sitk.GetArrayFromImage(scan).astype(np.int16).ravel())
    )

    colours, opacities = core.vtkColorTransferFunction(), model.vtkPiecewiseFunction()
    for value, red, green, blue, opacity in points:
        colours.AddRGBPoint(value, red, green, blue)
        opacities.AddPoint(value, opacity)
    look = core.vtkVolumeProperty()
    look.SetColor(colours)
    look.SetScalarOpacity(opacities)
    look.SetInterpolationTypeToLinear()
    look.SetShade(job["shading"])
    gpu = job["mapper"] == "gpu"
    mapper = (
        mappers.vtkGPUVolumeRayCastMapper() if gpu else mappers.vtkFixedPointVolumeRayCastMapper()
    )
    mapper.SetInputData(image)
    mapper.SetAutoAdjustSampleDistances(False)
    mapper.SetSampleDistance(STEP_MM)
    volume = core.vtkVolume()
    volume.SetMapper(mapper)
    volume.SetProperty(look)

    renderer, window = core.vtkRenderer(), core.vtkRenderWindow()
    renderer.AddVolume(volume)
    window.AddRenderer(renderer)
    window.SetOffScreenRendering(True)
    window.SetSize(job["side"], job["side"])
    camera, (x, y, z) = renderer.GetActiveCamera(), image.GetCenter()
    camera.ParallelProjectionOn()
    camera.SetParallelScale(HEIGHT_MM / 2)
    camera.SetFocalPoint(x, y, z)
    camera.SetPosition(x, y - 1000, z)  # The scan's axes are LPS, so this is in front.
    camera.SetViewUp(0, 0, 1)

    def draw() -> None:
        renderer.ResetCameraClippingRange()
        window.Render()
        window.WaitForCompletion()

    draw()
    if job["picture"]:
        grab, writer = core.vtkWindowToImageFilter(), writers.vtkPNGWriter()
        grab.SetInput(window)
        grab.ShouldRerenderOff()
        grab.ReadFrontBufferOff()
        writer.SetInputConnection(grab.GetOutputPort())
        writer.SetFileName(job["picture"])
        writer.Write()
        return
    start = time.perf_counter()
    for _ in range(job["frames"]):
        camera.Azimuth(360 / job["frames"])
        draw()
    print((time.perf_counter() - start) * 1e3 / job["frames"])


if __name__ == "__main__":
    _draw_with_vtk(Path(sys.argv[1]), SCENES[sys.argv[2]], json.loads(sys.argv[3]))
