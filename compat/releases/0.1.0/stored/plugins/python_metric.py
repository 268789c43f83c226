# --- voxfuse ---
# id = "python-metric"
# kind = "metric"
# title = "Python metric"
# summary = "Mean difference in tone between the fusion and its sources."
# better = "lower"
# ---
from typing import Any

import numpy as np


def score(job: Any) -> Any:
    """`counted` leaves out what is missing or masked. None means undefined."""
    if not job.counted.any():
        return None
    fused = job.fused.tone[job.counted]
    return np.mean([np.abs(source.tone[job.counted] - fused).mean() for source in job.sources])
