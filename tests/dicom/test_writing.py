"""DICOM that voxfuse writes, as dciodvfy, pydicom, highdicom and SimpleITK see it."""

import json
import subprocess
from pathlib import Path

import highdicom
import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from dicom_kit import item, save, series, structure_set
from scipy.spatial.transform import Rotation

FRAME = "1.2.826.0.1.3680043.8.498.77"
STUDY = "1.2.826.0.1.3680043.8.498.3"
AXIAL = np.array([[-0.8, 0, 0, 3], [0, -1.1, 0, 5], [0, 0, 2.5, -4], [0, 0, 0, 1]])
# Seven by nine, so that a frame of single bits ends within a byte.
SHAPE = (6, 9, 7)
RANDOM = np.random.default_rng(1)


def turned(affine, degrees):
    turn = np.eye(4)
    turn[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    return turn @ affine


OBLIQUE = turned(AXIAL, [25, -15, 10])
TILTED = AXIAL + np.outer([0, 0.7, 0, 0], [0, 0, 1, 0])
GRIDS = {
    "axial": AXIAL,
    "oblique": OBLIQUE,
    "mirrored": OBLIQUE @ np.diag([-1, 1, 1, 1]),
    "sagittal": turned(AXIAL, [0, 90, 0]),
}


def scan(folder, values=None, affine=AXIAL, **elements):
    values = RANDOM.integers(0, 2000, SHAPE, "int16") if values is None else values
    usual = {
        "FrameOfReferenceUID": FRAME,
        "StudyInstanceUID": STUDY,
        "SeriesInstanceUID": pydicom.uid.generate_uid(),
        "StudyDate": "20240229",
        "PatientPosition": "HFS",
    }
    images = series(values, affine, **usual | elements)
    save(Path(folder), images)
    return values, images


def nifti(path, values, affine):
    image = nibabel.Nifti1Image(values.T, None)
    image.set_sform(affine, 1)
    nibabel.save(image, path)


def written(folder):
    """The files of a folder, in none of which the validator finds an error."""
    files = sorted(Path(folder).iterdir())
    for file in {files[0], files[-1]}:
        report = subprocess.run(["dciodvfy", file], capture_output=True, errors="replace")
        assert report.stderr and "Error" not in report.stderr, report.stderr
    return [pydicom.dcmread(file) for file in files]


def by_simpleitk(folder):
    return sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder)))


def lps_centres(affine, shape):
    indices = np.indices(shape).reshape(3, -1)[::-1]
    return ((affine[:3, :3] @ indices).T + affine[:3, 3]) * [-1, -1, 1]


def found_at(array, indices, shape):
    """The voxels at `indices`, which must be whole; 0 outside the array."""
    whole = np.round(indices).astype(int)
    np.testing.assert_allclose(indices, whole, atol=1e-3)
    inside = np.all((whole >= 0) & (whole < array.shape[:3]), axis=1)
    values = np.zeros((len(whole), *array.shape[3:]))
    values[inside] = array[tuple(whole[inside].T)]
    return values.reshape(*shape, *array.shape[3:])


def itk_values_on(image, affine, shape=SHAPE):
    points = lps_centres(affine, shape)
    indices = [image.TransformPhysicalPointToContinuousIndex(tuple(at))[::-1] for at in points]
    return found_at(sitk.GetArrayFromImage(image), np.array(indices), shape)


def highdicom_values_on(volume, affine, shape=SHAPE):
    return found_at(
        volume.array, volume.map_reference_to_indices(lps_centres(affine, shape)), shape
    )


def test_a_ct_comes_back_exactly_and_joins_its_study_as_derived(run):
    values, originals = scan("ct", affine=OBLIQUE, RescaleSlope=0.5, RescaleIntercept=-1024)
    run("convert ct out --dicom ct")
    images = written("out")
    np.testing.assert_array_equal(itk_values_on(by_simpleitk("out"), OBLIQUE), values / 2 - 1024)
    for image in images:
        for (
            keyword
        ) in "PatientName PatientID StudyInstanceUID StudyDate FrameOfReferenceUID".split():
            assert image[keyword].value == originals[0][keyword].value
        assert (image.Modality, image.ImageType[0]) == ("CT", "DERIVED")
        assert "RESEARCH" in image.SeriesDescription
        assert image.SeriesInstanceUID != originals[0].SeriesInstanceUID
    assert len({image.SOPInstanceUID for image in images + originals}) == 2 * SHAPE[0]


