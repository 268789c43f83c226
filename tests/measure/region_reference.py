"""Checks `info --mask` and `measure` against NumPy, SciPy and closed forms.

Usage: region_reference.py VOXFUSE CHECK [PATH], in an empty folder.
"""

import csv
import json
import subprocess
import sys
from pathlib import Path

import nibabel
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.spatial.transform import Rotation

PEAK_RADIUS = (3000 / (4 * np.pi)) ** (1 / 3)
IN_SUV = ("--input", "1:unit=SUV")


def voxfuse(*words, code=0):
    done = subprocess.run([sys.argv[1], *map(str, words)], capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return json.loads(done.stdout) if "--json" in words and code == 0 else done.stderr


def listed(*numbers):
    return ",".join(map(str, np.hstack(numbers)))


def centred(shape, spacing, degrees=(0, 0, 0)):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix() * spacing
    affine[:3, 3] = -affine[:3, :3] @ (np.array(shape) - 1) / 2
    return affine.astype(np.float32).astype(float)


def world(shape, affine):
    return nibabel.affines.apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))


def save(name, values, affine):
    nibabel.save(nibabel.Nifti1Image(values, affine), name)


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def sphere_means(values, affine, parts=20):
    """Around each voxel, by counting the points of a fine lattice that lie in the sphere."""
    axes = affine[:3, :3]
    reach = np.ceil(PEAK_RADIUS * np.linalg.norm(np.linalg.inv(axes), axis=1)).astype(int)
    sides = 2 * reach + 1
    points = (np.moveaxis(np.indices(sides * parts), 0, -1) + 0.5) / parts - sides / 2
    inside = np.linalg.norm(points @ axes.T, axis=-1) <= PEAK_RADIUS
    weights = inside.reshape(sides[0], parts, sides[1], parts, sides[2], parts).mean((1, 3, 5))
    sums = ndimage.correlate(np.nan_to_num(values), weights, mode="constant")
    covered = ndimage.correlate(np.isfinite(values) * 1.0, weights, mode="constant")
    return np.where(np.isfinite(values), sums / np.maximum(covered, 1e-12), np.nan)


def assert_statistics(found, values, inside, affine, means):
    volume = inside.sum() * abs(np.linalg.det(affine[:3, :3])) / 1000
    chosen = values[inside]
    expected = {"voxels": inside.sum(), "volume_ml": volume, "tlg": np.nanmean(chosen) * volume}
    for key, of in [("mean", np.nanmean), ("sd", np.nanstd), ("median", np.nanmedian)]:
        expected[key] = of(chosen)
    expected |= {"min": np.nanmin(chosen), "max": np.nanmax(chosen)}
    for key, value in expected.items():
        assert_allclose(found[key], value, rtol=1e-6, err_msg=key)
    assert_allclose(found["peak"], np.nanmax(means[inside]), rtol=1e-3)


def noisy_pet(shape, affine):
    """Two lesions on a noisy ground, with missing voxels in and around them."""
    random = np.random.default_rng(1)
    points = world(shape, affine)
    values = random.uniform(0.5, 1.5, shape)
    for centre, height in [((-12, 3, 2), 12), ((17, -8, -5), 7)]:
        values += height * np.exp(-np.sum((points - centre) ** 2, -1) / (2 * 6.0**2))
    values[random.random(shape) < 0.03] = np.nan
    save("pet.nii", values.astype(np.float32), affine)
    return values.astype(np.float32).astype(float), points


