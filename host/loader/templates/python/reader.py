# --- voxfuse ---
# id = "my-plugin"
# kind = "reader"
# title = "My plugin"
# summary = "Reads text: the voxels along i, j and k, their size in mm, and then the values."
# extensions = ["lab"]
# ---
from pathlib import Path
from typing import Any

import numpy as np


def read(job: Any) -> Any:
    """Arrays are [k, j, i]. The affine leads from (i, j, k, 1) to RAS millimetres."""
    try:
        columns, rows, slices, size, *values = Path(job.path).read_text().split()
        volume = np.array(values, np.float32).reshape(int(slices), int(rows), int(columns))
        return {"values": volume, "affine": np.diag([float(size)] * 3 + [1.0])}
    except ValueError:
        job.fail("the file is damaged or incomplete")