@pytest.mark.parametrize(
    "grid, modality", zip(GRIDS, ["unknown", "ct", "mr", "unknown"], strict=True)
)
def test_values_on_any_grid_come_back_in_place_and_missing_ones_as_padding(run, grid, modality):
    scan("ct")
    values = RANDOM.normal(0.002, 0.01, SHAPE).astype("float32")
    values[1, 2, 3] = np.nan
    nifti("map.nii", values, GRIDS[grid])
    said = run(f"convert map.nii out --dicom ct --input 1:modality={modality}")
    assert ("secondary captures" in said) == (modality == "unknown")
    images = written("out")
    step = float(images[0].RescaleSlope)
    assert step < np.nanmax(np.abs(values)) / 32000
    expected = np.nan_to_num(values, nan=images[0].PixelPaddingValue * step)
    for back in (
        itk_values_on(by_simpleitk("out"), GRIDS[grid]),
        highdicom_values_on(highdicom.get_volume_from_series(images), GRIDS[grid]),
    ):
        np.testing.assert_allclose(back, expected, rtol=0, atol=0.51 * step)
    run("convert out back.mgz --like map.nii --interp nearest")
    np.testing.assert_array_equal(
        np.isnan(nibabel.load("back.mgz").get_fdata().T), np.isnan(values)
    )


def test_a_sheared_grid_is_resampled_with_each_value_in_its_place(run):
    scan("ct")
    nifti("ramp.nii", (lps_centres(TILTED, SHAPE) @ [1, 2, 3]).reshape(SHAPE), TILTED)
    assert "resampled" in run("convert ramp.nii out --dicom ct")
    written("out")
    image = by_simpleitk("out")
    for index in [(2, 5, 0), (3, 6, 3), (5, 6, 5)]:
        expected = np.dot(image.TransformIndexToPhysicalPoint(index), [1, 2, 3])
        assert image[index] == pytest.approx(expected, abs=1e-3)


def test_a_fusion_is_written_as_values_or_in_the_colours_of_its_slices(run):
    scan("ct")
    scan("mr", Modality="MR", SOPClassUID=pydicom.uid.MRImageStorage)
    run("fuse ct mr -s weighted-average -o mix.nii")
    run("fuse ct mr -s weighted-average -o mix --dicom ct")
    assert "weighted-average" in written("mix")[0].SeriesDescription
    expected = nibabel.load("mix.nii").get_fdata().T
    np.testing.assert_allclose(itk_values_on(by_simpleitk("mix"), AXIAL), expected, atol=1e-5)

    run("fuse ct mr -s colour-overlay --as-displayed -o shown.nrrd")
    run("fuse ct mr -s colour-overlay --as-displayed -o shown --dicom ct")
    assert written("shown")[0].PhotometricInterpretation == "RGB"
    ours, shown = by_simpleitk("shown"), sitk.ReadImage("shown.nrrd")
    colours = sitk.GetArrayFromImage(shown)
    assert np.any(colours[..., 0] != colours[..., 2])
    placed = sitk.Resample(ours, shown, interpolator=sitk.sitkNearestNeighbor)
    np.testing.assert_array_equal(sitk.GetArrayFromImage(placed), colours)
    for sidecar in Path().glob("*.json"):
        assert "secret" not in sidecar.read_text().lower()


