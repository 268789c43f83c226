"""How pydicom, nibabel, SimpleITK, tifffile and dcm2niix read each sample file."""

import shutil
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import nibabel as nib
import numpy as np
import pydicom
import SimpleITK as sitk
import tifffile
from cases import LPS, Cases, itk_affine
from pydicom.pixels import apply_color_lut, apply_modality_lut

out, root = Cases(sys.argv[1]), Path(sys.argv[2])
lines = (Path(__file__).parent.parent / "refusals.tsv").read_text().splitlines()
REFUSALS = [line.split("\t") for line in lines if not line.startswith("#")]
# These are compared with VTK and SimpleITK by the tests of tables and transforms.
NOT_VOLUMES = ["imagej-lut/*", "itk-tfm/*", "paraview/*", "slicer/*", "pydicom/palettes/*"]


def frames(path, values, affine, **expected):
    """`values` are indexed [frame, k, j, i]."""
    for frame in {0, len(values) - 1}:
        out.gives(
            path, values[frame], affine, frames=len(values), options={"frame": frame}, **expected
        )


def by_nibabel(path):
    image = nib.load(path)
    return image.get_fdata().T.reshape(-1, *image.shape[2::-1]), image.affine


def by_itk(path):
    if b"dimension: 1\n" in path.read_bytes():
        # SimpleITK has no images of one axis. These count from 1 to 27, in text.
        return out.gives(path, [[range(1, 28)]], np.diag([-1.0458, -1, 1, 1]))
    if path.name == "test_simple4d_raw.nrrd":
        # ITK refuses a fourth axis that has no kind. The one voxel comes before a last line end.
        return out.gives(
            path, [[np.frombuffer(path.read_bytes()[-9:-1])]], np.diag([1.5, 1.5, 1, 1])
        )
    if "byteskip_minus_one_nifti" in path.name or path.name.endswith("bz2.nrrd"):
        # ITK has no bzip2, and cannot skip back from the end of gzip; the voxels are the twin's.
        image = sitk.ReadImage(path.with_name("BallBinary30x30x30.nrrd"))
    else:
        image = sitk.ReadImage(path)
    size = [*image.GetSize(), 1, 1][:3]
    frames(path, sitk.GetArrayFromImage(image).reshape(-1, *size[::-1]), itk_affine(image))


def by_tifffile(path):
    with tifffile.TiffFile(path) as file:
        stack, page = file.series[0], file.pages[0]
        if page.compression == tifffile.COMPRESSION.LZW:
            # tifffile needs another package for this one.
            values = sitk.GetArrayFromImage(image := sitk.ReadImage(path))
            # It adds an opaque alpha channel to tiled colour.
            values = values[..., :3] if page.is_tiled and page.samplesperpixel == 3 else values
            return out.gives(path, values if image.GetDimension() == 3 else values[None])
        values, axes, palette = stack.asarray(), stack.axes.replace("I", "Z"), page.colormap
    values = values if "Z" in axes else values[None]
    if palette is not None:
        is_8_bit = (palette % 256 == 0).all() or (palette % 257 == 0).all()
        values = palette.T[values] >> 8 * is_8_bit
        values = values[..., 0] if (values == values[..., :1]).all() else values
    if values.ndim == 4 and "S" in axes and values.shape[3] > 4:
        frames(path, np.moveaxis(values, 3, 0), None)
    else:
        frames(path, values if "C" in axes else values[None], None)


def by_pydicom(path, name):
    dataset = pydicom.dcmread(path, force=True)
    if "DirectoryRecordSequence" in dataset:
        return out.fails(path, "DICOM series", "--series", "700")
    if "ROIContourSequence" in dataset:
        return out.cases.append({"path": str(path), "meta": {"is_labels": True}})
    syntax = dataset.file_meta.setdefault(
        "TransferSyntaxUID", pydicom.uid.ImplicitVRLittleEndian
    ).value
    if path.name in ("liver_deflate.dcm", "liver_rle.dcm"):
        # pydicom cannot unpack single bits from these syntaxes; the voxels are the twin's.
        dataset = pydicom.dcmread(path.with_name("liver.dcm"))
    elif path.name == "JPEG-lossy.dcm":
        # Its scan header is wrong in a field that is not needed, and mended in the twin.
        dataset = pydicom.dcmread(path.with_name("JPGExtended.dcm"))
    stored = dataset.pixel_array
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        values = apply_color_lut(stored, dataset)
    else:
        values = apply_modality_lut(stored, dataset) * float(dataset.get("DoseGridScaling", 1))
        values = np.where(stored == dataset.get("PixelPaddingValue", np.nan), np.nan, values)
    values = values if int(dataset.get("NumberOfFrames", 1)) > 1 else values[None]
    # A copy, or the files beside it would be taken for the rest of its series.
    alone = shutil.copy(path, out / f"alone/{name}/{path.name}")
    placed = "ImagePositionPatient" in dataset and "ImageOrientationPatient" in dataset
    # Decoders may round the inverse DCT, and interpolate subsampled colours, in their own ways.
    lossy = syntax in (pydicom.uid.JPEGBaseline8Bit, pydicom.uid.JPEGExtended12Bit)
    out.gives(
        alone, values, first_slice(dataset) if placed else None, tolerance=3 * lossy, any_depth=True
    )


def first_slice(dataset):
    across, down = np.reshape(np.array(dataset.ImageOrientationPatient, float), (2, 3))
    offsets, affine = dataset.get("GridFrameOffsetVector", [0, 1]), np.eye(4)
    affine[:3, 0], affine[:3, 1] = across * dataset.PixelSpacing[1], down * dataset.PixelSpacing[0]
    affine[:3, 2] = np.cross(across, down) * (offsets[1] - offsets[0])
    affine[:3, 3] = dataset.ImagePositionPatient
    return LPS @ affine


def by_dcm2niix(path, name):
    dataset = pydicom.dcmread(path, stop_before_pixels=True)
    references = sorted((root / name.split("/")[0] / "Ref").iterdir())
    references = [one for one in references if str(dataset.SeriesNumber) in one.stem.split("_")]
    volumes = [by_nibabel(reference) for reference in references]
    values = np.concatenate([volume[0] for volume in volumes])
    if "Philips" in name:
        # dcm2niix scales magnitudes by a private Philips factor; voxfuse, like pydicom, by DICOM's.
        rescale = dataset.PerFrameFunctionalGroupsSequence[0].PixelValueTransformationSequence[0]
        values[0] *= rescale.RescaleSlope / nib.load(references[0]).dataobj.slope
    frames(path, values, volumes[0][1], any_order=True, tolerance=0.01 * ("Philips" in name))


for path in sorted(file for file in root.rglob("*") if file.is_file()):
    name = path.relative_to(root).as_posix()
    refusal = next((row for row in REFUSALS if fnmatchcase(name, row[0])), None)
    if any(fnmatchcase(name, pattern) for pattern in NOT_VOLUMES):
        continue
    if refusal:
        out.fails(path, refusal[1])
    elif name.endswith((".nii", ".nii.gz", ".mgz")):
        frames(path, *by_nibabel(path))
    elif name.startswith(("nrrd", "metaimage")):
        by_itk(path)
    elif name.startswith("tiff"):
        by_tifffile(path)
    elif name.startswith("dicom-"):
        by_dcm2niix(path, name)
    else:
        by_pydicom(path, name)
out.save()
