"""Filters, surfaces, metrics and comparisons, against SimpleITK, VTK and scikit-image."""

from __future__ import annotations

import math
import os
import runpy
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import SimpleITK as sitk
from harness import ROOT, Bench, Row, seconds

STRATEGIES = [
    "weighted-average",
    "maximum",
    "pca",
    "rgb-channels",
    "laplacian-pyramid",
    "guided-filter",
]


def _plain_copy(bench: Bench, scan: str) -> Path:
    """A scan as one uncompressed file, so that both sides start from the same voxels."""
    copy = bench.scratch / (scan.replace("/", "-") + ".mha")
    if not copy.exists():
        bench.voxfuse("convert", bench.data / scan, copy)
    return copy


def _read(path: Path) -> Any:
    return sitk.ReadImage(str(path))


def _kernel(
    bench: Bench, job: str, paths: list[Path], expected: float, tolerance: float
) -> Callable[[], float]:
    """Times our side of a job, and refuses a time whose result is not the peer's."""

    def measure() -> float:
        took, figure = map(float, bench.example("time_kernel", job, *paths).stdout.split())
        if not math.isclose(figure, expected, rel_tol=tolerance):
            raise RuntimeError(f"{job} gives {figure}, and its peer {expected}")
        return took

    return measure


def case_median(bench: Bench) -> Iterator[Row]:
    """The 3x3x3 median and the adaptive Gaussian on the cardiac MRI."""
    path = _plain_copy(bench, "cardiac/dicom")
    scan = _read(path)
    filtered = sitk.Median(scan, [1, 1, 1])
    mean = float(sitk.GetArrayViewFromImage(filtered).mean())
    ours, theirs = bench.in_turn(
        _kernel(bench, "median", [path], mean, 1e-12),
        lambda: seconds(lambda: sitk.Median(scan, [1, 1, 1])),
    )
    yield Row("Median 3x3x3 of the cardiac MRI", ours, "s", "SimpleITK", theirs, at_least=10)
    command = (
        "filter",
        "adaptive-gaussian",
        bench.data / "cardiac/dicom",
        bench.scratch / "smooth.nii",
    )
    (whole,) = bench.in_turn(lambda: bench.voxfuse(*command).seconds)
    yield Row("Adaptive Gaussian of the cardiac MRI, file to file", whole, "s", limit=10)


def case_surface(bench: Bench) -> Iterator[Row]:
    """Marching cubes on the head CT at 300.5 HU; neither side computes normals."""
    from vtkmodules.vtkCommonCore import vtkSMPTools
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D, vtkMassProperties
    from vtkmodules.vtkIOImage import vtkMetaImageReader

    vtkSMPTools.SetBackend("STDThread")
    vtkSMPTools.Initialize(os.cpu_count() or 1)
    path = _plain_copy(bench, "head/ct")
    reader = vtkMetaImageReader()
    reader.SetFileName(str(path))
    reader.Update()

    def extract() -> Any:
        edges = vtkFlyingEdges3D()
        edges.SetInputData(reader.GetOutput())
        edges.SetValue(0, 300.5)
        edges.ComputeNormalsOff()
        edges.ComputeScalarsOff()
        edges.Update()
        return edges.GetOutput()

    mass = vtkMassProperties()
    mass.SetInputData(extract())
    ours, theirs = bench.in_turn(
        _kernel(bench, "surface", [path], mass.GetSurfaceArea(), 0.02),
        lambda: seconds(extract),
    )
    yield Row("Bone surface of the head CT", ours, "s", "VTK Flying Edges", theirs, at_least=1)


def case_metrics(bench: Bench) -> Iterator[Row]:
    """3D SSIM of a T1 and its brain, and the memory to score a fusion of the head pair."""
    from skimage.metrics import structural_similarity

    paths = [_plain_copy(bench, f"freesurfer/{name}.mgz") for name in ("T1", "brainmask")]
    # Single precision is scikit-image's faster path.
    a, b = (sitk.GetArrayFromImage(_read(path)).astype(np.float32) for path in paths)

    def similarity() -> float:
        options = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
        return float(structural_similarity(a, b, data_range=255, **options))

    ours, theirs = bench.in_turn(
        _kernel(bench, "ssim", paths, similarity(), 1e-5), lambda: seconds(similarity)
    )
    yield Row("SSIM of two 256³ volumes", ours, "s", "scikit-image", theirs, at_least=5)
    pair, fused = (
        [bench.data / "head/ct", bench.data / "head/mri_aligned.nii.gz"],
        bench.scratch / "head.nii",
    )
    bench.voxfuse("fuse", *pair, "-s", "weighted-average", "-o", fused)
    scored = bench.voxfuse("metrics", *pair, "--fused", fused)
    fused.unlink()
    yield Row("Default metrics of the head pair, from the files", scored.seconds, "s")
    yield Row("Default metrics of the head pair, peak memory", scored.peak_mb, "MB", limit=2000)


