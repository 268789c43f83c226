"""Transforms in each registration program's format, and the moving-to-fixed matrix of each.

SimpleITK writes the files of ANTs and Slicer, and says what elastix's parameters do. NiTransforms
writes those of FLIRT and FreeSurfer, and nibabel gives FreeSurfer's "tkregister" coordinates.
"""

import itertools
import json
import re
import struct
import sys

import h5py
import nibabel as nib
import numpy as np
import SimpleITK as sitk
from cases import LPS, RANDOM, Cases, oblique
from nitransforms.linear import Affine

out = Cases(sys.argv[1])
cases = []
MIRROR = np.diag([1, -1, 1, 1])
MOTION = oblique((1.1, 0.9, 1.05), (4, -7, 12))


def expect(path, matrix=None, fixed=None, moving=None, **expected):
    case = {"path": str(path), "matrix": None if matrix is None else matrix.tolist(), **expected}
    for role, image in ("fixed", fixed), ("moving", moving):
        case[role] = image and {"shape": image.shape, "affine": image.affine.tolist()}
    cases.append(case)


def lps_matrix(transform):
    """What an ITK transform does to points."""
    origin, *axes = (transform.TransformPoint(point) for point in np.eye(4, 3, -1).tolist())
    matrix = np.eye(4)
    matrix[:3] = np.transpose([*np.subtract(axes, origin), origin])
    return matrix


def moving_to_fixed(fixed_to_moving_in_lps):
    return LPS @ np.linalg.inv(fixed_to_moving_in_lps) @ LPS


def rows(matrix):
    return "\n".join(" ".join(map(repr, row)) for row in matrix.tolist())


def linear_transforms():
    centre, shift = RANDOM.normal(0, 20, (2, 3)).tolist()
    turned = sitk.Euler3DTransform(centre, 0.3, -0.2, 0.5, shift)
    turned_zyx = sitk.Euler3DTransform(centre, 0.1, 0.4, -0.6, shift)
    turned_zyx.SetComputeZYX(True)
    return {
        "Translation": sitk.TranslationTransform(3, shift),
        "Euler": turned,
        "EulerZYX": turned_zyx,
        "Similarity": sitk.Similarity3DTransform(1.2, (0.6, 0, 0.8), 0.4, shift, centre),
        "Affine": sitk.AffineTransform(MOTION[:3, :3].ravel().tolist(), shift, centre),
    }


def ants_and_slicer():
    transforms = linear_transforms()
    for (name, transform), ending in itertools.product(transforms.items(), ["mat", "h5"]):
        sitk.WriteTransform(transform, path := out / f"{name}.{ending}")
        expect(path, moving_to_fixed(lps_matrix(transform)))
    # Over ten parts, so that the order of their groups' names is not theirs.
    whole = sitk.CompositeTransform([*transforms.values(), *[transforms["Euler"]] * 7])
    sitk.WriteTransform(whole, path := out / "composite.h5")
    expect(path, moving_to_fixed(lps_matrix(whole)))
    sitk.WriteTransform(whole, path := out / "composite.mat")
    expect(path, error="what its parts are")
    for skewed in sitk.ScaleSkewVersor3DTransform(), sitk.ComposeScaleSkewVersor3DTransform():
        skewed.SetParameters(RANDOM.normal(skewed.GetParameters(), 0.1).tolist())
        skewed.SetCenter((5, -8, 3))
        sitk.WriteTransform(skewed, path := out / f"{skewed.GetName()}.h5")
        expect(path, moving_to_fixed(lps_matrix(skewed)))

    # ANTs with --float, on a big-endian machine; and an old ITK's misspelt names.
    affine = transforms["Affine"]
    name, expected = b"AffineTransform_float_3_3", moving_to_fixed(lps_matrix(affine))
    parts = (name, affine.GetParameters()), (b"fixed", affine.GetFixedParameters())
    matrices = [
        struct.pack(f">5i{len(key) + 1}s{len(v)}f", 1010, len(v), 1, 0, len(key) + 1, key, *v)
        for key, v in parts
    ]
    expect(out.write("float.mat", *matrices), expected)
    expect(out.write("cut.mat", matrices[0]), error="cut short")
    with h5py.File(out / "old.h5", "w") as file:
        group = file.create_group("TransformGroup/0")
        group["TransformType"] = np.array([name], h5py.string_dtype("ascii"))
        group["TranformParameters"] = np.float32(affine.GetParameters())
        group["TranformFixedParameters"] = np.float32(affine.GetFixedParameters())
    expect(out / "old.h5", expected)
    with h5py.File(out / "other.h5", "w") as file:
        file["numbers"] = [1, 2]
    expect(out / "other.h5", error="no ITK transform")
    expect(out.write("cut.h5", (out / "Affine.h5").read_bytes()[:3000]), error="damaged")
    sitk.WriteTransform(
        sitk.CompositeTransform([affine, sitk.BSplineTransform(3)]), out / "warp.h5"
    )
    expect(out / "warp.h5", error="BSplineTransform")


