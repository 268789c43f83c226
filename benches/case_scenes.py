"""Whole runs of the command line: label volumes, and how cost grows with the number of voxels."""

from __future__ import annotations

import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import SimpleITK as sitk
from harness import Bench, Finished, Row

SIXTEEN = "4,43,17,53,18,54,13,52,12,51,11,50,10,49,8,47"


def cost(bench: Bench, *arguments: str | Path) -> tuple[float, float]:
    """Median seconds and peak megabytes of a voxfuse command."""
    return summary([bench.voxfuse(*arguments) for _ in range(bench.repeats)])


def summary(runs: list[Finished]) -> tuple[float, float]:
    """Median seconds and peak megabytes."""
    return statistics.median(run.seconds for run in runs), max(run.peak_mb for run in runs)


def settle() -> None:
    """Lets each run start on an idle machine, whatever ran before it.

    The disk finishes its writes. A virtual machine gives freed memory back to its host within
    seconds, and it is then slow to touch: without the pause only small runs would find it ready.
    """
    os.sync()
    time.sleep(5)


def case_labels(bench: Bench) -> Iterator[Row]:
    """From start to a 1024² file."""
    folder, picture = bench.data / "freesurfer", bench.scratch / "labels.png"
    options: list[str | Path] = ["--labels", folder / "FreeSurferColorLUT.txt", "-o", picture]
    seconds, few_mb = cost(bench, "render", folder / "aseg.mgz", "--show", SIXTEEN, *options)
    yield Row("Sixteen structures of aseg, start to file", seconds, "s", limit=3)
    yield Row("The same, peak memory", few_mb, "MB", limit=400)
    _, all_mb = cost(bench, "render", folder / "aparc+aseg.mgz", *options)
    yield Row("All labels of aparc+aseg, peak memory", all_mb, "MB", "sixteen", few_mb, at_most=1.2)


def case_scale(bench: Bench) -> Iterator[Row]:
    """The head CT, and the same resampled to ten times the voxels."""
    reader = sitk.ImageSeriesReader()
    reader.SetFileNames(reader.GetGDCMSeriesFileNames(str(bench.data / "head/ct")))
    small, large = bench.scratch / "small.nii", bench.scratch / "large.nii"
    head = sitk.Cast(reader.Execute(), sitk.sitkInt16)
    sitk.WriteImage(head, str(small))
    sitk.WriteImage(sitk.Expand(head, [2, 1, 5], sitk.sitkLinear), str(large))

    mri = bench.data / "head/mri_aligned.nii.gz"
    fused = bench.scratch / "fused.nii"
    jobs: dict[str, tuple[str, list[str | Path]]] = {
        "Reading": ("info", []),
        "Fusing": ("fuse", [mri, "-s", "weighted-average", "-o", fused]),
        "Rendering": ("render", ["--size", "512", "--step", "0.5", "-o", bench.scratch / "ct.png"]),
    }
    for job, (command, options) in jobs.items():
        runs: dict[Path, list[Finished]] = {small: [], large: []}
        for ct in [small, large] * (bench.repeats + 2):
            fused.unlink(missing_ok=True)
            settle()
            runs[ct].append(bench.voxfuse(command, ct, *options))
        once, tenfold = map(summary, runs.values())
        for n, unit in enumerate(["s", "MB"]):
            title = f"{job} ten times the head's voxels"
            yield Row(title, tenfold[n], unit, "the head", once[n], at_most=12)
