"""Small scans of our own making, and the command that is installed beside the package."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import voxfuse as vf

HERE = Path(__file__).parent


@pytest.fixture(autouse=True)
def apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("VOXFUSE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("VOXFUSE_PLUGIN_PATH", "")
    monkeypatch.delenv("VOXFUSE_PYTHON", raising=False)


def document(name):
    """A file of the docs: copied beside the tests, or else in the checkout."""
    places = [HERE.parent, *(HERE.parents[2] / it for it in ("", "docs") if len(HERE.parents) > 2)]
    return next(place / name for place in places if (place / name).exists())


def command(*arguments, code=0):
    done = subprocess.run(
        [sys.executable, "-m", "voxfuse", *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == code, done.stderr
    return done.stdout if code == 0 else done.stderr


def command_json(*arguments):
    return json.loads(command(*arguments, "--json"))


def tones(array):
    array = np.asarray(array, np.float64)
    return (array - np.nanmin(array)) / (np.nanmax(array) - np.nanmin(array))


def world(shape, affine):
    """The position of each voxel, as [k, j, i, RAS]."""
    k, j, i = np.indices(shape)
    return np.stack([i, j, k], axis=-1) @ affine[:3, :3].T + affine[:3, 3]


def centred(shape, spacing):
    affine = np.diag([*spacing, 1.0])
    affine[:3, 3] = -(np.array(shape[::-1]) - 1) / 2 * spacing
    return affine


def blobs(points):
    """A smooth object with no symmetry."""
    parts = [((0, 0, 0), 14, 1), ((12, 4, 0), 5, 2), ((-6, 10, 8), 4, 3), ((0, -10, -6), 6, -1)]
    return sum(
        height * np.exp(-np.sum((points - centre) ** 2, axis=-1) / (2 * width**2))
        for centre, width, height in parts
    ).astype(np.float32)


@pytest.fixture
def pair():
    """Two noisy arrays of one shape."""
    random = np.random.default_rng(1)
    return [random.random((12, 14, 16), np.float32) * scale for scale in (100, 7)]


@pytest.fixture
def scans():
    """A CT of a skull and an MRI on a coarser grid, in memory and as ct.nii and mr.nii."""
    affine = centred((24, 28, 32), (2, 2, 2.5))
    radius = np.linalg.norm(world((24, 28, 32), affine), axis=-1)
    values = np.interp(radius, [14, 16, 19, 21, 23, 25], [40, 1000, 1000, 30, 30, -1000])
    ct = vf.Volume(values.astype(np.int16), affine, name="ct")
    affine = centred((20, 22, 24), (3, 3, 3.5))
    mr = vf.Volume(100 * np.abs(blobs(world((20, 22, 24), affine))), affine, name="mr")
    vf.write("ct.nii", ct)
    vf.write("mr.nii", mr)
    return ct, mr
