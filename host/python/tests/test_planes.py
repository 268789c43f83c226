"""Oblique slices, layouts and alignment, against SciPy and SimpleITK and beside the commands."""

from pathlib import Path

import numpy as np
import pytest
import voxfuse as vf
from conftest import centred, command, command_json


@pytest.fixture
def scene():
    noise = np.random.default_rng(19).random((2, 12, 14, 16), np.float32)
    for name, array in zip("ab", noise, strict=True):
        vf.write(f"{name}.nii", vf.Volume(array, affine=centred(array.shape, (4, 4, 4))))
    made = vf.scene("a.nii", "b.nii", strategy="maximum")
    made.save("scene.toml")
    return made


def test_a_layout_and_an_oblique_slice_are_those_of_the_command(scene):
    tiles = "axial:a,coronal:b:inverse/sagittal,stack"
    scene.render(layout=tiles, crosshair=(1, 2, -3), turn=(-20, 0, 10)).save("ours.svg")
    place = ["--crosshair", "1,2,-3", "--turn", "-20,0,10"]
    command("render", "scene.toml", "--layout", tiles, *place, "-o", "theirs.svg")
    assert Path("ours.svg").read_text() == Path("theirs.svg").read_text()
    assert ", 20°<" in Path("ours.svg").read_text()

    scene.render(normal=(-1, 2, 3), size=64).save("ours.png")
    command("render", "scene.toml", "--normal", "-1,2,3", "--size", "64", "-o", "theirs.png")
    assert Path("ours.png").read_bytes() == Path("theirs.png").read_bytes()


def test_landmarks_are_fitted_as_scipy_does_and_the_transform_is_read_by_itk(scene):
    rotation = pytest.importorskip("scipy.spatial.transform").Rotation
    sitk = pytest.importorskip("SimpleITK")
    random = np.random.default_rng(7)
    moving = random.uniform(-20, 20, (6, 3))
    fixed = rotation.from_rotvec([0.3, -0.5, 0.2]).apply(moving) + random.normal(5, 1, (6, 3))
    best = rotation.align_vectors(fixed - fixed.mean(0), moving - moving.mean(0))[0]
    expected = best.apply(moving - moving.mean(0)) + fixed.mean(0)

    done = scene.align("b", landmarks=(fixed, moving))
    assert np.allclose(done.transform.move_points(moving), expected, atol=1e-4)
    assert np.allclose(done.residuals, np.linalg.norm(expected - fixed, axis=1), atol=1e-4)
    assert np.allclose(scene.volume("b").affine, done.transform.matrix @ vf.read("b.nii").affine)

    scene.align("b", turn=(0, 0, 40), shift=(9, 0, 0))
    scene.save("nudged.toml")
    report = command_json("align", "nudged.toml", "b", "--fit", "--transform", "b.tfm")
    assert np.allclose(report["rotate_deg"], best.as_euler("xyz", degrees=True), atol=1e-4)
    lps = np.array([-1, -1, 1])
    back = sitk.ReadTransform("b.tfm").TransformPoint((expected[0] * lps).tolist())
    assert np.allclose(back * lps, moving[0], atol=1e-4)
