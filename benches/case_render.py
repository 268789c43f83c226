"""Ray casting, against VTK's mappers, OSPRay, our own plain rendering and the released program."""

from __future__ import annotations

import dataclasses
import json
import os
import statistics
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import peer_ospray
from harness import Bench, Row
from render_job import Job, save_voxels

# Rows of a value, red, green, blue, and the opacity of a 1 mm slab.
BONE = [[200, 0.9, 0.5, 0.4, 0.0], [500, 1.0, 1.0, 0.9, 0.9]]
TRANSLUCENT = [
    [-500, 0.8, 0.5, 0.4, 0.0],
    [-200, 0.9, 0.6, 0.5, 0.02],
    [150, 0.8, 0.3, 0.3, 0.02],
    [500, 1.0, 1.0, 0.9, 0.3],
]
MRI = [[150, 0.7, 0.4, 0.4, 0.0], [300, 0.9, 0.6, 0.55, 0.5], [600, 1.0, 0.95, 0.85, 0.7]]
T1 = [[30, 0.7, 0.4, 0.4, 0.0], [70, 0.9, 0.6, 0.55, 0.3], [120, 1.0, 0.95, 0.85, 0.6]]
PET = [
    [1000, 0.3, 0.3, 0.7, 0.0],
    [4000, 0.7, 0.3, 0.5, 0.006],
    [12000, 1.0, 0.5, 0.1, 0.05],
    [30000, 1.0, 1.0, 0.7, 0.4],
]


@dataclasses.dataclass(frozen=True)
class Scene:
    """A scan that fills the picture's height, at about the step that voxfuse would choose."""

    scan: str
    points: list[list[float]]
    height_mm: float = 280
    step_mm: float = 0.5


HEAD = {"bone": Scene("head/ct", BONE), "translucent": Scene("head/ct", TRANSLUCENT)}
SUITE = HEAD | {
    "thigh CT": Scene("pet-ct-mr/nifti/CT_image.nii.gz", TRANSLUCENT, 240, 1.0),
    "trunk CT": Scene("body-ct/example_ct.nii.gz", BONE, 380, 1.5),
    "T1": Scene("freesurfer/T1.mgz", T1, 260, 0.5),
    "whole-body PET": Scene("pet-ct-mr/scanner-pet", PET, 900, 2.3),
}
# Against VTK, when every ray is cast.
EXACT_SPEED_UPS = {"bone": 6.0, "translucent": 3.0}
LEAST_SPEED_UP = 6.0
MEAN_SPEED_UP = 10.0
HEAD_MB = 512 * 512 * 245 * 2 / 1e6
FRAMES = 5
PEER_VTK = Path(__file__).with_name("peer_vtk.py")


def _source(name: str, path: Path, points: list[list[float]]) -> str:
    transfer = f'{{ plugin = "points", params = {{ points = {points} }} }}'
    return f"[sources.{name}]\npath = {json.dumps(str(path))}\ntransfer = {transfer}\n"


def _scene_file(path: Path, body: str, scene: Scene, side: int = 512, **view: bool) -> Path:
    switches = "".join(f"{key} = {json.dumps(value)}\n" for key, value in view.items())
    path.write_text(
        f"format = 1\n{body}[view]\nsize = [{side}, {side}]\nstep_mm = {scene.step_mm}\n{switches}"
        '[view.camera]\nfrom = "anterior"\nprojection = "parallel"\n'
        f"height_mm = {scene.height_mm}\n"
    )
    return path


def _head_file(bench: Bench, name: str, side: int = 512, **view: bool) -> Path:
    scene = HEAD[name]
    body = _source("ct", bench.data / scene.scan, scene.points)
    return _scene_file(bench.scratch / f"{name}.toml", body, scene, side, **view)


def _head_job(bench: Bench, name: str, **settings: Any) -> Job:
    """The peer reads the DICOM files itself."""
    scene = HEAD[name]
    folder = str(bench.data / scene.scan)
    return Job(folder, [1.0] * 3, scene.points, scene.height_mm, scene.step_mm, **settings)


def _converted_job(bench: Bench, scene: Scene) -> Job:
    """Leaves the voxels in the scratch folder, in place of the last scene's."""
    scan = bench.data / scene.scan
    if scan.suffix == ".mgz":
        readable = bench.scratch / "scan.nii"
        bench.voxfuse("convert", scan, readable)
        scan = readable
    voxels = bench.scratch / "voxels.npy"
    spacing = save_voxels(scan, voxels)
    return Job(str(voxels), spacing, scene.points, scene.height_mm, scene.step_mm, frames=FRAMES)


