"""The other side of the tests of warps: SimpleITK makes the inputs, and judges the outputs.

Usage: warps.py FOLDER FUNCTION
"""

import json
import os
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import SimpleITK as sitk

LPS = np.array([-1.0, -1.0, 1.0])
FIELD_ENDINGS = ["nii.gz", "nrrd", "nhdr", "mha", "mhd"]


def blank(size, spacing, angles, mirror):
    """An oblique grid around the origin."""
    turn = np.reshape(sitk.Euler3DTransform((0, 0, 0), *angles).GetMatrix(), (3, 3)) * mirror
    image = sitk.Image(size, sitk.sitkFloat32)
    image.SetSpacing(spacing)
    image.SetDirection(turn.ravel())
    image.SetOrigin(-turn @ ((np.array(size) - 1) / 2 * spacing))
    return image


def points_of(image):
    grid = image.GetSize(), image.GetOrigin(), image.GetSpacing(), image.GetDirection()
    return array(sitk.PhysicalPointSource(sitk.sitkVectorFloat64, *grid))


def array(image):
    return sitk.GetArrayFromImage(sitk.ReadImage(image) if isinstance(image, str) else image)


def like(image, values):
    made = sitk.GetImageFromArray(values, isVector=values.ndim > image.GetDimension())
    made.CopyInformation(image)
    return made


def waves(image, phase):
    return like(image, 3 * np.sin(np.roll(points_of(image), 1, -1) / 9 + phase))


def as_transform(field):
    field = sitk.ReadImage(field) if isinstance(field, str) else field
    return sitk.DisplacementFieldTransform(sitk.Cast(field, sitk.sitkVectorFloat64))


def scans():
    fixed = blank((21, 18, 16), (2.0, 2.4, 2.7), (0.3, -0.2, 0.5), [1, -1, 1])
    moving = blank((24, 22, 20), (2.3, 2.1, 2.5), (-0.4, 0.1, 2.0), [1, 1, -1])
    texture = lambda image: np.cos(points_of(image) / [5, 7, 6]).sum(-1).astype("f4")  # noqa: E731
    return like(fixed, texture(fixed)), like(moving, texture(moving))


def affine():
    matrix = [1.05, 0.1, 0, -0.08, 0.95, 0.05, 0.02, 0, 1.1]
    return sitk.AffineTransform(matrix, (2, -1, 1.5), (3, 4, -2))


def spline(fixed):
    made = sitk.BSplineTransformInitializer(fixed, [3, 2, 4])
    made.SetParameters(np.random.default_rng(1).uniform(-4, 4, made.GetNumberOfParameters()))
    return made


def chain():
    """As ANTs leaves it, and then a second field on a coarser grid that covers less."""
    coarse = blank((8, 9, 7), (4.5, 4.0, 5.0), (1.0, 0.4, 0), [1, 1, 1])
    return [affine(), as_transform(waves(scans()[0], 0)), as_transform(waves(coarse, 2))]


def write_elastix(name, spline):
    words = lambda numbers: " ".join(map(str, numbers))  # noqa: E731
    size, origin, spacing, *rows = np.reshape(spline.GetFixedParameters(), (6, 3))
    Path(name).write_text(
        f'(Transform "BSplineTransform")\n(TransformParameters {words(spline.GetParameters())})\n'
        '(InitialTransformParametersFileName "elastix0.txt")\n'
        f"(GridSize {words(size.astype(int))})\n(GridIndex 0 0 0)\n(GridOrigin {words(origin)})\n"
        f"(GridSpacing {words(spacing)})\n(GridDirection {words(np.transpose(rows).ravel())})\n"
    )
    Path("elastix0.txt").write_text(
        f'(Transform "AffineTransform")\n(TransformParameters {words(affine().GetParameters())})\n'
        f"(CenterOfRotationPoint {words(affine().GetCenter())})\n"
    )


