# --- voxfuse ---
# id = "my-plugin"
# kind = "filter"
# title = "My plugin"
# summary = "Scales a scan so that its mean, in a region if one is given, has a chosen value."
# params.target = { default = 1.0, help = "What the mean becomes" }
# params.region = { type = "volume", help = "Take the mean where this is above 0" }
# ---
from typing import Any


def filter(job: Any) -> Any:
    """Returns an array, or a dict that says more. With an `affine` it may have any shape."""
    values, counted = job.input.value, job.input.present
    if "region" in job.volumes:
        counted = counted & (job.volumes["region"].value > 0)
    mean = values[counted].mean(dtype=float) if counted.any() else 0.0
    if mean <= 0:
        return {"doubts": ["there is no mean above 0, so nothing was scaled"]}
    scaled = values * (job.params.target / mean)
    return {"values": scaled, "unit": "", "measurements": {"mean": mean}}