def case_fusion_table(bench: Bench) -> Iterator[Row]:
    """The eight metrics of CDDFuse's table, on 21 fusions of CT and MRI pictures."""
    from PIL import Image
    from scipy.signal import convolve2d

    folder = bench.data / "atlas-pairs/table/MRI_CT"
    paths: list[Path] = []
    triples = []
    for mri in sorted((folder / "MRI").glob("*.png")):
        triple = []
        for part in ("MRI", "CT", "fused/cddfuse-ivf"):
            # Some of the grey pictures are stored as colours.
            grey = Image.open(folder / part / mri.name).convert("L")
            paths.append(bench.scratch / f"table-{len(paths)}.png")
            grey.save(paths[-1])
            triple.append(np.asarray(grey, float))
        triples.append(triple)

    score = runpy.run_path(str(ROOT / "tests/measure/metric_reference.py"))["cddfuse_table"]
    by_axis = score.__globals__["local_mean"]

    def whole_window(image: Any, weights: Any) -> Any:
        """As the papers' own code takes a window's mean."""
        return convolve2d(image, np.outer(weights, weights), "valid")

    def table(local_mean: Callable[[Any, Any], Any]) -> float:
        """The geometric mean over the fusions of the product of their scores."""
        score.__globals__["local_mean"] = local_mean
        rows = [score([a, b], fused) for a, b, fused in triples]
        return statistics.geometric_mean(math.prod(row.values()) for row in rows)

    ours, plain, tuned = bench.in_turn(
        _kernel(bench, "table", paths, table(by_axis), 1e-5),
        lambda: seconds(lambda: table(whole_window)),
        lambda: seconds(lambda: table(by_axis)),
    )
    job = "Eight metrics of 21 fused pictures"
    yield Row(job, ours, "s", "NumPy and SciPy", plain, at_least=10)
    yield Row(f"{job}, against separable windows", ours, "s", "NumPy and SciPy", tuned, at_least=5)


def case_compare(bench: Bench) -> Iterator[Row]:
    """Six strategies on a CT, an MRI and a PET, from the files to the report."""
    sources = [
        bench.data / f"pet-ct-mr/nifti/{name}_image.nii.gz" for name in ("CT", "MR_T1", "PET")
    ]
    strategies = [word for strategy in STRATEGIES for word in ("-s", strategy)]

    def compare() -> float:
        done = bench.voxfuse(
            "compare", *sources, *strategies, "-o", bench.scratch / "report", "--json"
        )
        (subject,) = done.json()["subjects"]
        if (
            any(row["error"] for row in subject["rows"])
            or not (bench.scratch / "report/views.png").exists()
        ):
            raise RuntimeError(f"the comparison is incomplete: {subject}")
        return done.seconds

    (took,) = bench.in_turn(compare)
    yield Row("Six strategies compared on PET, CT and MRI, with the report", took, "s", limit=15)


def case_cohort(bench: Bench) -> Iterator[Row]:
    """Peak memory over a cohort, beside that over two of its subjects."""
    folder = bench.data / "pet-ct-mr/nifti"

    def peak(count: int) -> float:
        cohort = bench.scratch / f"{count}.csv"
        lines = (f"{n},{folder}/CT_image.nii.gz,{folder}/PET_image.nii.gz" for n in range(count))
        cohort.write_text("\n".join(["subject,ct,pet", *lines]))
        options = ("-s", "maximum", "-m", "rmse", "-o", bench.scratch / str(count))
        return bench.voxfuse("compare", "--cohort", cohort, *options).peak_mb

    yield Row("A cohort of 20, peak memory", peak(20), "MB", "A cohort of 2", peak(2), at_most=1.2)
