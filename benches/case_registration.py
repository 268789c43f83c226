"""Registration against SimpleITK, and the times of skull stripping and tissue classification."""

from __future__ import annotations

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import SimpleITK as sitk
from harness import Bench, Row


def read(path: Path) -> sitk.Image:
    """A file or a DICOM folder, as floats."""
    if path.is_dir():
        names = sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(path))
        return sitk.ReadImage(names, sitk.sitkFloat32)
    return sitk.ReadImage(str(path), sitk.sitkFloat32)


def register_with_simpleitk(fixed_path: Path, moving_path: Path, transform: Path) -> None:
    """Rigid registration by Mattes mutual information on 1% of the voxels, at three levels.

    It starts from the centres of mass, since the centres of the two fields lie too far apart.
    """
    fixed, moving = read(fixed_path), read(moving_path)
    start = sitk.CenteredTransformInitializer(
        fixed > -500,
        sitk.OtsuThreshold(moving, 0, 1),
        sitk.Euler3DTransform(),
        sitk.CenteredTransformInitializerFilter.MOMENTS,
    )
    method = sitk.ImageRegistrationMethod()
    method.SetMetricAsMattesMutualInformation(numberOfHistogramBins=50)
    method.SetMetricSamplingStrategy(method.RANDOM)
    method.SetMetricSamplingPercentage(0.01, seed=1)
    method.SetInterpolator(sitk.sitkLinear)
    method.SetOptimizerAsGradientDescent(
        learningRate=1.0,
        numberOfIterations=100,
        convergenceMinimumValue=1e-6,
        convergenceWindowSize=10,
    )
    method.SetOptimizerScalesFromPhysicalShift()
    method.SetShrinkFactorsPerLevel([4, 2, 1])
    method.SetSmoothingSigmasPerLevel([2, 1, 0])
    method.SetInitialTransform(start)
    sitk.WriteTransform(method.Execute(fixed, moving), str(transform))


def mutual_information(fixed: sitk.Image, moving: sitk.Image, transform: Path) -> float:
    """SimpleITK's own measure of a transform, over every voxel that the scans share."""
    method = sitk.ImageRegistrationMethod()
    method.SetMetricAsMattesMutualInformation(numberOfHistogramBins=50)
    method.SetInterpolator(sitk.sitkLinear)
    method.SetMetricUseFixedImageGradientFilter(False)
    method.SetMetricUseMovingImageGradientFilter(False)
    method.SetInitialTransform(sitk.ReadTransform(str(transform)))
    return -float(method.MetricEvaluate(fixed, moving))


def case_registration(bench: Bench) -> Iterator[Row]:
    """Whole processes, from the DICOM folder and the MRI as published to a transform."""
    ct, mri = bench.data / "head/ct", bench.data / "head/mri.mha"
    moved, ours, theirs = (bench.scratch / name for name in ("moved.nii", "ours.tfm", "peer.tfm"))
    our_time, their_time = bench.in_turn(
        lambda: bench.voxfuse("register", ct, mri, "-o", moved, "--transform", ours).seconds,
        lambda: bench.run(sys.executable, __file__, ct, mri, theirs).seconds,
    )
    yield Row("register the head MRI to the CT", our_time, "s", "SimpleITK", their_time, at_least=4)

    fixed, moving = read(ct), read(mri)
    transforms = (ours, theirs, bench.data / "head/ct_to_mri_estimate.tfm")
    our_fit, their_fit, given_fit = (mutual_information(fixed, moving, t) for t in transforms)
    yield Row("its mutual information", our_fit, "nats", "SimpleITK", their_fit)
    yield Row("shortfall from SimpleITK's mutual information", their_fit - our_fit, "nats", limit=0)
    yield Row("shortfall from that of the data set's estimate", given_fit - our_fit, "nats")


def case_brain(bench: Bench) -> Iterator[Row]:
    """Whole processes, on a T1 of 256 voxels a side."""
    brain, labels = bench.scratch / "brain.nii", bench.scratch / "labels.nii"
    for name, source, result, limit in (
        ("skull-strip", bench.data / "freesurfer/T1.mgz", brain, 10),
        ("tissues", brain, labels, 20),
    ):
        runs = [bench.voxfuse("filter", name, source, result) for _ in range(bench.repeats)]
        yield Row(f"{name} on the T1", statistics.median(r.seconds for r in runs), "s", limit=limit)


if __name__ == "__main__":
    register_with_simpleitk(*map(Path, sys.argv[1:4]))
