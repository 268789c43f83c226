"""The Python package: its import, what a call adds, its copies, and a whole fusion."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import ROOT, Bench, Row

IMPORT = """
import time, numpy
start = time.perf_counter()
import voxfuse
print(time.perf_counter() - start)
"""

OVERHEAD = """
import json, statistics, timeit, numpy as np, voxfuse as vf
a, b = np.random.default_rng(0).random((2, 256, 256), np.float32)
def glow(a, b, threshold=0.3):
    return a + (1 - a) * np.clip(b - threshold, 0, None)
def median(work):
    return statistics.median(timeit.repeat(work, number=1, repeat=300))
through = median(lambda: vf.fuse([a, b], glow).array)
built_in = median(lambda: vf.fuse([a, b], "maximum").array)
print(json.dumps([through - median(lambda: glow(a, b)), through - built_in]))
"""

# The peak of resident memory only rises, so each step's rise is what it has copied.
COPIES = """
import json, resource, sys, numpy as np, voxfuse as vf
def peak():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
vf.fuse([np.eye(9), np.eye(9)], "maximum")
values = np.ones((256, 512, 512), ">f4", order="F")
values[0] = 0
start = peak()
volume = vf.Volume(values)
taken = peak()
fused = vf.fuse([volume, volume], "maximum")
made = peak()
assert np.asarray(fused).max() == 1
print(json.dumps([(taken - start) / values.nbytes, (peak() - made) / values.nbytes]))
"""

# Each gives the greater of the two scans' tones on the CT's grid, and prints its time and mean.
OURS = """
import json, sys, time, numpy as np, voxfuse as vf
start = time.perf_counter()
fused = vf.fuse(sys.argv[1:], "maximum").array
print(json.dumps([time.perf_counter() - start, float(np.nanmean(fused[::4], dtype="f8"))]))
"""

THEIRS = """
import json, sys, time, numpy as np, SimpleITK as sitk
start = time.perf_counter()
ct = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(sys.argv[1]), sitk.sitkFloat32)
mr = sitk.ReadImage(sys.argv[2], sitk.sitkFloat32)
def tones(image, whole):
    low, high = sitk.MinimumMaximum(whole)
    return (sitk.GetArrayViewFromImage(image) - np.float32(low)) / np.float32(high - low)
moved = sitk.Resample(mr, ct, sitk.Transform(), sitk.sitkLinear, float("nan"))
fused = np.fmax(tones(ct, ct), tones(moved, mr))
print(json.dumps([time.perf_counter() - start, float(np.nanmean(fused[::4], dtype="f8"))]))
"""


def python(bench: Bench, script: str, *arguments: Path) -> str:
    """What a script prints that can import the package, with the module of this build."""
    package = bench.scratch / "python/voxfuse"
    if not package.exists():
        shutil.copytree(
            ROOT / "host/python/voxfuse", package, ignore=shutil.ignore_patterns("*.so")
        )
        shutil.copy(
            next(bench.build.glob("libvoxfuse_python.[sd][oy]*")), package / "_core.abi3.so"
        )
        bench.run(sys.executable, "-m", "compileall", "-q", package)
    path = f"import sys; sys.path.insert(0, {str(package.parent)!r})"
    return bench.run(sys.executable, "-c", path + script, *arguments).stdout


def case_import(bench: Bench) -> Iterator[Row]:
    """The import, after NumPy's."""
    (seconds,) = bench.in_turn(lambda: float(python(bench, IMPORT)), times=3)
    yield Row("import voxfuse, beyond NumPy", seconds, "s", limit=0.1)


def case_overhead(bench: Bench) -> Iterator[Row]:
    """From two arrays to the result's array, less the function's own time or a built-in call's."""
    whole, beyond = json.loads(python(bench, OVERHEAD))
    yield Row("a function on a 256² pair: added to its own time", 1000 * whole, "ms", limit=2)
    yield Row("the same, added to a call of a built-in strategy", 1000 * beyond, "ms", limit=2)


def case_copies(bench: Bench) -> Iterator[Row]:
    """The memory taken by an array in the other layout and byte order, and by a result's array."""
    taken, given = json.loads(python(bench, COPIES))
    yield Row("copies of an input", taken, "", limit=1.05)
    yield Row("copies of a result", given, "", limit=0.05)


def case_head(bench: Bench) -> Iterator[Row]:
    """Reading the head's DICOM CT and its MRI, resampling the MRI and fusing, without imports."""
    scans = (bench.data / "head/ct", bench.data / "head/mri_aligned.nii.gz")
    means = {}

    def measure(script: str) -> float:
        seconds, means[script] = json.loads(python(bench, script, *scans))
        return float(seconds)

    ours, theirs = bench.in_turn(lambda: measure(OURS), lambda: measure(THEIRS))
    if abs(means[OURS] / means[THEIRS] - 1) > 0.01:
        raise RuntimeError(f"the two fusions differ: their means are {list(means.values())}")
    job = "read, resample and fuse the head pair"
    yield Row(job, ours, "s", "SimpleITK and NumPy", theirs, at_least=4)
