"""What plugins cost: the library boundary, a whole fusion, the Python worker and a WGSL edit."""

from __future__ import annotations

import math
import os
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import SimpleITK as sitk
from harness import Bench, Row

PYTHON_AVERAGE = """\
# --- voxfuse ---
# sources = ["a", "b"]
# ---
import numpy as np

def fuse(block):
    a, b = (source.tone for source in block.sources)
    return np.where(np.isnan(b), a, 0.5 * (a + b))
"""

WGSL_BLEND = """\
// --- voxfuse ---
// sources = ["a", "b"]
// transparent_with_sources = true
// ---
fn fuse(s: Sources, at: Place) -> vec4f {
    return mix(s[0].colour, s[1].colour, 0.5);
}
"""


def head_pair(bench: Bench) -> tuple[Path, Path]:
    """The CT and the MRI, which is on a coarser, oblique grid."""
    return bench.data / "head/ct", bench.data / "head/mri_aligned.nii.gz"


def costs(bench: Bench, rounds: int, *ids: str) -> Any:
    """The median seconds of fusing the pair in memory with each id, which must all agree."""
    folder = bench.scratch / "plugin-costs"
    shutil.copytree(bench.build / "plugins", folder, dirs_exist_ok=True)
    (folder / "python_average.py").write_text(PYTHON_AVERAGE)
    os.environ.setdefault("VOXFUSE_PYTHON", sys.executable)
    figures = bench.example("plugin_costs", *head_pair(bench), folder, str(rounds), *ids).json()
    if not all(math.isclose(mean, figures["means"][0], rel_tol=1e-4) for mean in figures["means"]):
        raise RuntimeError(f"{ids} give different results: {figures['means']}")
    return figures


def case_boundary(bench: Bench) -> Iterator[Row]:
    """The same code from a library file and linked in."""
    dynamic, direct = costs(bench, 7 * bench.repeats, "weighted-average", "direct")["seconds"]
    yield Row("Fusion from a Rust library", dynamic, "s", "called directly", direct, at_most=1.05)


def case_weighted_average(bench: Bench) -> Iterator[Row]:
    """Ranges, resampling and averaging, from scans in memory to the result in memory."""
    ct_path, mri_path = head_pair(bench)
    ct = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(ct_path)))
    mri = sitk.ReadImage(str(mri_path))
    figures: dict[str, Any] = {}

    def ours() -> float:
        figures.update(costs(bench, 3, "weighted-average"))
        return float(figures["seconds"][0])

    def peer() -> float:
        start = time.perf_counter()
        moved = sitk.Resample(mri, ct, sitk.Transform(), sitk.sitkLinear, np.nan, sitk.sitkFloat32)
        tones = []
        for image, own in ((ct, ct), (moved, mri)):
            values = sitk.GetArrayViewFromImage(own)
            low, high = float(values.min()), float(values.max())
            tone = np.subtract(sitk.GetArrayViewFromImage(image), low, dtype=np.float32)
            tone *= 1 / (high - low)
            tones.append(tone)
        a, fused = tones
        np.copyto(fused, a, where=np.isnan(fused))
        fused += a
        fused *= 0.5
        taken = time.perf_counter() - start
        if not math.isclose(fused.mean(dtype=np.float64), figures["means"][0], rel_tol=1e-3):
            raise RuntimeError("SimpleITK gives another result")
        return taken

    seconds, theirs = bench.in_turn(ours, peer)
    job = "`weighted-average` of the head pair"
    yield Row(f"{job}, with resampling", seconds, "s", "SimpleITK and NumPy", theirs, at_least=3)
    output = bench.scratch / "average.nii"
    peak = bench.voxfuse("fuse", ct_path, mri_path, "-s", "weighted-average", "-o", output).peak_mb
    yield Row(f"{job}, peak of `fuse`", peak, "MB", limit=figures["data_mb"] + 200)


def case_python(bench: Bench) -> Iterator[Row]:
    """The same average in NumPy, by a worker that is already running."""
    python, rust = costs(bench, 2 * bench.repeats, "python-average", "weighted-average")["seconds"]
    yield Row("A warm Python plugin on the head pair, over Rust", python - rust, "s", limit=0.5)


def case_wgsl_edit(bench: Bench) -> Iterator[Row]:
    """From saving the file to the new pixels, in a running host."""
    path = bench.scratch / "edit.wgsl"
    path.write_text(WGSL_BLEND)
    figures = bench.example("plugin_costs", *head_pair(bench), "edit", path).json()
    yield Row("A WGSL edit, to a fused slice of the head pair", figures["slice"], "s", limit=1)
    yield Row("A WGSL edit, to a 512² rendering, sample stage", figures["picture"], "s", limit=1)
    yield Row("That rendering again, with no shader to compile", figures["unedited"], "s")