def test_a_pet_keeps_its_suv_though_its_start_was_private_and_after_midnight(run):
    drug = item(
        RadiopharmaceuticalStartDateTime="20240228233000",
        RadionuclideTotalDose=3e8,
        RadionuclideHalfLife=6586.2,
    )
    values, _ = scan(
        "pet",
        SOPClassUID=pydicom.uid.PositronEmissionTomographyImageStorage,
        Modality="PT",
        Units="BQML",
        RescaleSlope=lambda k: 1.5 + k,
        RescaleIntercept=0,
        PatientWeight=70,
        DecayCorrection="START",
        CorrectedImage=["ATTN", "DECY"],
        DecayCorrectionDateTime="20240229003000",
        SeriesDate="20240229",
        SeriesTime="090000",
        RadiopharmaceuticalInformationSequence=[drug],
    )
    activity = values * (1.5 + np.arange(SHAPE[0]))[:, None, None]
    factor = 70e3 / (3e8 * 0.5 ** (3600 / 6586.2))
    run("convert pet suv --suv --dicom pet")
    assert [(it.Units, it.SUVType) for it in written("suv")] == [("GML", "BW")] * SHAPE[0]
    np.testing.assert_allclose(
        itk_values_on(by_simpleitk("suv"), AXIAL), activity * factor, atol=1e-4
    )

    run("convert pet activity --dicom pet")
    first = written("activity")[0]
    stated = first.RadiopharmaceuticalInformationSequence[0]
    start = pydicom.valuerep.DT(first.SeriesDate + first.SeriesTime)
    elapsed = (start - pydicom.valuerep.DT(stated.RadiopharmaceuticalStartDateTime)).total_seconds()
    left = stated.RadionuclideTotalDose * 0.5 ** (elapsed / stated.RadionuclideHalfLife)
    assert (first.Units, 1000 * first.PatientWeight / left) == ("BQML", pytest.approx(factor))
    for folder in "suv", "activity":
        highest = json.loads(run(f"-q info {folder} --suv --json"))["max"]
        assert highest == pytest.approx(activity.max() * factor, rel=1e-4)


@pytest.mark.parametrize("grid", ["axial", "oblique", "tilted"])
def test_labels_become_a_seg_on_the_images_that_they_were_drawn_on(run, grid):
    affine = GRIDS.get(grid, TILTED)
    _, images = scan("ct", affine=affine)
    labels = np.zeros(SHAPE, "uint8")
    labels[1:3, 2:7, 1:3] = 7
    labels[[0, 3], 1:3, 2:6] = 40
    # Upside down in its file, as most converters store it.
    flip = np.diag([1.0, -1, 1, 1])
    flip[1, 3] = SHAPE[1] - 1
    nifti("labels.nii", labels[:, ::-1], affine @ flip)
    Path("names.txt").write_text("7 Nière\\肝 255 0 0 0\n40 Milz 0 0 255 0\n", "utf-8")
    run("convert labels.nii out --dicom ct --input 1:labels.table=names.txt")
    written("out")
    seg = highdicom.seg.segread("out/SEG.dcm")
    assert [it.SegmentLabel for it in seg.SegmentSequence] == ["Nière/肝", "Milz"]
    red = highdicom.color.CIELabColor.from_dicom_value(seg.SegmentSequence[0][0x62, 0xD].value)
    assert red.to_rgb(clip=True) == pytest.approx((255, 0, 0), abs=2)
    assert seg.FrameOfReferenceUID == FRAME
    on_images = seg.get_pixels_by_source_instance(
        [image.SOPInstanceUID for image in images],
        combine_segments=True,
        assert_missing_frames_are_empty=True,
    )
    numbers = np.searchsorted([0, 7, 40], labels)
    np.testing.assert_array_equal(on_images, numbers)
    run("convert out back.nrrd --like ct")
    np.testing.assert_array_equal(sitk.GetArrayFromImage(sitk.ReadImage("back.nrrd")), numbers)


def test_contours_are_drawn_on_the_images_that_they_join(run):
    _, images = scan("ct")
    save(Path("contours"), [structure_set({"box": [2, 3]}, AXIAL)])
    run("convert contours/IM000 out --dicom ct")
    written("out")
    seg = highdicom.seg.segread("out/SEG.dcm")
    on_images = seg.get_pixels_by_source_instance([it.SOPInstanceUID for it in images[2:4]])
    expected = np.zeros((2, *SHAPE[1:], 1))
    expected[:, 1:6, 1:5] = 1
    np.testing.assert_array_equal(on_images, expected)


@pytest.mark.parametrize("grid", ["mirrored", "sagittal"])
def test_a_mask_on_a_grid_of_its_own_stays_in_place(run, grid):
    scan("ct")
    shape = (6, 8, 12)
    mask = np.zeros(shape, "uint8")
    mask[[1, 2, 4], 2:7, 1:3] = 1
    nifti("mask.nii", mask, GRIDS[grid])
    assert "--like" in run("convert mask.nii out --dicom ct")
    written("out")
    volume = highdicom.seg.segread("out/SEG.dcm").get_volume(combine_segments=True)
    np.testing.assert_array_equal(highdicom_values_on(volume, GRIDS[grid], shape), mask)
    by_itk = itk_values_on(sitk.ReadImage("out/SEG.dcm"), GRIDS[grid], shape)
    np.testing.assert_array_equal(by_itk > 0, mask)


