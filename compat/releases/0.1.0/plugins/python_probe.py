# --- voxfuse ---
# summary = "Adds up all that the host tells a Python plugin, so that any change shows."
# sources = ["first", { name = "further", kind = "scalar", repeats = true }]
# neighbourhood = [0, 0, 1]
# params.count = { default = 3 }
# params.flag = { default = true }
# params.side = { choices = ["left", "right"], default = "right" }
# params.tint = { type = "colour", default = [1, 0.5, 0.25] }
# params.weights = { default = [1, 2] }
# params.rows = { fields = { x = {}, y = {} }, default = [[1, 2], [3, 4]] }
# ---
from typing import Any

import numpy as np


def prepare(job: Any) -> dict[str, Any]:
    first = job.sources[0]
    stats = first.stats
    job.log(f"{first.name} {first.kind} {first.modality} {first.unit} {len(first.segments)}")
    numbers = [
        (stats.max - stats.min) / stats.sd + stats.mean / stats.sd,
        first.histogram(4, stats.min, stats.max)[1] / stats.count,
        first.tone_at([stats.mean])[0],
        first.colour_at([stats.max]).sum(),
        first.spacing[0] / job.spacing[0],
        len(job.stage),
    ]
    return {"numbers": numbers, "unit": "sum"}


def fuse(block: Any) -> Any:
    block.progress(0.5)
    if block.cancelled:
        block.fail("cancelled")
    first, second = block.sources
    params = block.params
    given = params.count + params.flag + len(params.side)
    listed = np.sum(params.tint) + np.sum(params.weights) + np.sum(params.rows)
    k = block.offset[0] + np.arange(block.shape[0])[:, None, None]
    height = (block.affine[2, 2] * k + block.affine[2, 3]) / block.grid_shape[0]
    beside = np.pad(first.tone, [(0, 0), (0, 0), (1, 0)], mode="edge")[..., :-1]
    forms = first.value / 1000 + beside + second.colour.sum(axis=-1) + second.present
    return forms + height + np.sum(block.prepared) + (given + listed) / 10
