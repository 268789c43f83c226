"""4D series through the commands, against nibabel, SimpleITK and Pillow."""

import json
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from dicom_kit import geometry, save, series
from dicom_kit import image as dicom_image
from PIL import Image, ImageSequence

AFFINE = np.array([[-2.0, 0, 0, 3], [0, -1.6, 1.8, 5], [0, 1.2, 2.4, -4], [0, 0, 0, 1]])
SHAPE = (3, 6, 5)
RANDOM = np.random.default_rng(2)


def nifti(path, values, affine=AFFINE, step_ms=None):
    image = nibabel.Nifti1Image(values.T, affine)
    if step_ms:
        image.header.set_xyzt_units("mm", "msec")
        image.header["pixdim"][4] = step_ms
        image.header["toffset"] = 500
    nibabel.save(image, path)


def array_of(path):
    return nibabel.load(path).get_fdata().T


def cine_slice(number, k, values, period_ms=30, **elements):
    """One slice's phases as a series of its own, filed in reverse."""
    common = {
        "Modality": "MR",
        "SeriesNumber": number,
        "SeriesInstanceUID": pydicom.uid.generate_uid(),
        "SeriesDescription": f"cine_sax_b{k + 1}",
        **geometry(AFFINE, k),
        **elements,
    }
    delays = [period_ms * phase if period_ms else None for phase in range(len(values))]
    phases = [dicom_image(v, TriggerTime=t, **common) for v, t in zip(values, delays, strict=True)]
    save(Path(f"cine/{number}"), phases[::-1])


def test_a_cine_of_a_series_for_each_slice_is_one_and_each_number_keeps_its_meaning(run):
    values = RANDOM.integers(0, 999, (4, *SHAPE), "int16")
    for number, k, period_ms in (5, 2, 30), (6, 1, 33), (8, 0, 36):
        cine_slice(number, k, values[:, k], period_ms)
    for choice in "", "--series 5-8", "--series sax":
        assert run(f"convert cine all.nii --frame all {choice}").count("5, 6, 8") == 1
        whole = nibabel.load("all.nii")
        np.testing.assert_array_equal(array_of("all.nii"), values)
        np.testing.assert_allclose(whole.affine, AFFINE, atol=1e-5)
        assert whole.header.get_zooms()[3] == pytest.approx(0.033)
    for choice in "cine --series 6", "cine --series b2", "cine/6":
        run(f"convert {choice} one.nii --frame 2")
        np.testing.assert_array_equal(array_of("one.nii"), values[2, 1:2])


@pytest.mark.parametrize(
    "k, phases, elements",
    [
        (0, 4, {}),
        (1, 3, {}),
        (1, 4, {"period_ms": None}),
        (1, 4, {"SeriesDescription": "flow"}),
        (1, 4, {"PatientID": "SECRET-2"}),
    ],
)
def test_series_that_may_not_belong_together_stay_apart(run, k, phases, elements):
    cine_slice(5, 0, np.ones((4, 6, 5), "int16"))
    cine_slice(6, k, np.ones((phases, 6, 5), "int16"), **elements)
    run("info cine", refused="there are 2 DICOM series")


@pytest.mark.parametrize("ending", ["nii.gz", "nrrd", "nhdr", "mha", "mhd"])
def test_all_frames_go_in_one_file_that_itk_reads_with_its_times(run, ending):
    values = RANDOM.integers(0, 999, (4, *SHAPE), "int16")
    nifti("in.nii", values, step_ms=250)
    assert "first was read" not in run(f"convert in.nii out.{ending} --frame all")
    ours, given = sitk.ReadImage(f"out.{ending}"), sitk.ReadImage("in.nii")
    assert ours.GetPixelID() == sitk.sitkInt16
    np.testing.assert_array_equal(sitk.GetArrayFromImage(ours), values)
    np.testing.assert_allclose(ours.GetSpacing(), (2, 2, 3, 0.25), atol=1e-5)
    np.testing.assert_allclose(ours.GetOrigin()[:3], given.GetOrigin()[:3], atol=1e-5)
    np.testing.assert_allclose(ours.GetDirection(), given.GetDirection(), atol=1e-5)
    run(f"convert out.{ending} back.nii --frame all")
    header = nibabel.load("back.nii").header
    assert (header["toffset"], header["pixdim"][4], header.get_xyzt_units()[1]) == (
        0.5,
        0.25,
        "sec",
    )


