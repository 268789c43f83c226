# --- voxfuse ---
# id = "python-transfer"
# kind = "transfer"
# title = "Python transfer"
# summary = "Amber, from transparent at the least value to opaque at the greatest."
# params.opacity = { default = 0.5, min = 0, max = 1, help = "Of 1 mm at the greatest value" }
# ---
from typing import Any

import numpy as np


def design(job: Any) -> dict[str, Any]:
    """Each layer is a row of red, green, blue and opacity, spread from `min` to `max`."""
    stats = job.sources[0].stats
    low, high = (stats.min, stats.max) if stats.count else (0, 1)
    amber = np.array([[1, 0.75, 0.25, 0], [1, 0.75, 0.25, job.params.opacity]])
    return {"min": low, "max": high, "layers": {"amber": amber}}