def elastix():
    def save(name, kind, transform, initial="NoInitialTransform", combine="Compose", more=""):
        centre = " ".join(map(str, transform.GetFixedParameters()[:3]))
        return out.write(
            name,
            f'(Transform "{kind.removesuffix("ZYX")}Transform")\n(FixedImageDimension 3)\n',
            f"(TransformParameters {' '.join(map(str, transform.GetParameters()))})\n",
            f'(InitialTransformParametersFileName "{initial}") // as given (with -t0)\n',
            f'(HowToCombineTransforms "{combine}")\n{more}\n',
            f"(CenterOfRotationPoint {centre})\n" if centre else "",
            f'(ComputeZYX "{str(kind.endswith("ZYX")).lower()}")\n',
        )

    transforms = linear_transforms()
    for kind, transform in transforms.items():
        expect(save(f"{kind}.txt", kind, transform), moving_to_fixed(lps_matrix(transform)))
    shift, turn, affine = (transforms[kind] for kind in ["Translation", "Euler", "Affine"])
    first = save("run (1)/0.txt", "Translation", shift)
    save("run (1)/1.txt", "Euler", turn, first)
    chained = moving_to_fixed(lps_matrix(sitk.CompositeTransform([affine, turn, shift])))
    expect(save("run2/0.txt", "Affine", affine, "run (1)/1.txt"), chained, files=3)
    moved = save("run (1)/2.txt", "Affine", affine, "C:\\gone\\1.txt")
    expect(moved, chained, files=3, notice="`1.txt` beside it")
    added = moving_to_fixed(lps_matrix(affine) + lps_matrix(turn) - np.eye(4))
    expect(save("added.txt", "Affine", affine, "Euler.txt", "Add"), added, files=2)
    expect(save("lost.txt", "Affine", affine, "gone/lost.txt"), error="missing")
    expect(save("circle.txt", "Affine", affine, "circle.txt"), error="circle")
    save("warp.txt", "BSpline", affine)
    expect(save("on-warp.txt", "Affine", affine, "warp.txt"), error="BSplineTransform")

    # Without directions, each image keeps its origin and spacing and takes the axes of LPS.
    fixed, moving = next(pairs())
    path = save("undirected.txt", "Euler", turn, more='(UseDirectionCosines "false")')
    to_fixed, to_moving = (
        image.affine @ np.linalg.inv(nib.affines.from_matvec(np.diag(zooms), origin[:3]))
        for image in (fixed, moving)
        for zooms, origin in [(image.header.get_zooms(), LPS @ image.affine[:, 3])]
    )
    expect(path, to_fixed @ np.linalg.inv(to_moving @ lps_matrix(turn)), fixed, moving)


def pairs():
    """Oblique fixed and moving images, in each combination of handedness."""
    for one, other in itertools.product([np.eye(4), MIRROR], repeat=2):
        yield (
            nib.Nifti1Image(np.zeros((9, 12, 7), "u1"), oblique() @ one),
            nib.Nifti1Image(np.zeros((14, 5, 8), "u1"), oblique() @ oblique((2, 2, 2)) @ other),
        )


def tkregister_to_world(image):
    header = nib.MGHImage(image.dataobj, image.affine).header
    return image.affine @ np.linalg.inv(header.get_vox2ras_tkr())


def flirt_and_freesurfer():
    for n, (fixed, moving) in enumerate(pairs()):
        # NiTransforms keeps the map from fixed to moving points.
        transform = Affine(np.linalg.inv(MOTION), reference=fixed)
        transform.to_filename(path := out / f"flirt{n}.mat", fmt="fsl", moving=moving)
        expect(path, MOTION, fixed, moving, notice="FLIRT")
        transform.to_filename(lta := out / f"ras{n}.lta", fmt="lta", moving=moving)
        expect(lta, MOTION, fixed, moving)

        # NiTransforms describes the fixed volume first, and FreeSurfer the moving one.
        _, of_fixed, of_moving = re.split("(?:src|dst) volume info\n", lta.read_text())
        volumes = f"src volume info\n{of_moving.strip()}\ndst volume info\n{of_fixed}"
        voxels = np.linalg.inv(fixed.affine) @ MOTION @ moving.affine
        text = "# made up\ntype = 0 # LINEAR_VOX_TO_VOX\nnxforms = 1\nmean = 0 0 0\nsigma = 1\n"
        text += f"1 4 4\n{rows(voxels)}\n"
        lta = out.write(f"voxels{n}.lta", text, volumes)
        assert np.allclose(Affine.from_filename(lta, fmt="lta").matrix, transform.matrix, atol=1e-4)
        expect(lta, MOTION)
        expect(lta, np.linalg.inv(MOTION), moving, fixed, notice="inverse")
        register = np.linalg.inv(MOTION @ tkregister_to_world(moving)) @ tkregister_to_world(fixed)
        pixel, _, thickness = moving.header.get_zooms()
        dat = f"subject\n{pixel}\n{thickness}\n0.15\n{rows(register)}\nround\n"
        expect(out.write(f"register{n}.dat", dat), MOTION, fixed, moving)
    expect(out.write("undescribed.lta", text), error="both volumes")
    other = dat.replace(str(pixel), "9", 1)
    expect(out.write("other.dat", other), MOTION, fixed, moving, notice="another voxel size")
    expect(out / "register0.dat", error="`apply`")
    expect(path, error="`apply`")
    in_hex = "\n".join(" ".join(map(float.hex, row)) for row in np.loadtxt(path).tolist())
    expect(out.write("hex.mat", in_hex), MOTION, fixed, moving, notice="FLIRT")
    expect(out.write("flat.mat", rows(np.diag([1, 0, 1, 1]))), error="not invertible")

    def linear(matrix, flag=""):
        return f"Transform_Type = Linear;\n{flag}Linear_Transform =\n{rows(matrix[:3])};\n"

    head = "MNI Transform File\n% a comment; with = signs\n\n"
    expect(out.write("talairach.xfm", head, linear(MOTION)), MOTION)
    path = out.write("two.xfm", head, linear(MOTION), linear(oblique(), "Invert_Flag = True;\n"))
    expect(path, np.linalg.inv(oblique()) @ MOTION)
    path = out.write("grid.xfm", head, linear(MOTION), "Transform_Type = Grid_Transform;")
    expect(path, error="Grid_Transform")


ants_and_slicer()
elastix()
flirt_and_freesurfer()
(out / "cases.json").write_text(json.dumps(cases))
