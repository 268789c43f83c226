"""Small made-up scans of a head. Recording keeps them, so a later NumPy cannot change them.

They are smooth and noisy, so that no rule takes them for label maps, and lopsided, so that a
mirrored axis shows.
"""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from pydicom import Dataset, FileMetaDataset, uid

Array = NDArray[Any]

HEAD_RADII_MM = (36, 42, 33)
TUMOUR_MM = (-12, 10, 6)
VENTRICLE_MM = (9, -6, 2)
NOSE_MM = (0, 40, -8)
RAS_TO_LPS = np.array([-1, -1, 1])
DICOM_SHAPE = (20, 24, 6)
DICOM_SPACING_MM = (4.0, 4.0, 8.0)


def centred(shape: tuple[int, ...], spacing: tuple[float, ...], turn_deg: float = 0) -> Array:
    """The affine of a grid round the origin, turned about the superior axis."""
    cos = np.cos(np.radians(turn_deg))
    sin = np.sin(np.radians(turn_deg))
    affine = np.eye(4)
    affine[:3, :3] = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) * spacing
    affine[:3, 3] = -affine[:3, :3] @ ((np.array(shape) - 1) / 2)
    return affine


class Head:
    """The head's tissues on one grid, each as the share of every voxel that it fills."""

    def __init__(self, shape: tuple[int, ...], affine: Array, seed: int) -> None:
        self.affine = affine
        self.random = np.random.default_rng(seed)
        self.mm = np.moveaxis(np.indices(shape), 0, -1) @ affine[:3, :3].T + affine[:3, 3]
        radii = np.array(HEAD_RADII_MM)
        self.skin = np.maximum(self.ball((0, 0, 0), radii), self.ball(NOSE_MM, (6, 8, 9)))
        self.brain = self.ball((0, 0, 0), radii - 11)
        self.skull = self.ball((0, 0, 0), radii - 5) - self.brain
        self.tumour = self.ball(TUMOUR_MM, (9, 9, 9))
        self.ventricle = self.ball(VENTRICLE_MM, (6, 14, 8))

    def ball(self, centre: Any, radii: Any) -> Array:
        depth_mm = (1 - np.linalg.norm((self.mm - centre) / radii, axis=-1)) * min(radii)
        return np.asarray(1 / (1 + np.exp(-depth_mm)))

    def noisy(self, values: Array, deviation: float) -> Array:
        return np.round(values + self.random.normal(0, deviation, values.shape)).astype(np.int16)

    def ct(self) -> Array:
        return self.noisy(-1000 + 1040 * self.skin + 1100 * self.skull - 35 * self.ventricle, 4)

    def mr(self) -> Array:
        tissues = 300 * self.skin - 250 * self.skull + 250 * self.brain
        return self.noisy(30 + tissues + 350 * self.tumour - 400 * self.ventricle, 5)

    def pet(self) -> Array:
        return self.noisy(100 + 1500 * self.brain + 9000 * self.tumour, 20)

    def labels(self) -> Array:
        regions = [self.tumour > 0.5, self.ventricle > 0.5, self.brain > 0.5]
        return np.select(regions, [7, 4, 2]).astype(np.uint8)

    def save(self, path: Path, voxels: Array) -> None:
        nibabel.save(nibabel.Nifti1Image(voxels, self.affine), path)


def dicom_uid(name: str) -> str:
    return str(uid.generate_uid(entropy_srcs=[name]))


def dataset(**values: Any) -> Dataset:
    made = Dataset()
    for keyword, value in values.items():
        setattr(made, keyword, value)
    return made


def save_dicom(path: Path, sop_class: str, **values: Any) -> None:
    file = dataset(
        SOPClassUID=sop_class,
        SOPInstanceUID=dicom_uid(path.name),
        StudyInstanceUID=dicom_uid("study"),
        SeriesInstanceUID=dicom_uid(values["Modality"]),
        FrameOfReferenceUID=dicom_uid("frame"),
        **values,
    )
    file.file_meta = FileMetaDataset()
    file.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    file.save_as(path, enforce_file_format=True)


def save_series(folder: Path, head: Head, voxels: Array, sop_class: str, **values: Any) -> None:
    for k in range(voxels.shape[2]):
        save_dicom(
            folder / f"{values['Modality'].lower()}-{k}.dcm",
            sop_class,
            InstanceNumber=k + 1,
            ImagePositionPatient=list(head.mm[0, 0, k] * RAS_TO_LPS),
            ImageOrientationPatient=[-1, 0, 0, 0, -1, 0],
            PixelSpacing=list(DICOM_SPACING_MM[:2]),
            SliceThickness=DICOM_SPACING_MM[2],
            Columns=voxels.shape[0],
            Rows=voxels.shape[1],
            SamplesPerPixel=1,
            PhotometricInterpretation="MONOCHROME2",
            BitsAllocated=16,
            BitsStored=16,
            HighBit=15,
            PixelRepresentation=1,
            RescaleSlope=1,
            RescaleIntercept=0,
            PixelData=voxels[:, :, k].T.astype("<i2").tobytes(),
            **values,
        )