def make():
    """Writes the scans, the transforms and the voxels that each case gives, and lists the cases."""
    fixed, moving = scans()
    labels = like(moving, np.digitize(array(moving), [-1, 0, 1]).astype("i2") * 7)
    for name, image in {"fixed": fixed, "moving": moving, "labels": labels}.items():
        sitk.WriteImage(image, f"{name}.nrrd")
    linear, first, second = chain()
    field = first.GetDisplacementField()
    cases = {}
    for ending in FIELD_ENDINGS:
        sitk.WriteImage(field, f"field.{ending}")
        cases[f"--apply field.{ending}"] = first
    sitk.WriteImage(sitk.Cast(second.GetDisplacementField(), sitk.sitkVectorFloat32), "second.nii")
    sitk.WriteTransform(linear, "affine.mat")
    whole = sitk.CompositeTransform([linear, first, second])
    cases["--apply affine.mat --apply field.nii.gz --apply second.nii"] = whole
    bent = sitk.CompositeTransform([linear, spline(fixed)])
    for name, transform in {"whole.h5": whole, "field.tfm": first, "bent.tfm": bent}.items():
        sitk.WriteTransform(transform, name)
        cases[f"--apply {name}"] = transform
    write_elastix("elastix1.txt", spline(fixed))
    cases["--apply elastix1.txt"] = sitk.CompositeTransform([spline(fixed), linear])

    in_ras = nib.load("field.nii.gz")
    in_ras = nib.Nifti1Image(in_ras.get_fdata() * LPS, in_ras.affine)
    in_ras.header.set_intent(1006)
    in_ras.to_filename("ras.nii")
    cases["--apply ras.nii"] = first
    image_of = lambda point: LPS * linear.TransformPoint(LPS * point)  # noqa: E731
    shift = image_of(np.zeros(3))
    columns = [image_of(axis) - shift for axis in np.eye(3)]
    np.savetxt("greedy.mat", nib.affines.from_matvec(np.transpose(columns), shift))
    cases["--apply greedy.mat --matrix greedy --apply field.nii.gz"] = sitk.CompositeTransform(
        [linear, first]
    )

    for number, transform in enumerate(cases.values()):
        expected = sitk.Resample(moving, fixed, transform, sitk.sitkLinear, np.nan)
        sitk.WriteImage(expected, f"expected{number}.nrrd")
    expected = sitk.Resample(labels, fixed, whole, sitk.sitkNearestNeighbor)
    sitk.WriteImage(expected, "expected-labels.nrrd")
    inner = np.random.default_rng(2).uniform(-10, 10, (12, 3))
    both = sitk.CompositeTransform([linear, first])
    for name, points in {"fixed": inner, "moving": [both.TransformPoint(p) for p in inner]}.items():
        np.savetxt(f"{name}.csv", points, delimiter=",", header="l,p,s", comments="")
    print(json.dumps(list(cases)))


def make_deformed():
    """A textured ball, and the same under a known warp, each on a grid of its own."""
    fixed = blank((34, 32, 30), (2.0, 2.1, 2.3), (0.3, -0.2, 0.5), [1, -1, 1])
    moving = blank((36, 36, 34), (2.1, 2.0, 2.2), (-0.4, 0.1, 2.0), [1, 1, 1])
    random = np.random.default_rng(4)
    ripples = random.normal(0, 0.25, (3, 24))

    def ball(points):
        edge = np.clip((28 - np.linalg.norm(points, axis=-1)) / 3, 0, 1)
        return (edge * (15 + np.cos(points @ ripples + np.arange(24)).sum(-1))).astype("f4")

    def warped(points):
        return points + 2 + 2.5 * np.sin(np.roll(points, 1, -1) / 14 + 1)

    sitk.WriteImage(like(fixed, ball(warped(points_of(fixed)))), "fixed.nrrd")
    sitk.WriteImage(like(moving, ball(points_of(moving))), "moving.nrrd")
    inside = np.linalg.norm(points_of(fixed), axis=-1) < 32
    sitk.WriteImage(like(fixed, inside.astype("u1")), "mask.nrrd")
    inner = random.uniform(-13, 9, (30, 3))
    for name, points in {"fixed": inner, "moving": warped(inner)}.items():
        np.savetxt(f"{name}.csv", points, delimiter=",", header="l,p,s", comments="")


def judge_warp():
    fixed, moving = (sitk.ReadImage(f"{name}.nrrd") for name in ("fixed", "moving"))
    theirs = sitk.Resample(moving, fixed, as_transform("warp.nii.gz"), sitk.sitkLinear, np.nan)
    assert_close(array("out.nrrd"), array(theirs), 1e-3)


def make_bad():
    fixed = scans()[0]
    sitk.WriteImage(fixed, "fixed.nrrd")
    sitk.WriteImage(waves(fixed, 0), "field.nii")
    good = nib.load("field.nii")
    vectors = good.get_fdata()
    holed = vectors.copy()
    holed[3, 4, 5, 0, 1] = np.nan
    for name, values, intent, words in [
        ("nan", holed, 1007, ""),
        ("frames", vectors[:, :, :, 0], 0, ""),
        ("fnirt", vectors[:, :, :, 0], 2006, ""),
        ("niftyreg", vectors, 1007, "NREG_TRANS"),
        ("spm", vectors, 1007, "Mapping"),
        ("two", vectors[..., :2], 1007, ""),
    ]:
        image = nib.Nifti1Image(values, good.affine)
        image.header.set_intent(intent, name=words)
        image.to_filename(f"{name}.nii")
    Path("cut.nii").write_bytes(Path("field.nii").read_bytes()[:9000])


