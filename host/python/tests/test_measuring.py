"""Regions and rulers in a scene."""

from pathlib import Path

import numpy as np
import pytest
import voxfuse as vf


def test_a_region_is_grown_corrected_measured_and_kept():
    values = np.random.default_rng(0).uniform(0.5, 1, (20, 20, 20)).astype(np.float32)
    values[5:10, 5:10, 5:10] += 9
    pet = vf.Volume(values, affine=np.diag([4.0, 4, 4, 1]))
    scene = vf.scene(vf.Source(pet, unit="SUV"))
    assert scene.add_region("lesion", grow=(28, 28, 28), threshold="40%") == "lesion"
    scene.paint("lesion", [(20, 20, 20)], 1, erase=True)
    inside = values > 5
    inside[5, 5, 5] = False

    [row] = scene.measure("table.csv")
    assert row["volume_ml"] == pytest.approx(124 * 0.064)
    assert row["sd"] == pytest.approx(values[inside].std(), rel=1e-5)
    assert row["tlg"] == pytest.approx(values[inside].sum() * 0.064, rel=1e-5)
    assert 9.5 < row["peak"] < row["max"]
    assert Path("table.csv").read_text().splitlines()[1].startswith("lesion,")
    assert np.array_equal(scene.mask().array, inside)
    assert vf.info(pet, mask=scene.mask("lesion"))["regions"][0]["mean"] == row["mean"]

    scene.add_ruler((0, 28, 28), (76, 28, 28))
    samples = scene.profiles("profile.pdf")
    assert [it["value"] for it in samples[::2]] == pytest.approx(values[7, 7], rel=1e-5)
    scene.save("scene.toml")
    assert vf.Scene.load("scene.toml").measure() == [row]

    with pytest.raises(vf.UsageError, match="is taken"):
        scene.add_region("lesion", sphere=((0, 0, 0), 5))
    with pytest.raises(vf.UsageError, match="4D series"):
        scene.time_curves()
