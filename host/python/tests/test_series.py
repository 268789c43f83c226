"""4D series, and DICOM that joins a study."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import voxfuse as vf
from conftest import tones

AFFINE = np.diag([2.0, 3, 4, 1])
TIMES = [0.0, 0.05, 0.15, 0.4]


@pytest.fixture
def series():
    pattern = 1 + np.random.default_rng(0).random((3, 6, 5), np.float32)
    return vf.Series([gain * pattern for gain in (1, 3, 8, 2)], TIMES, affine=AFFINE)


def test_a_series_keeps_its_frames_and_times_in_a_file_and_in_a_pickle(series):
    nibabel = pytest.importorskip("nibabel")
    vf.write("series.nii.gz", series)
    np.testing.assert_array_equal(nibabel.load("series.nii.gz").get_fdata().T, series.array)
    vf.convert("series.nii.gz", "series.nrrd", each_frame=True)
    for back in vf.read_frames("series.nrrd"), pickle.loads(pickle.dumps(series)):
        np.testing.assert_array_equal(back, series)
        np.testing.assert_array_equal(back[2].affine, AFFINE)
        assert list(back.times) == TIMES and list(back[1:3].times) == TIMES[1:3]


@pytest.mark.parametrize("times", [[0, 1], [0, 2, 1, 3], [0, 1, 2, np.nan]])
def test_times_that_do_not_fit_are_refused(series, times):
    with pytest.raises(vf.UsageError, match="times"):
        vf.Series(series, times)


def test_a_function_fuses_a_still_scan_with_every_frame_under_one_window(series):
    still = series[0].with_array(np.indices(series[0].shape)[1].astype(np.float32))
    fused = vf.fuse_frames([series, still], lambda a, b: a - b)
    np.testing.assert_allclose(fused, tones(series) - tones(still), atol=1e-3)
    assert list(fused.times) == TIMES
    vf.fuse_to_file("fused.nii", [series, still], lambda a, b: a - b)
    np.testing.assert_array_equal(vf.read_frames("fused.nii"), fused)
    np.testing.assert_allclose(vf.fuse(series, "peak"), series[2], rtol=1e-6)
    with pytest.raises(vf.UsageError, match="fuse_frames"):
        vf.fuse([series, still], "maximum")


def test_a_film_brightens_with_the_frames(series):
    film = vf.render(series, slices=1, size=48, annotations=False, film=True)
    assert np.argsort(np.mean(film.frames, axis=(1, 2, 3))).tolist() == [0, 3, 1, 2]


def test_a_volume_in_memory_joins_a_study_only_on_request(series):
    sitk = pytest.importorskip("SimpleITK")
    pydicom = pytest.importorskip("pydicom")
    image = sitk.Image(5, 6, sitk.sitkInt16)
    image.SetMetaData("0010|0020", "SECRET-ID")
    sitk.WriteImage(image, "study.dcm")
    vf.write("mask", vf.Volume(series[0].array > 1.5, spacing=(1, 1, 1)), dicom="study.dcm")
    seg = pydicom.dcmread("mask/SEG.dcm")
    assert (seg.Modality, seg.PatientID) == ("SEG", "SECRET-ID")
    np.testing.assert_array_equal(seg.pixel_array, series[0].array > 1.5)
    vf.write("all", vf.Series(series.array, TIMES, spacing=(1, 1, 1)), dicom="study.dcm")
    back = vf.read_frames("all")
    np.testing.assert_allclose(back, series, atol=2e-4)
    np.testing.assert_allclose(back.times, TIMES)
    vf.write("plain.nii", back)
    assert b"SECRET" not in Path("plain.nii").read_bytes()
