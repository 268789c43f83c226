"""Deformable registration against greedy: accuracy, folding, time and memory on real pairs.

SimpleITK measures both programs' warps, so that neither is its own judge.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from harness import Bench, Row

RAS_TO_LPS = np.array([-1.0, -1.0, 1.0])
ASEG_LABELS = [2, 3, 4, 7, 8, *range(10, 19), 28, 41, 42, 43, 46, 47, *range(49, 55), 60]

# Runs each argument as one greedy command line, in an interpreter that loads nothing else.
GREEDY = """
import sys
from picsl_greedy import Greedy3D
for command in sys.argv[1:]:
    Greedy3D().execute(command)
"""


@dataclass(frozen=True)
class Pair:
    """Two scans, and whether they lie so far apart that greedy needs an affine first."""

    name: str
    fixed: Path
    moving: Path
    needs_affine: bool


@dataclass(frozen=True)
class Race:
    """Each program's transform from fixed to moving points, and the rows of what ours cost."""

    ours: sitk.Transform
    theirs: sitk.Transform
    costs: list[Row]


def read_warp(path: Path) -> sitk.Transform:
    """An ITK displacement field."""
    return sitk.DisplacementFieldTransform(sitk.ReadImage(str(path), sitk.sitkVectorFloat64))


def read_greedy_affine(path: Path) -> sitk.Transform:
    """A 4x4 matrix in RAS."""
    matrix = np.loadtxt(path)
    linear = matrix[:3, :3] * np.outer(RAS_TO_LPS, RAS_TO_LPS)
    return sitk.AffineTransform(linear.ravel().tolist(), (matrix[:3, 3] * RAS_TO_LPS).tolist())


def body_of(path: Path) -> np.ndarray:
    """What lies between the first and the last bright voxel of each row, so that lungs count."""
    bright = sitk.GetArrayFromImage(sitk.OtsuThreshold(sitk.ReadImage(str(path)), 0, 1)) > 0
    after_first = np.logical_or.accumulate(bright, axis=-1)
    before_last = np.logical_or.accumulate(bright[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(after_first & before_last)


def folded_percent(path: Path, fixed: Path) -> float:
    """The share of the fixed body in which a field's Jacobian determinant is not positive."""
    field = sitk.ReadImage(str(path))
    axes = np.reshape(field.GetDirection(), (3, 3)) * field.GetSpacing()
    in_voxels = sitk.GetArrayFromImage(field) @ np.linalg.inv(axes).T.astype(np.float32)
    along_k, along_j, along_i = np.gradient(in_voxels, axis=(0, 1, 2))
    unit = np.eye(3, dtype=np.float32)
    face = np.cross(along_j + unit[1], along_k + unit[2])
    jacobian = np.sum((along_i + unit[0]) * face, axis=-1)
    return 100 * float(np.mean(jacobian[body_of(fixed)] <= 0))


def race(bench: Bench, pair: Pair) -> Race:
    """Whole processes, from the two files to a field on disk. Only voxfuse also resamples."""
    our_warp = bench.scratch / "ours.nii"
    their_warp = bench.scratch / "greedy.nii"
    their_affine = bench.scratch / "greedy.mat"
    common = f"-i {pair.fixed} {pair.moving} -m NCC 2x2x2 -n 100x50x10"
    commands = [f"{common} -o {their_warp}"]
    if pair.needs_affine:
        commands = [
            f"{common} -a -ia-image-centers -o {their_affine}",
            f"{common} -it {their_affine} -o {their_warp}",
        ]
    peaks = []

    def run_ours() -> float:
        outputs = ("-o", bench.scratch / "moved.nii", "--transform", our_warp)
        done = bench.voxfuse("register", pair.fixed, pair.moving, "--deformable", *outputs)
        peaks.append(done.peak_mb)
        return done.seconds

    our_time, their_time = bench.in_turn(
        run_ours, lambda: bench.run(sys.executable, "-c", GREEDY, *commands).seconds
    )
    theirs = read_warp(their_warp)
    if pair.needs_affine:
        theirs = sitk.CompositeTransform([read_greedy_affine(their_affine), theirs])
    costs = [
        Row(f"{pair.name}: time", our_time, "s", "greedy", their_time, at_least=3),
        Row(f"{pair.name}: peak memory", max(peaks), "MB", limit=2000),
        Row(f"{pair.name}: folded", folded_percent(our_warp, pair.fixed), "%", limit=0.01),
    ]
    return Race(read_warp(our_warp), theirs, costs)


def landmark_error(folder: Path, transform: sitk.Transform) -> float:
    """The mean distance from where the fixed landmarks are sent to the moving ones."""
    fixed, moving = (
        np.loadtxt(folder / f"{role}_points.csv", delimiter=",", skiprows=1) * RAS_TO_LPS
        for role in ("fixed", "moving")
    )
    sent = np.array([transform.TransformPoint(point.tolist()) for point in fixed])
    return float(np.linalg.norm(sent - moving, axis=1).mean())


def mean_dice(pair: Pair, transform: sitk.Transform) -> float:
    """Between the `aseg` labels that lie beside the two scans."""
    fixed, moving = (
        sitk.ReadImage(str(scan.with_name("aseg.nii.gz"))) for scan in (pair.fixed, pair.moving)
    )
    moved = sitk.Resample(moving, fixed, transform, sitk.sitkNearestNeighbor)
    overlap = sitk.LabelOverlapMeasuresImageFilter()
    overlap.Execute(sitk.Cast(fixed, sitk.sitkUInt16), sitk.Cast(moved, sitk.sitkUInt16))
    return float(np.mean([overlap.GetDiceCoefficient(label) for label in ASEG_LABELS]))


def case_deformable(bench: Bench) -> Iterator[Row]:
    """Three pairs of lungs, two of livers, and the brains of two people, all with the defaults."""
    for name, limit in (
        ("lung-ct/dirlab-4", 1.5),
        ("lung-ct/dirlab-5", 1.6),
        ("lung-ct/follow-up", 1.4),
        ("liver-mri/19", 1.7),
        ("liver-mri/26", 3.0),
    ):
        folder = bench.data / name
        needs_affine = folder.name == "follow-up"
        pair = Pair(name, folder / "fixed.nii.gz", folder / "moving.nii.gz", needs_affine)
        result = race(bench, pair)
        ours, theirs = (landmark_error(folder, warp) for warp in (result.ours, result.theirs))
        yield Row(f"{name}: landmark error", ours, "mm", "greedy", theirs, limit=limit)
        yield from result.costs

    fixed, moving = (bench.data / f"brains/sub-000{number}/brain.nii.gz" for number in (2, 3))
    pair = Pair("brains", fixed, moving, needs_affine=True)
    result = race(bench, pair)
    ours, theirs = (1 - mean_dice(pair, warp) for warp in (result.ours, result.theirs))
    yield Row("brains: 1 - Dice", ours, "", "greedy", theirs, limit=0.19)
    yield from result.costs
