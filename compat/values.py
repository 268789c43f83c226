"""What is kept of a case's output, and when a later output counts as the same."""

import json
import math
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from PIL import Image, ImageSequence

# Numbers may differ by what another order of summing in 32 bits gives.
RELATIVE_TOLERANCE = 1e-4
ABSOLUTE_TOLERANCE = 1e-5

# Pictures may differ by an adapter's rounding, in levels of 255: a little everywhere, or much in
# the few pixels where a ray only just meets an edge.
MEAN_LEVELS = 0.25
VISIBLE_LEVELS = 8
VISIBLE_SHARE = 0.003

PICTURES = {".png", ".gif"}
# A volume is kept as the means of blocks, to which every voxel adds, and as some voxels themselves.
BLOCKS_ALONG_AXIS = 3
SAMPLES = 40
DIGITS = 7

# These describe a run and not its result, or are wording.
PASSING_KEYS = {"voxfuse", "seconds", "path", "file", "origin", "notes", "warnings", "undefined"}
# An input was named after its file, which may name a patient. Its hash is held.
PASSING_KEYS |= {"inputs.name"}


def rounded(numbers: Any) -> list[float]:
    return [float(f"{number:.{DIGITS}g}") for number in np.ravel(numbers)]


def block_means(voxels: Any) -> list[float]:
    blocks = [np.nan_to_num(voxels)]
    for axis in range(3):
        count = min(BLOCKS_ALONG_AXIS, voxels.shape[axis])
        blocks = [part for block in blocks for part in np.array_split(block, count, axis)]
    return rounded([block.mean(dtype=float) for block in blocks])


def volume_summary(path: Path) -> dict[str, Any]:
    image: Any = nibabel.load(path)
    voxels = np.atleast_3d(image.dataobj)
    summary: dict[str, Any] = {"shape": list(voxels.shape), "affine": rounded(image.affine[:3])}
    if voxels.dtype.names:
        # Colours have 8 bits, so that rounding alone can move any one voxel by a whole level.
        return summary | {channel: block_means(voxels[channel]) for channel in voxels.dtype.names}
    present = voxels[~np.isnan(voxels)]
    # Multiples of the golden ratio spread evenly and fall in step with no row or slice.
    places = (np.arange(SAMPLES) * (math.sqrt(5) - 1) / 2 % 1 * present.size).astype(int)
    return summary | {
        "missing": voxels.size - present.size,
        "range": rounded([present.min(), present.max()]),
        "block_means": block_means(voxels),
        "samples": rounded(present[places]),
    }


def without(keys: Collection[str], value: Any, parent: str = "") -> Any:
    """Leaves out `keys` at any depth. `parent.key` is that key only right under that parent."""
    if isinstance(value, dict):
        return {
            key: without(keys, inner, key)
            for key, inner in value.items()
            if key not in keys and f"{parent}.{key}" not in keys
        }
    if isinstance(value, list):
        return [without(keys, inner, parent) for inner in value]
    return value


def numbers_of(output: Path) -> Any:
    if output.suffix == ".json":
        return json.loads(output.read_text())
    return volume_summary(output)


def kept_name(output: Path) -> str:
    return output.name if output.suffix in PICTURES else f"{output.name.split('.')[0]}.json"


def keep(output: Path, folder: Path, ignored_keys: Collection[str]) -> None:
    kept = folder / kept_name(output)
    if output.suffix in PICTURES:
        shutil.copy(output, kept)
        return
    numbers = without({*PASSING_KEYS, *ignored_keys}, numbers_of(output))
    kept.write_text(json.dumps(numbers, separators=(",", ":")) + "\n")


def differences(output: Path, folder: Path) -> list[str]:
    """How an output differs from the one that was kept in `folder`."""
    kept = folder / kept_name(output)
    if output.suffix in PICTURES:
        return picture_differences(output, kept)
    return list(json_differences(numbers_of(output), json.loads(kept.read_text()), ""))


def json_differences(found: Any, expected: Any, place: str) -> Iterator[str]:
    """An object may have gained keys. All else has to be as it was."""
    if isinstance(expected, dict) and isinstance(found, dict):
        for key, inner in expected.items():
            if key in found:
                yield from json_differences(found[key], inner, f"{place}.{key}")
            else:
                yield f"{place}.{key} is gone"
    elif isinstance(expected, list) and isinstance(found, list):
        if len(found) != len(expected):
            yield f"{place} has {len(found)} entries, not {len(expected)}"
            return
        for index, inner in enumerate(expected):
            yield from json_differences(found[index], inner, f"{place}[{index}]")
    elif isinstance(expected, float) and isinstance(found, int | float):
        if not math.isclose(
            found, expected, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE
        ):
            yield f"{place} is {found}, not {expected}"
    elif found != expected:
        yield f"{place} is {found!r}, not {expected!r}"


def frames(path: Path) -> Any:
    with Image.open(path) as picture:
        return np.array([frame.convert("RGBA") for frame in ImageSequence.Iterator(picture)], float)


def picture_differences(output: Path, kept: Path) -> list[str]:
    found = frames(output)
    expected = frames(kept)
    if found.shape != expected.shape:
        return [f"frames, rows and columns are {found.shape[:3]}, not {expected.shape[:3]}"]
    levels = np.abs(found - expected).max(axis=-1)
    visible_share = (levels > VISIBLE_LEVELS).mean()
    if levels.mean() <= MEAN_LEVELS and visible_share <= VISIBLE_SHARE:
        return []
    return [
        f"{output} differs from {kept} by {levels.mean():.2f} levels on average, "
        f"and by over {VISIBLE_LEVELS} in {visible_share:.1%} of its pixels"
    ]
