# --- voxfuse ---
# id = "python-projection"
# kind = "projection"
# title = "Python projection"
# summary = "The brightest sample, dimmed with depth."
# params.fade = { default = 0.5, min = 0, max = 1, help = "How much the far end is dimmed" }
# ---
from typing import Any

import numpy as np


def project(rays: Any) -> Any:
    """Samples are [ray, step], from the eye inwards, and NaN outside the volume."""
    return np.fmax.reduce(rays.samples * (1 - rays.params.fade * rays.depths), axis=1)