def masks_on_other_grids():
    shape, mask_shape = (24, 20, 16), (50, 45, 30)
    mask_affine = centred(mask_shape, (1.31, 1.17, 1.73), (-8, 13, 40))
    in_mask = world(mask_shape, mask_affine)
    mask = np.where(np.linalg.norm(in_mask - (-10, 2, 1), axis=-1) < 13, 4, 0).astype(np.uint8)
    mask[in_mask[..., 0] > 11] = 9
    save("mask.nii", mask, mask_affine)
    for spacing, degrees in [
        (4, (0, 0, 0)),
        ((2.7, 3.4, 5), (0, 0, 0)),
        ((-3, 4, 5), (20, -35, 50)),
    ]:
        affine = centred(shape, spacing, degrees)
        values, points = noisy_pet(shape, affine)
        indices = np.rint(nibabel.affines.apply_affine(np.linalg.inv(mask_affine), points))
        ids = ndimage.map_coordinates(mask, np.moveaxis(indices, -1, 0), order=0)
        regions = voxfuse("info", "pet.nii", "--mask", "mask.nii", "--json", *IN_SUV)["regions"]
        rows = voxfuse("measure", "pet.nii", "mask.nii", "--json", *IN_SUV)["regions"]
        means = sphere_means(values, affine)
        for found in regions, rows:
            assert [region["label"] for region in found] == [4, 9]
            for region in found:
                assert_statistics(region, values, ids == region["label"], affine, means)
    plain = voxfuse("info", "pet.nii", "--mask", "mask.nii", "--json")["regions"][0]
    assert "sd" in plain and "peak" not in plain and "tlg" not in plain


def drawn_regions():
    shape = (24, 20, 16)
    affine = centred(shape, (3, 4, 3.5), (20, -35, 50))
    values, points = noisy_pet(shape, affine)
    means = sphere_means(values, affine)
    sphere = np.linalg.norm(points - (15, -6, -4), axis=-1) <= 11
    box = np.all(np.abs(points - (-9, 1, 0)) <= (10, 6, 8), axis=-1)
    shapes = ("--sphere", "15,-6,-4,11", "--box", "-9,1,0,20,12,16")
    for level, lowest in [
        ((), lambda inside: -np.inf),
        (("--threshold", "2.5"), lambda inside: 2.5),
        (("--threshold", "50%"), lambda inside: np.nanmax(values[inside]) / 2),
    ]:
        rows = voxfuse("measure", "pet.nii", *shapes, *level, "--json", *IN_SUV)["regions"]
        for row, inside in zip(rows, [sphere, box], strict=True):
            kept = inside & (values >= lowest(inside)) if level else inside
            assert_statistics(row, values, kept, affine, means)

    parts, _ = ndimage.label(values >= 0.4 * np.nanmax(values))
    lesion = parts == parts.flat[np.nanargmax(values)]
    assert 0 < lesion.sum() < np.count_nonzero(parts), "the other lesion must stay out"
    grown = ("--grow", listed(points[lesion][0]), "--threshold", "40%")
    saved = ("--save-regions", "lesion.nii.gz", "--save-scene", "scene.toml")
    [row] = voxfuse("measure", "pet.nii", *grown, *saved, "--json", *IN_SUV)["regions"]
    assert_statistics(row, values, lesion, affine, means)
    assert_array_equal(nibabel.load("lesion.nii.gz").get_fdata(), lesion)
    for mask in "lesion.nii.gz", "scene.toml":
        [region] = voxfuse("info", "pet.nii", "--mask", mask, "--json", *IN_SUV)["regions"]
        assert_statistics(region, values, lesion, affine, means)

    save("other.nii", np.flip(values).astype(np.float32), affine)
    voxfuse("fuse", "pet.nii", "other.nii", "-s", "maximum", "-o", "fused.nii")
    scoring = ("metrics", "pet.nii", "other.nii", "--fused", "fused.nii", "--json")
    by_scene, by_file = (voxfuse(*scoring, "--mask", it) for it in ["scene.toml", "lesion.nii.gz"])
    assert by_scene["sd"] == by_file["sd"] != voxfuse(*scoring)["sd"]

    name = '=HYPERLINK("a,b")'
    scene = Path("scene.toml").read_text().replace('"region 1"', f"'{name}'")
    erased = points[lesion][-1]
    stroke = f"strokes = [{{ radius_mm = 6, erase = true, points_mm = [[{listed(erased)}]] }}]"
    Path("scene.toml").write_text(scene.replace("\nthreshold =", f"\n{stroke}\nthreshold ="))
    voxfuse("measure", "scene.toml", "-o", "table.csv")
    [row] = rows_of("table.csv")
    assert row["region"] == f"'{name}"
    corrected = lesion & (np.linalg.norm(points - erased, axis=-1) > 6 + 1e-5)
    assert int(row["voxels"]) == corrected.sum() < lesion.sum()
    assert_allclose(float(row["mean"]), values[corrected].mean())


