"""Reads the files that a JSON list describes, with every library that knows their format."""

import json
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import SimpleITK as sitk
import tifffile
from cases import itk_affine
from numpy.lib.recfunctions import structured_to_unstructured
from PIL import Image


def readings(path):
    """Values with i fastest, and an affine or a spacing where the format holds one."""
    ending = path.name.removeprefix("out.")
    if ending in ("nii", "nii.gz", "mgz", "mgh"):
        image = nib.load(path)
        values = np.swapaxes(np.asarray(image.dataobj), 0, 2)
        yield structured_to_unstructured(values) if values.dtype.names else values, image.affine
        if ending == "nii":
            yield None, image.get_qform()
    if ending in ("nii", "nii.gz", "nrrd", "nhdr", "mha", "mhd"):
        image = sitk.ReadImage(path)
        yield sitk.GetArrayFromImage(image), itk_affine(image)
    if ending == "tif":
        with tifffile.TiffFile(path) as file:
            centimetres = [
                *(1 / np.array(file.pages[0].resolution)),
                file.imagej_metadata["spacing"],
            ]
            assert file.imagej_metadata["unit"] == "cm"
            yield file.asarray(), 10 * np.array(centimetres)
            is_known_to_itk = file.pages[0].bitspersample <= 32
        if is_known_to_itk:
            image = sitk.ReadImage(path)
            yield sitk.GetArrayFromImage(image), np.array(image.GetSpacing()[:2])
    if ending == "png":
        yield np.array([Image.open(one) for one in sorted(path.parent.glob("out_*.png"))]), None
    if ending == "npy":
        yield np.load(path), None


for case in json.loads(Path(sys.argv[1]).read_text()):
    expected, affine = np.fromfile(case["values"], "<f4"), np.array(case["affine"])
    found = list(readings(Path(case["path"])))
    assert found, case["path"]
    for values, place in found:
        if values is not None:
            assert list(values.shape[2::-1]) == case["shape"], case["path"]
            np.testing.assert_array_equal(values.ravel(), expected, case["path"])
        if place is not None:
            wanted = affine if place.ndim == 2 else np.linalg.norm(affine[:3], axis=0)[: len(place)]
            np.testing.assert_allclose(place, wanted, atol=1e-4, err_msg=case["path"])
