# --- voxfuse ---
# kind = "metric"
# title = "Correlation"
# summary = "The mean of Pearson's r between the fusion and each source."
# better = "higher"
# ---
from typing import Any

import numpy as np


def score(job: Any) -> Any:
    fused, *sources = (image.tone[job.counted] for image in (job.fused, *job.sources))
    if fused.size == 0 or any(np.ptp(tones) == 0 for tones in (fused, *sources)):
        return None  # undefined for a flat image
    return np.mean([np.corrcoef(tones, fused)[0, 1] for tones in sources])