def a_gaussian_lesion():
    """Its volume, mean and peak are integrals that have closed forms."""
    from scipy.special import gammainc

    shape, sigma, height = (61, 51, 41), 9.0, 10.0
    affine = centred(shape, (0.8, 0.9, 1.1), (20, -35, 50))
    values = height * np.exp(-np.sum(world(shape, affine) ** 2, -1) / (2 * sigma**2))
    save("pet.nii", values.astype(np.float32), affine)

    def integral(radius, width=sigma):
        return (2 * np.pi * width**2) ** 1.5 * gammainc(1.5, radius**2 / (2 * width**2))

    grown = ("--grow", "5,-4,3", "--threshold", "40%")
    [row] = voxfuse("measure", "pet.nii", *grown, "--json", *IN_SUV)["regions"]
    radius = sigma * np.sqrt(-2 * np.log(0.4))
    volume = 4 / 3 * np.pi * radius**3
    mean = height * integral(radius) / volume
    variance = height**2 * integral(radius, sigma / np.sqrt(2)) / volume - mean**2
    expected = {"volume_ml": volume / 1000, "mean": mean, "sd": np.sqrt(variance), "min": 4}
    expected |= {"max": height, "tlg": mean * volume / 1000}
    for key, value in expected.items():
        assert_allclose(row[key], value, rtol=5e-3, err_msg=key)
    assert_allclose(row["peak"], height * integral(PEAK_RADIUS) / 1000, rtol=2e-3)


