# --- voxfuse ---
# title = "Local contrast"
# summary = "Weights each source by how much it varies nearby."
# sources = ["first", "second"]
# params.radius = { default = 2.0, min = 0, max = 10, unit = "mm", help = "How far to look" }
# ---
from typing import Any

import numpy as np


def radii(job: Any) -> list[int]:
    return [round(job.params.radius / step) for step in job.spacing]


def prepare(job: Any) -> dict[str, Any]:
    """Blocks will come with this margin, so that the result has no seams."""
    return {"neighbourhood": radii(job), "range": (0, 1)}


def local_range(tone: Any, reach: list[int]) -> Any:
    """The greatest tone less the least, in a box around each voxel; NaN is passed over."""
    low = high = tone
    for axis, radius in enumerate(reach):
        count = tone.shape[axis]
        near = [np.clip(np.arange(count) + n, 0, count - 1) for n in range(-radius, radius + 1)]
        low = np.fmin.reduce([low.take(indices, axis) for indices in near])
        high = np.fmax.reduce([high.take(indices, axis) for indices in near])
    return high - low


def fuse(block: Any) -> Any:
    weighted = total = np.zeros(block.shape, np.float32)
    for source in block.sources:
        weight = np.where(source.present, local_range(source.tone, radii(block)) + 1e-3, 0)
        weighted = weighted + weight * np.nan_to_num(source.tone)
        total = total + weight
    return weighted / np.where(total > 0, total, np.nan)
