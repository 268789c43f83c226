"""The heavy strategies: shearlets, a trained network, and the multi-scale ones on a large scan."""

from __future__ import annotations

import os
import resource
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnxruntime
import peer_nsst
import SimpleITK as sitk
from harness import Bench, Row, seconds
from numpy.typing import NDArray

LARGE = (400, 400, 256)
# What release 0.1.0 takes for `guided-filter` at that size, in processor seconds.
RELEASED_SECONDS = 28


def voxels(path: Path) -> NDArray[np.float64]:
    """A picture's or a volume's values."""
    return np.asarray(sitk.GetArrayFromImage(sitk.ReadImage(str(path))), np.float64)


def head_pair_at(bench: Bench, size: tuple[int, int, int]) -> list[Path]:
    """The head's CT and MRI as 16-bit files on one grid of this size."""
    ct = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(bench.data / "head/ct")))
    grid = sitk.Image(size, sitk.sitkInt16)
    grid.SetOrigin(ct.GetOrigin())
    grid.SetDirection(ct.GetDirection())
    grid.SetSpacing((np.multiply(ct.GetSpacing(), ct.GetSize()) / size).tolist())
    paths = [bench.scratch / "ct.nii", bench.scratch / "mri.nii"]
    scans = [ct, sitk.ReadImage(str(bench.data / "head/mri_aligned.nii.gz"))]
    for scan, path in zip(scans, paths, strict=True):
        sitk.WriteImage(sitk.Resample(scan, grid, outputPixelType=sitk.sitkInt16), str(path))
    return paths


def case_nsst(bench: Bench) -> Iterator[Row]:
    """The whole command, against the peer's arithmetic alone."""
    pair = [bench.data / "atlas-pairs/pairs/ct-11" / name for name in ("mri.png", "other.png")]
    output = bench.scratch / "nsst.png"
    a, b = (voxels(path) / 255 for path in pair)

    def ours() -> float:
        return bench.voxfuse(
            "fuse", *pair, "-s", "nsst-papcnn", "--bits", "8", "-o", output
        ).seconds

    def peer() -> float:
        results = []
        taken = seconds(lambda: results.append(peer_nsst.fuse(a, b)))
        if abs(np.round(255 * results[0].clip(0, 1)) - voxels(output)).mean() > 0.05:
            raise RuntimeError("NumPy and SciPy give another picture")
        return taken

    taken, theirs = bench.in_turn(ours, peer)
    yield Row("`nsst-papcnn` of a 256² pair", taken, "s", "NumPy and SciPy", theirs, at_least=10)


def case_network(bench: Bench) -> Iterator[Row]:
    """The whole command, against loading the model and running it on slices already in memory."""
    model = bench.data / "atlas-pairs/sdnet.onnx"
    pair = head_pair_at(bench, (256, 256, 128))
    output = bench.scratch / "network.nii"
    a, b = (np.float32((x - x.min()) / np.ptp(x)) for x in map(voxels, pair))
    fused = np.empty_like(a)

    def run_slices() -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = len(os.sched_getaffinity(0))
        session = onnxruntime.InferenceSession(model, options)
        for k in range(len(fused)):
            first, second = (np.asarray(stack)[k, None, None] for stack in (a, b))
            fused[k] = session.run(None, {"mri": first, "other": second})[0]

    taken, theirs = bench.in_turn(
        lambda: bench.voxfuse("fuse", *pair, "-s", model, "-o", output).seconds,
        lambda: seconds(run_slices),
    )
    if abs(fused.clip(0, 1) - voxels(output)).max() > 1e-4:
        raise RuntimeError("ONNX Runtime gives other voxels")
    yield Row("SDNet over 128 slices of 256²", taken, "s", "ONNX Runtime", theirs, at_most=1.2)


def processor_seconds_so_far() -> float:
    """The processor time of all child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def case_large(bench: Bench) -> Iterator[Row]:
    """41 million voxels. With VOXFUSE_RELEASED set to release 0.1.0's binary, that is the peer."""
    pair = head_pair_at(bench, LARGE)
    inputs_mb = sum(path.stat().st_size for path in pair) / 1e6
    outputs = [bench.scratch / "ours.nii", bench.scratch / "released.nii"]
    released = os.environ.get("VOXFUSE_RELEASED")

    def fuse(program: str | Path, strategy: str, output: Path) -> tuple[float, float]:
        start = processor_seconds_so_far()
        peak_mb = bench.run(program, "fuse", *pair, "-s", strategy, "-o", output).peak_mb
        return processor_seconds_so_far() - start, peak_mb

    for strategy, speed_up in (("guided-filter", 4), ("laplacian-pyramid", None)):
        job = f"`{strategy}` of 41 million voxels"
        taken, peak_mb = fuse(bench.build / "voxfuse", strategy, outputs[0])
        if released:
            theirs, _ = fuse(released, strategy, outputs[1])
            if (error := abs(voxels(outputs[0]) - voxels(outputs[1])).max()) > 1e-4:
                raise RuntimeError(f"{strategy} differs from the release's by {error}")
            yield Row(f"{job}, processor time", taken, "s", "0.1.0", theirs, at_least=speed_up)
        else:
            limit = RELEASED_SECONDS / speed_up if speed_up else None
            yield Row(f"{job}, processor time", taken, "s", limit=limit)
        yield Row(f"{job}, peak", peak_mb, "MB", "its inputs", inputs_mb, at_most=6)