def profiles_and_time_curves():
    """Linear interpolation is exact on a ramp."""
    for name, spacing, degrees, slope in [
        ("a", 2, (0, 0, 0), 3),
        ("b", (3, 2.5, 4), (9, 5, 30), -5),
    ]:
        affine = centred((24, 24, 24), spacing, degrees)
        save(
            f"{name}.nii", (slope * world((24, 24, 24), affine)[..., 0] + 0.25).astype("f4"), affine
        )
    outputs = ("--profile", "profile.csv", "--profile", "profile.svg")
    ruler = ("--ruler", "-12,-9,0,28,21,0")
    report = voxfuse("measure", "a.nii", "b.nii", "-s", "maximum", *ruler, *outputs, "--json")
    assert report["rulers"] == [{"ruler": "ruler 1", "length_mm": 50}]
    rows = rows_of("profile.csv")
    assert list(dict.fromkeys(row["of"] for row in rows)) == ["a", "b", "maximum"]
    for name, slope in [("a", 3), ("b", -5)]:
        own = [row for row in rows if row["of"] == name]
        x = -12 + 0.8 * np.array([float(row["distance_mm"]) for row in own])
        values = np.array([float(row["value"] or "nan") for row in own])
        assert_allclose(x[[0, -1]], [-12, 28])
        assert_allclose(values[x < 20], slope * x[x < 20] + 0.25, atol=1e-3)
        assert name == "b" or np.isnan(values[x > 24.1]).all()
    assert "Distance (mm)" in Path("profile.svg").read_text()

    times = 2.5 * np.arange(6)
    affine = centred((10, 10, 10), 2)
    bolus = world((10, 10, 10), affine)[..., 0, None] + 40 * np.exp(-times / 5) + 0.25
    series = nibabel.Nifti1Image(bolus.astype(np.float32), affine)
    series.header.set_xyzt_units("mm", "sec")
    series.header.set_zooms((2, 2, 2, 2.5))
    nibabel.save(series, "series.nii")
    voxfuse("measure", "series.nii", "--sphere", "2,0,0,5", "--time-curve", "curve.csv")
    curve = np.array([[row["time_s"], row["mean"]] for row in rows_of("curve.csv")], float)
    assert_allclose(curve, np.c_[times, 2.25 + 40 * np.exp(-times / 5)], rtol=1e-6)

    blob = np.exp(-np.sum(world((10, 10, 10), affine) ** 2, -1) / 50)
    save("uptake.nii", (0.01 + blob[..., None] * [0, 2, 8, 5]).astype(np.float32), affine)
    save("signed.nii", (0.01 - 8 * blob).astype(np.float32), affine)
    for name, level, inside in [
        ("uptake.nii", "40%", blob >= 0.4 * blob.max()),
        ("signed.nii", "40%", blob >= 0.4 * blob.max()),
        ("signed.nii", "-3", 0.01 - 8 * blob <= -3),
    ]:
        grown = ("--grow", "1,1,1", "--threshold", level)
        assert voxfuse("measure", name, *grown, "--json")["regions"][0]["voxels"] == inside.sum()
    assert "uphill" in voxfuse("measure", "uptake.nii", "--grow", "7,7,7", "--threshold", "40%")
    assert "no voxel" in voxfuse("measure", "a.nii", "--sphere", "500,0,0,5")

    for words, code, reason in [
        (("--sphere", "0,0,0,5", "--time-curve", "no.csv", "-o", "no2.csv"), 2, "4D series"),
        (("--sphere", "0,0,0,5", "--profile", "no.csv"), 2, "ruler"),
        (("--sphere", "0,0,0,-5"), 2, "radius_mm"),
        (("--grow", "0,0,0", "--threshold", "140%"), 2, "such as 40%"),
        (("--sphere", "0,0,0,5", "--save-regions", "a.nii"), 1, "a.nii"),
        (("--sphere", "0,0,0,5", "--save-regions", "no.dcm"), 1, "DICOM"),
        (("--sphere", "0,0,0,5", "--of", "c"), 1, "no source or fusion"),
        ((), 2, "nothing to measure"),
    ]:
        assert reason in voxfuse("measure", "a.nii", *words, code=code), words
    assert not list(Path().glob("no*"))


def overlapping_regions_as_a_segmentation():
    """They come back whole and in place, even from a scan that the scene has moved."""
    import pydicom

    pet = sys.argv[3]
    centre = np.array(voxfuse("info", pet, "--json")["centroid_ras_mm"])
    for shift in (0, 0, 0), (40, -25, 10):
        spheres = (
            "--sphere",
            listed(centre + shift, 20),
            "--sphere",
            listed(centre + shift + 9, 15),
        )
        moved = ("--input", f"1:translate_mm={listed(shift)}")
        saved = ("--save-regions", f"{shift[0]}.dcm")
        rows = voxfuse("measure", pet, *spheres, *moved, *saved, "--json")["regions"]
        by_info = voxfuse("info", pet, "--suv", "--mask", saved[1], "--json")["regions"]
        by_scene = voxfuse("measure", pet, saved[1], "--json")["regions"]
        for found in by_info, by_scene:
            for region, row in zip(found, rows, strict=True):
                for key in "voxels", "mean", "peak":
                    assert_allclose(region[key], row[key], rtol=1e-6)
        segmentation = pydicom.dcmread(saved[1])
        names = [segment.SegmentLabel for segment in segmentation.SegmentSequence]
        assert names == ["region 1", "region 2"]
        assert segmentation.pixel_array.sum() == sum(row["voxels"] for row in rows)


if __name__ == "__main__":
    globals()[sys.argv[2]]()