def _adaptive_file(bench: Bench, scene: Scene, job: Job) -> Path:
    """A scene of the very voxels that the peers get."""
    import SimpleITK

    sitk: Any = SimpleITK
    scan = bench.scratch / "voxels.mha"
    image = sitk.GetImageFromArray(job.read_voxels())
    image.SetSpacing(job.spacing)
    sitk.WriteImage(image, str(scan))
    body = _source("scan", scan, scene.points)
    return _scene_file(bench.scratch / "scene.toml", body, scene, adaptive=True)


def _orbit(bench: Bench, scene: Path, *variables: str, frames: int = FRAMES) -> Callable[[], float]:
    program = ["env", *variables, str(bench.build / "voxfuse")]
    arguments = ["bench", str(scene), "--frames", str(frames), "--json"]
    return lambda: float(bench.run(*program, *arguments).json()["frame_ms"])


def _current_mesa() -> list[str]:
    """The variables that choose conda-forge's lavapipe."""
    driver = next(peer_ospray.peers_folder().glob("share/vulkan/icd.d/lvp_icd*.json"))
    return [f"VK_DRIVER_FILES={driver}", f"VK_ICD_FILENAMES={driver}"]


def _vtk_command(job: Job, mapper: str = "cpu") -> list[str | Path]:
    return [sys.executable, PEER_VTK, job.json(), mapper]


def _printed(bench: Bench, command: list[str | Path]) -> Callable[[], float]:
    return lambda: float(bench.run(*command).stdout)


def _example(bench: Bench, task: str, job: Job) -> str:
    raw = bench.scratch / "voxels.raw"
    voxels = job.read_voxels()
    voxels.astype(np.float32).tofile(raw)
    lists = [voxels.shape[::-1], job.spacing, [job.height_mm, job.step_mm], np.ravel(job.points)]
    arguments = [",".join(map(str, numbers)) for numbers in lists]
    return bench.example("time_render", task, raw, *arguments).stdout


def case_suite(bench: Bench) -> Iterator[Row]:
    """Adaptive orbits at 512², against the faster peer at equal size, step and shading."""
    usual_times = []
    current_times = []
    peer_times = []
    for name, scene in SUITE.items():
        job = _converted_job(bench, scene)
        path = _adaptive_file(bench, scene, job)
        usual, current, vtk, ospray = bench.in_turn(
            _orbit(bench, path),
            _orbit(bench, path, *_current_mesa()),
            _printed(bench, _vtk_command(job)),
            _printed(bench, peer_ospray.python_command(peer_ospray.__file__, job.json())),
        )
        theirs, peer = min((vtk, "VTK CPU"), (ospray, "OSPRay"))
        yield Row(f"adaptive {name}", usual, "ms", peer, theirs, at_least=LEAST_SPEED_UP)
        yield Row("the same on conda-forge's Mesa", current, "ms", peer, theirs)
        usual_times.append(usual)
        current_times.append(current)
        peer_times.append(theirs)
    usual, current, theirs = map(
        statistics.geometric_mean, (usual_times, current_times, peer_times)
    )
    peer = "the faster peer"
    yield Row("geometric mean of the suite", usual, "ms", peer, theirs, at_least=MEAN_SPEED_UP)
    yield Row("the same on conda-forge's Mesa", current, "ms", peer, theirs)


def _against_vtk(bench: Bench, side: int, frames: int) -> Iterator[Row]:
    for name, speed_up in EXACT_SPEED_UPS.items():
        ours, theirs = bench.in_turn(
            _orbit(bench, _head_file(bench, name, side), frames=frames),
            _printed(bench, _vtk_command(_head_job(bench, name, side=side, frames=frames))),
        )
        yield Row(f"ray cast {name}, {side}²", ours, "ms", "VTK CPU", theirs, at_least=speed_up)


def case_speed_512(bench: Bench) -> Iterator[Row]:
    """One orbit of the head CT with every ray cast, at equal size, step and shading."""
    return _against_vtk(bench, 512, FRAMES)


def case_speed_1024(bench: Bench) -> Iterator[Row]:
    """The same at four times the pixels, in three frames."""
    return _against_vtk(bench, 1024, 3)


def case_gpu_mapper(bench: Bench) -> Iterator[Row]:
    """VTK's GPU mapper, once and for one frame only, since in software it is very slow."""
    for name in HEAD:
        theirs = _printed(bench, _vtk_command(_head_job(bench, name, frames=1), "gpu"))()
        ours = _orbit(bench, _head_file(bench, name), frames=1)()
        yield Row(f"ray cast {name}, 512²", ours, "ms", "VTK GPU", theirs)


