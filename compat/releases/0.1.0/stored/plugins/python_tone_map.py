# --- voxfuse ---
# id = "python-tone-map"
# kind = "tone-map"
# title = "Python tone map"
# summary = "A power curve from the least value to the greatest."
# params.gamma = { default = 0.5, min = 0.1, max = 10, help = "Below 1 brightens" }
# ---
from typing import Any

import numpy as np


def curve(job: Any) -> dict[str, Any]:
    """The tones are spread from `min` to `max`."""
    stats = job.sources[0].stats
    low, high = (stats.min, stats.max) if stats.count else (0, 1)
    return {"min": low, "max": high, "tones": np.linspace(0, 1, 1025) ** job.params.gamma}
