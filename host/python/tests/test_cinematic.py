"""Cinematic quality, beside the command."""

from pathlib import Path

import numpy as np
import pytest
import voxfuse as vf
from conftest import centred, command


def test_cinematic_settings_are_those_of_the_command():
    noise = np.random.default_rng(20).random((12, 14, 16), np.float32)
    vf.write("a.nii", vf.Volume(noise, affine=centred(noise.shape, (4, 4, 4))))
    settings = {"environment": "soft", "samples": 2}
    vf.render("a.nii", size=32, quality="cinematic", cinematic=settings).save("ours.png")
    flags = ["--size", "32", "--environment", "soft", "--samples", "2"]
    command("render", "a.nii", *flags, "-o", "theirs.png")
    assert Path("ours.png").read_bytes() == Path("theirs.png").read_bytes()
    with pytest.raises(vf.UsageError, match="bounces"):
        vf.render("a.nii", cinematic={"bounces": 99})