@pytest.mark.parametrize(
    "charset, name",
    [
        ("ISO_IR 100", "Secret^Jörg"),
        ("ISO_IR 144", "Secret^Люксембург"),
        (["", "ISO 2022 IR 87"], "Secret^Tarou=山田^太郎=やまだ^たろう"),
    ],
)
def test_a_name_survives_any_character_set(run, charset, name):
    scan("ct", SpecificCharacterSet=charset, PatientName=name, SeriesDescription="for SECRET")
    run("convert ct out --dicom ct")
    image = written("out")[0]
    assert image.PatientName == name and "SECRET" not in image.SeriesDescription


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_invalid_values_of_the_study_are_mended_or_left_out(run):
    invalid = {
        "StudyID": "a_study_id_of_too_many_letters",
        "AccessionNumber": "12345678901234567",
        "StudyDate": "2024.02.29",
        "StudyTime": "09:30:00",
        "PatientBirthDate": "unknown",
        "PatientSex": "0000",
        "PatientAge": "61Y",
    }
    scan("ct", **invalid)
    run("convert ct out --dicom ct")
    image = written("out")[0]
    mended = ["a_study_id_of_to", "", "20240229", "093000", "", "", "061Y"]
    assert [image[keyword].value for keyword in invalid] == mended


def test_only_a_scan_that_lies_in_a_study_may_join_it(run):
    other = FRAME + "8"
    scan("study/ct")
    scan("study/later", affine=OBLIQUE, FrameOfReferenceUID=other, SeriesNumber=5)
    scan("stranger", PatientID="SECRET-2")
    run("convert stranger out --dicom study", refused="another patient")
    run("fuse study/ct stranger -s maximum -o out --dicom study", refused="different patients")
    run("convert study/later out --dicom study/ct", refused="register the volume")
    for line in (
        "convert study/later out --like study/ct",
        "fuse study/ct study/later -s maximum -o out",
    ):
        run(f"{line} --dicom study/ct", refused="no DICOM was written")
    nifti("anywhere.nii", RANDOM.random(SHAPE), GRIDS["sagittal"])
    run("convert anywhere.nii out --dicom study", refused="name one file")
    run("convert anywhere.nii out --dicom .", refused="several patients")
    run("convert study/ct out --dicom anywhere.nii", refused="no DICOM image")
    assert not Path("out").exists()

    run("convert study/later own --dicom study")
    assert written("own")[0].FrameOfReferenceUID == other
    sitk.WriteTransform(sitk.TranslationTransform(3, (1, 2, 3)), "shift.tfm")
    run("convert study/later moved --dicom study/ct --input 1:transform=shift.tfm")
    assert written("moved")[0].FrameOfReferenceUID == FRAME
    origins = [by_simpleitk(folder).GetOrigin() for folder in ("own", "moved")]
    np.testing.assert_allclose(np.subtract(*origins), (1, 2, 3), atol=1e-4)


def test_a_folder_that_holds_files_is_left_as_it_is(run):
    scan("ct")
    Path("out").mkdir()
    run("convert ct out --dicom ct")
    before = {file: file.read_bytes() for file in Path().glob("*/*")}
    run("convert ct out --dicom ct", refused="holds files already")
    run("convert ct ct --dicom ct", refused="holds files already")
    run("convert ct one.dcm --dicom ct", refused="name a folder")
    run("convert ct one.nii --dicom ct", refused="another format")
    assert before == {file: file.read_bytes() for file in Path().glob("*/*")}


@pytest.mark.parametrize("modality", ["mr", "unknown"])
def test_all_frames_go_in_one_series_with_their_times(run, modality):
    scan("ct")
    values = RANDOM.integers(0, 999, (3, *SHAPE), "int16")
    image = nibabel.Nifti1Image(values.T, AXIAL)
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4] = 40
    nibabel.save(image, "cine.nii")
    run(f"convert cine.nii out --frame all --dicom ct --input 1:modality={modality}")
    images = written("out")
    assert [it.FrameReferenceTime for it in images[:: SHAPE[0]]] == [0, 40, 80]
    np.testing.assert_array_equal([it.pixel_array for it in images], np.concatenate(values))
    run("convert out back.nii --frame all")
    back = nibabel.load("back.nii")
    np.testing.assert_array_equal(back.get_fdata().T, values)
    assert back.header.get_zooms()[3] == pytest.approx(0.04)