def assert_close(ours, theirs, tolerance):
    # A voxel within rounding of a border may fall on either side of it.
    differs = ~np.isclose(ours, theirs, rtol=0, atol=tolerance, equal_nan=True)
    assert differs.mean() < 1e-3 and np.isfinite(theirs).mean() > 0.5, differs.mean()


def judge_ours():
    """Our fields of the affine and the first field together."""
    fixed, moving = scans()
    for ending in FIELD_ENDINGS:
        ours = as_transform(f"ours.{ending}")
        theirs = sitk.Resample(moving, fixed, ours, sitk.sitkLinear, np.nan)
        assert_close(array("out.nrrd"), array(theirs), 1e-4)
    truth = sitk.CompositeTransform(chain()[:2])
    inverse = sitk.ReadImage("inverse.nii.gz")
    assert inverse.GetSize() == moving.GetSize()
    starts = points_of(moving).reshape(-1, 3)
    ends = starts + array(inverse).reshape(-1, 3)
    inner = np.linalg.norm(ends, axis=1) < 18
    back = [truth.TransformPoint(point) for point in ends[inner]]
    assert inner.sum() > 1000 and np.abs(back - starts[inner]).max() < 1e-3

    mapped = points_of(fixed) + array("ours.nrrd")
    determinant = lambda points: np.linalg.det(np.stack(np.gradient(points, axis=(0, 1, 2)), -1))  # noqa: E731
    assert_close(array("jacobian.nii"), determinant(mapped) / determinant(points_of(fixed)), 1e-4)

    overlap = sitk.LabelOverlapMeasuresImageFilter()
    moved = sitk.Resample(sitk.ReadImage("labels.nrrd"), fixed, truth, sitk.sitkNearestNeighbor)
    overlap.Execute(sitk.ReadImage("expected-labels.nrrd"), moved)
    print(np.mean([overlap.GetDiceCoefficient(label) for label in (7, 14, 21)]))


def judge_spline():
    from scipy.interpolate import RBFInterpolator

    fixed, moving = (np.loadtxt(f"{n}.csv", delimiter=",", skiprows=1) for n in ("fixed", "moving"))
    field = sitk.ReadImage("spline.nrrd")
    axes = field.GetDimension()
    kernel = "linear" if axes == 3 else "thin_plate_spline"
    theirs = RBFInterpolator(fixed, moving - fixed, kernel=kernel, degree=1)
    expected = theirs(points_of(field).reshape(-1, axes))
    assert np.abs(array(field).reshape(-1, axes) - expected).max() < 1e-3


def make_pictures():
    """Blobs, and the same in colour, 4 rows further down and 6 columns to the left."""
    rows, columns = np.mgrid[:80, :96]
    blobs = np.random.default_rng(3).uniform([25, 28, 3, 0.3], [55, 68, 8, 1], (14, 4))
    bump = lambda y, x, size: np.exp(-((rows - y) ** 2 + (columns - x) ** 2) / size**2)  # noqa: E731
    grey = sum(height * bump(y, x, size) for y, x, size, height in blobs)
    grey = (255 * grey / grey.max()).astype("u1")
    sitk.WriteImage(sitk.GetImageFromArray(grey), "a.png")
    shifted = np.roll(grey, (4, -6), (0, 1))
    sitk.WriteImage(sitk.GetImageFromArray(shifted), "b.png")
    colours = np.stack([shifted, shifted // 2, shifted // 4], -1)
    sitk.WriteImage(sitk.GetImageFromArray(colours, isVector=True), "colour.png")
    wobble = np.sin(blobs[:, :2] / 9)
    for name, points in {"fixed": blobs[:, 1::-1], "moving": blobs[:, 1::-1] + wobble}.items():
        np.savetxt(f"{name}.csv", points, delimiter=",", header="l,p", comments="")
    sitk.WriteTransform(sitk.Similarity2DTransform(1.1, 0.2, (1, 2), (40, 30)), "theirs.tfm")


def judge_pictures():
    """Each of our transforms, and theirs, gives SimpleITK the pixels that it gave us."""
    fixed, moving = (sitk.ReadImage(name, sitk.sitkFloat32) for name in ("a.png", "b.png"))
    transforms = {path.name: as_transform(path.name) for path in Path().glob("spline.*")}
    transforms |= {path.name: sitk.ReadTransform(path.name) for path in Path().glob("*.tfm")}
    for name, transform in transforms.items():
        theirs = array(sitk.Resample(moving, fixed, transform))
        assert_close(array(f"by-{name}.png"), theirs, 0.51)
    print(len(transforms))


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    globals()[sys.argv[2]]()
