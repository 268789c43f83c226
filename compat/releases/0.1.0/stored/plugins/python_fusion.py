# --- voxfuse ---
# id = "python-fusion"
# kind = "fusion"
# title = "Python fusion"
# summary = "Lightens the first source by the second."
# sources = ["base", "light"]
# params.gain = { default = 1.0, min = 0, max = 1, help = "Strength of the light" }
# ---
from typing import Any

import numpy as np


def fuse(block: Any) -> Any:
    """Arrays are [k, j, i], and NaN where a source is missing."""
    base, light = block.sources  # each has .value, .tone, .colour and .present
    return 1 - (1 - base.tone) * (1 - block.params.gain * np.fmax(light.tone, 0))