def save_contours(path: Path, heights_mm: Array) -> None:
    """Two square regions, each drawn on the same neighbouring slices."""
    square = np.array([[-9, -9], [9, -9], [9, 9], [-9, 9]])
    regions = []
    outlines = []
    for number, (name, centre) in enumerate([("tumour", TUMOUR_MM), ("other", VENTRICLE_MM)], 1):
        corners = square + (centre * RAS_TO_LPS)[:2] + 0.25
        contours = [
            dataset(
                ContourGeometricType="CLOSED_PLANAR",
                NumberOfContourPoints=len(corners),
                ContourData=[float(mm) for x, y in corners for mm in (x, y, z)],
            )
            for z in heights_mm
        ]
        frame = dicom_uid("frame")
        regions.append(dataset(ROINumber=number, ROIName=name, ReferencedFrameOfReferenceUID=frame))
        outlines.append(dataset(ReferencedROINumber=number, ContourSequence=contours))
    save_dicom(
        path,
        uid.RTStructureSetStorage,
        Modality="RTSTRUCT",
        StructureSetROISequence=regions,
        ROIContourSequence=outlines,
    )


def write_dicom(folder: Path) -> None:
    study = folder / "dicom"
    study.mkdir()
    head = Head(DICOM_SHAPE, centred(DICOM_SHAPE, DICOM_SPACING_MM), seed=5)
    save_series(study, head, head.ct(), uid.CTImageStorage, Modality="CT", SeriesNumber=2)
    injection = dataset(
        RadiopharmaceuticalStartDateTime="20200101090000",
        RadionuclideTotalDose=3e8,
        RadionuclideHalfLife=6586.2,
    )
    save_series(
        study,
        head,
        head.pet(),
        uid.PositronEmissionTomographyImageStorage,
        Modality="PT",
        SeriesNumber=3,
        Units="BQML",
        DecayCorrection="START",
        CorrectedImage=["ATTN", "DECY"],
        PatientWeight=70,
        SeriesDate="20200101",
        SeriesTime="100000",
        AcquisitionDate="20200101",
        AcquisitionTime="100000",
        RadiopharmaceuticalInformationSequence=[injection],
    )
    save_contours(folder / "contours.dcm", head.mm[0, 0, 2:5, 2])


def write_scans(folder: Path) -> None:
    folder.mkdir()
    fine = Head((28, 34, 26), centred((28, 34, 26), (3, 3, 3)), seed=1)
    fine.save(folder / "ct.nii.gz", fine.ct())
    fine.save(folder / "labels.nii.gz", fine.labels())

    oblique = Head((26, 30, 20), centred((26, 30, 20), (3.2, 3.2, 3.8), turn_deg=10), seed=2)
    oblique.save(folder / "mr.nii.gz", oblique.mr())
    for name, scan in [("ct", fine.ct()), ("mr", fine.mr())]:
        middle = scan[:, :, scan.shape[2] // 2].T.astype(float)
        grey = np.round(255 * (middle - middle.min()) / np.ptp(middle)).astype(np.uint8)
        Image.fromarray(grey).save(folder / f"{name}.png")
    pair = [np.asarray(Image.open(folder / f"{name}.png")) for name in ("ct", "mr")]
    Image.fromarray(np.maximum(*pair)).save(folder / "fused.png")

    coarse = Head((14, 16, 12), centred((14, 16, 12), (6, 6, 6)), seed=3)
    coarse.save(folder / "pet.nii.gz", coarse.pet())
    for visit in range(1, 5):
        coarse.save(folder / f"visit-{visit}.nii.gz", coarse.noisy(coarse.mr(), 10 * visit))
    coarse.save(folder / "frames.nii.gz", np.stack([coarse.ct(), coarse.mr()], axis=-1))
    (folder / "bare.raw").write_bytes(coarse.mr().T.astype(">i2").tobytes())
    two_places = nibabel.Nifti1Image(coarse.mr(), coarse.affine)
    two_places.set_qform(centred((14, 16, 12), (6, 6, 6), turn_deg=25), code="scanner")
    nibabel.save(two_places, folder / "two-forms.nii.gz")

    write_dicom(folder)