@pytest.mark.parametrize("ending", ["nii", "nrrd", "mha"])
def test_a_dynamic_pet_keeps_each_frames_scale_and_its_uneven_times(run, ending):
    times_ms = np.cumsum(RANDOM.integers(1000, 90000, 90))
    values = RANDOM.integers(0, 999, (len(times_ms), 2, 3, 4), "int16")
    slopes = 0.25 + np.arange(len(times_ms))
    for frame, slope, time in zip(values, slopes, times_ms, strict=True):
        images = series(
            frame,
            AFFINE,
            Modality="PT",
            Units="BQML",
            RescaleSlope=slope,
            FrameReferenceTime=time,
            FrameOfReferenceUID="1.2.77",
        )
        save(Path(f"pet/{time}"), images)
    assert "unevenly timed" in run(f"convert pet out.{ending} --frame all")
    back = sitk.GetArrayFromImage(sitk.ReadImage(f"out.{ending}"))
    np.testing.assert_array_equal(back, values * slopes[:, None, None, None])
    run(f"convert out.{ending} again --frame all --dicom pet")
    files = sorted(Path("again").iterdir())[::2]
    np.testing.assert_allclose([pydicom.dcmread(it).FrameReferenceTime for it in files], times_ms)


def test_a_slicer_sequence_gives_its_times(run):
    header = """NRRD0005
type: uchar
dimension: 4
space: right-anterior-superior
sizes: 3 2 1 1
space directions: none (1,0,0) (0,1,0) (0,0,1)
kinds: list domain domain domain
units: "ms" "" "" ""
encoding: raw
axis 0 index values:=100 300 500

"""
    Path("in.seq.nrrd").write_bytes(header.encode() + bytes(range(6)))
    run("convert in.seq.nrrd out.nii --frame all")
    assert array_of("out.nii").reshape(3, 2).tolist() == [[0, 3], [1, 4], [2, 5]]
    assert nibabel.load("out.nii").header.get_zooms()[3] == pytest.approx(0.2)


def bolus():
    """A pattern that brightens and fades, with its peak in a frame that no even spread has."""
    gains = np.array([0.1, 0.3, 0.5, 1.0, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1])
    return (gains[:, None, None, None] * (100 + 900 * RANDOM.random(SHAPE))).astype("float32")


def test_a_still_scan_fuses_with_every_frame_under_one_window(run):
    moving, still = bolus(), RANDOM.random(SHAPE).astype("float32")
    nifti("moving.nii", moving, step_ms=2000)
    nifti("still.nii", still)
    run("fuse moving.nii still.nii -s weighted-average -p weight=0.5 --each-frame -o out.nii")
    tones = [(values - values.min()) / np.ptp(values) for values in (moving, still)]
    np.testing.assert_allclose(array_of("out.nii"), tones[0] / 2 + tones[1] / 2, atol=1e-3)
    assert nibabel.load("out.nii").header.get_zooms()[3] == 2
    inputs = json.loads(Path("out.nii.voxfuse.json").read_text())["provenance"]["inputs"]
    assert sorted(it["name"] for it in inputs) == ["moving", "still"]


def test_all_frames_are_the_sources_of_a_strategy_that_takes_so_many(run):
    moving = bolus()
    nifti("moving.nii", moving)
    run("fuse moving.nii --frame all -s peak -o peak.nii")
    np.testing.assert_allclose(array_of("peak.nii"), moving.max(axis=0), rtol=1e-6)
    nifti("still.nii", moving[0])
    assert "--each-frame" in run("fuse moving.nii still.nii --frame all -s peak -o peak.nii")
    for option in "--frame all", "--input 2:frame=all":
        run(f"fuse still.nii moving.nii -s colour-overlay {option} -o colours.nii")
        assert nibabel.load("colours.nii").shape == moving.shape[::-1]


def test_each_frame_of_a_fusion_keeps_its_segments(run):
    nifti("moving.nii", bolus()[:4])
    nifti("still.nii", RANDOM.normal(0, 500, SHAPE).astype("float32"))
    run("fuse still.nii moving.nii -s fill-offset --each-frame -o out.nii")
    assert "not used" not in run("convert out.nii last.nii --frame 3")
    assert json.loads(Path("last.nii.voxfuse.json").read_text())["segments"]


def test_what_cannot_be_one_4d_file_is_refused(run):
    nifti("long.nii", bolus())
    nifti("short.nii", bolus()[:4])
    run("fuse long.nii short.nii -s maximum --each-frame -o out.nii", refused="cannot run together")
    run("convert long.nii out.png --frame all", refused="use one of these endings")
    run("render long.nii --frame 2 --slices 1 --film -o out.gif", refused="no film")
    assert not list(Path().glob("out*"))


def test_a_film_has_each_frame_under_one_window_at_the_rate_it_was_taken(run):
    moving = bolus()
    nifti("moving.nii", moving, np.diag([4.0, 4, 4, 1]), step_ms=50)
    run("render moving.nii --slices 1 --size 64 --annotations=false --film -o film.png")
    with Image.open("film.png") as film:
        assert film.info["duration"] == 50
        brightness = [np.mean(frame.convert("L")) for frame in ImageSequence.Iterator(film)]
    assert np.corrcoef(brightness, moving.mean(axis=(1, 2, 3)))[0, 1] > 0.98
