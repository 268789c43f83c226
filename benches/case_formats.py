"""Reading and writing the head CT, against SimpleITK and nibabel.

Each side is timed inside a fresh process, from the path to the voxels in memory or back, so that
neither start-up nor imports count. All three write and read the same int16 voxels.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import SimpleITK as sitk
from harness import Bench, Row

PEER = """
import sys, time
import nibabel, numpy, SimpleITK as sitk
library, source, *target = sys.argv[1:]
start = time.perf_counter()
if library == "nibabel":
    image = nibabel.load(source)
    image = nibabel.Nifti1Image(numpy.asarray(image.dataobj), image.affine, image.header)
elif source.endswith(".gz"):
    image = sitk.ReadImage(source)
else:
    image = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(source))
for path in target:
    start = time.perf_counter()
    nibabel.save(image, path) if library == "nibabel" else sitk.WriteImage(image, path, True)
print(time.perf_counter() - start)
"""
LIBRARIES = ["SimpleITK", "nibabel"]


def peer_seconds(bench: Bench, library: str, *paths: Path) -> float:
    """The time to read the first path, or to write the second if there is one."""
    return float(bench.run(sys.executable, "-c", PEER, library, *paths).stdout)


def our_seconds(bench: Bench, *paths: Path) -> float:
    """As `peer_seconds`."""
    return float(bench.example("time_formats", *paths).json()["write" if paths[1:] else "read"])


def as_nifti(bench: Bench) -> Path:
    """The head CT as SimpleITK writes it."""
    path = bench.scratch / "head-ct.nii.gz"
    if not path.exists():
        files = sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(bench.data / "head/ct"))
        sitk.WriteImage(sitk.ReadImage(files, sitk.sitkInt16), path, True)
    return path


def as_plain_dicom(bench: Bench) -> Path:
    """The head CT's files, uncompressed."""
    folder = bench.scratch / "head-ct-plain"
    if not folder.exists():
        folder.mkdir()
        for file in (bench.data / "head/ct").iterdir():
            dataset = pydicom.dcmread(file)
            dataset.decompress(generate_instance_uid=False)
            dataset.save_as(folder / file.name)
    return folder


def reading(
    bench: Bench, job: str, path: Path, libraries: list[str], ratio: float
) -> Iterator[Row]:
    """Our time beside each library's, and our peak memory against the voxels' size."""
    peers = [partial(peer_seconds, bench, library, path) for library in libraries]
    ours, *theirs = bench.in_turn(partial(our_seconds, bench, path), *peers)
    for library, seconds in zip(libraries, theirs, strict=True):
        yield Row(f"read the head CT as {job}", ours, "s", library, seconds, at_least=ratio)
    run = bench.example("time_formats", path)
    limit = 1.5 * run.json()["bytes"] / 1e6 + 100
    yield Row(f"peak memory reading it as {job}", run.peak_mb, "MB", limit=limit)


def case_read_nifti(bench: Bench) -> Iterator[Row]:
    """Reading .nii.gz."""
    yield from reading(bench, ".nii.gz", as_nifti(bench), LIBRARIES, 1.0)


def case_read_frames(bench: Bench) -> Iterator[Row]:
    """Reading every frame of a time series in .nii.gz."""
    path = bench.scratch / "series.nii.gz"
    values = np.random.default_rng(1).integers(0, 3000, (64, 64, 32, 300), dtype=np.int16)
    nibabel.save(nibabel.Nifti1Image(values, np.eye(4)), path)
    peer = partial(peer_seconds, bench, "nibabel", path)
    ours, theirs = bench.in_turn(partial(our_seconds, bench, path), peer)
    yield Row("read 300 frames of .nii.gz", ours, "s", "nibabel", theirs, at_least=0.5)


def case_read_dicom(bench: Bench) -> Iterator[Row]:
    """Reading a DICOM series, plain and in lossless JPEG."""
    yield from reading(bench, "plain DICOM", as_plain_dicom(bench), ["SimpleITK"], 1.5)
    yield from reading(bench, "JPEG DICOM", bench.data / "head/ct", ["SimpleITK"], 1.5)


def case_write_nifti(bench: Bench) -> Iterator[Row]:
    """Writing .nii.gz, each library at its own default level."""
    source = as_nifti(bench)
    files = {name: bench.scratch / f"by-{name}.nii.gz" for name in ["voxfuse", *LIBRARIES]}
    peers = [partial(peer_seconds, bench, library, source, files[library]) for library in LIBRARIES]
    ours, *theirs = bench.in_turn(partial(our_seconds, bench, source, files["voxfuse"]), *peers)
    sizes = {name: file.stat().st_size / 1e6 for name, file in files.items()}
    for library, seconds in zip(LIBRARIES, theirs, strict=True):
        yield Row("write the head CT as .nii.gz", ours, "s", library, seconds, at_least=2.0)
        yield Row(
            "size of that file", sizes["voxfuse"], "MB", library, sizes[library], at_most=1.15
        )