def case_similarity(bench: Bench) -> Iterator[Row]:
    """SSIM of at least 0.97 against the plain rendering."""
    from skimage import metrics

    ssim: Any = metrics.structural_similarity

    def picture(kind: str) -> Any:
        pixels = np.fromfile(bench.scratch / f"voxels.raw.{kind}", np.uint8)
        return pixels.reshape(512, 512, 4)[..., :3]

    for name, scene in SUITE.items():
        _example(bench, "plain", _converted_job(bench, scene))
        for kind in ["adaptive", "exact"] if name in HEAD else ["adaptive"]:
            similarity = ssim(
                picture(kind),
                picture("plain"),
                channel_axis=2,
                gaussian_weights=True,
                use_sample_covariance=False,
            )
            job = f"1 - SSIM of {kind} {name} against the plain rendering"
            yield Row(job, 1 - similarity, "", limit=0.03)


def case_likeness_to_vtk(bench: Bench) -> Iterator[Row]:
    """At least 30 dB, which is a root mean square error of 8.06 levels."""
    from PIL import Image

    for name in HEAD:
        paths = [bench.scratch / f"{name}-{who}.png" for who in ("ours", "vtk")]
        bench.voxfuse("render", _head_file(bench, name, shading=False), "-o", paths[0])
        bench.run(*_vtk_command(_head_job(bench, name, shading=False, picture=str(paths[1]))))
        ours, theirs = (np.asarray(Image.open(path).convert("RGB"), float) for path in paths)
        error = float(np.sqrt(np.mean((ours - theirs) ** 2)))
        job = f"unshaded {name} against VTK's ({20 * np.log10(255 / error):.1f} dB)"
        yield Row(job, error, "levels", limit=255 / 10**1.5)


def case_latency(bench: Bench) -> Iterator[Row]:
    """From launch to the first picture, and from a new transfer function to its picture."""
    picture = bench.scratch / "first.png"
    scene = _head_file(bench, "bone")
    job = _head_job(bench, "bone", picture=str(picture))
    ours, theirs = bench.in_turn(
        lambda: bench.voxfuse("render", scene, "-o", picture).seconds,
        lambda: bench.run(*_vtk_command(job)).seconds,
    )
    yield Row("launch to the first picture", ours, "s", "VTK CPU", theirs, at_most=0.5)
    (change,) = bench.in_turn(lambda: float(_example(bench, "transfer", job)))
    yield Row("new transfer function to its picture", change, "ms", limit=150)


def case_one_picture(bench: Bench) -> Iterator[Row]:
    """The head's bone from launch to file, against the program that `VOXFUSE_RELEASED` names."""
    arguments: list[str | Path] = ["render", _head_file(bench, "bone")]
    arguments += ["-o", bench.scratch / "one.png"]
    peak_mb = bench.voxfuse(*arguments).peak_mb
    yield Row("one picture of the bone, peak memory", peak_mb, "MB", limit=2 * HEAD_MB + 200)
    released = os.environ.get("VOXFUSE_RELEASED")
    if not released:
        raise RuntimeError("set VOXFUSE_RELEASED to the program of release 0.1.0")
    ours, theirs = bench.in_turn(
        lambda: bench.voxfuse(*arguments).seconds,
        lambda: bench.run(released, *arguments).seconds,
        times=3,
    )
    yield Row("one picture of the bone, launch to file", ours, "s", "0.1.0", theirs, at_most=0.5)


def case_sample_fusion(bench: Bench) -> Iterator[Row]:
    """The head's CT and MRI fused at every sample, against the sum of the two alone."""
    ct = _source("ct", bench.data / "head/ct", BONE)
    mri = _source("mri", bench.data / "head/mri_aligned.nii.gz", MRI)
    fusion = (
        '[fusions.mix]\nplugin = "weighted-average"\nsources = ["ct", "mri"]\nstage = "sample"\n'
        'params = { domain = "colour" }\n'
    )
    bodies = {"fused": ct + mri + fusion, "ct": ct, "mri": mri}
    paths = [
        _scene_file(bench.scratch / f"{name}.toml", body, HEAD["bone"])
        for name, body in bodies.items()
    ]
    # An orbit lasts half a second or less, which a shared machine's drift does not average out of.
    fused, *alone = bench.in_turn(*(_orbit(bench, path) for path in paths), times=9)
    yield Row("two sources fused per sample", fused, "ms", "each alone", sum(alone), at_most=1.2)


def case_large_picture(bench: Bench) -> Iterator[Row]:
    """A picture of 8192², which is drawn in tiles."""
    scene = _head_file(bench, "bone", 8192)
    large = bench.voxfuse("render", scene, "-o", bench.scratch / "large.png")
    yield Row("bone at 8192², launch to file", large.seconds, "s")
