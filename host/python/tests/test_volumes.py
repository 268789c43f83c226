"""Arrays and images in and out: values, geometry and copies."""

import pickle
import tracemalloc

import numpy as np
import pytest
import voxfuse as vf
from conftest import centred, world

TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "g", "?"]


def oblique(seed, mirrored):
    random = np.random.default_rng(seed)
    axes, _ = np.linalg.qr(random.normal(size=(3, 3)))
    if (np.linalg.det(axes) < 0) != mirrored:
        axes[:, 0] *= -1
    affine = np.eye(4)
    affine[:3, :3] = axes * random.uniform(0.5, 3, 3)
    affine[:3, 3] = random.uniform(-90, 90, 3)
    return affine


@pytest.mark.parametrize("code", TYPES)
@pytest.mark.parametrize("order", "<>")
def test_any_type_byte_order_and_layout_keeps_its_values(code, order):
    values = (np.arange(3 * 4 * 10).reshape(3, 4, 10) % 100).astype(order + code)
    unaligned = np.frombuffer(b"\0" + values.tobytes(), values.dtype, offset=1).reshape(3, 4, 10)
    broadcast = np.broadcast_to(values[0], (3, 4, 10))
    for array in (np.asfortranarray(values), values[::-1, :, ::2], unaligned, broadcast):
        np.testing.assert_array_equal(vf.Volume(array).array, array)


def test_masked_voxels_are_missing_and_do_not_set_the_tones():
    values = np.ma.masked_greater(np.array([[0, 50], [100, 30000]], np.int16), 100)
    fused = vf.fuse([values, values], lambda a, b: (a + b) / 2)
    np.testing.assert_allclose(fused.array, [[0, 0.5], [1, np.nan]], atol=1e-6)


def test_results_share_memory_and_inputs_take_no_copy_but_the_volumes_own():
    values = np.asfortranarray(np.ones((64, 64, 64), ">f8"))
    tracemalloc.start()
    volume = vf.Volume(values)
    array = volume.array
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < values.nbytes / 8, "NumPy made a copy of its own"
    assert np.shares_memory(array, vf.read(volume).array)
    values[:] = 2
    del volume
    assert array.max() == 1
    with pytest.raises(ValueError):
        array.flags.writeable = True


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mirrored", [False, True])
def test_geometry_survives_nibabel_simpleitk_and_files(seed, mirrored):
    nibabel = pytest.importorskip("nibabel")
    sitk = pytest.importorskip("SimpleITK")
    affine = oblique(seed, mirrored)
    values = np.arange(4 * 5 * 6, dtype=np.int16).reshape(4, 5, 6)
    volume = vf.Volume(values, affine)
    position = affine @ [5, 2, 3, 1]

    image = volume.to_simpleitk()
    assert image.GetPixel(5, 2, 3) == values[3, 2, 5]
    lps = image.TransformIndexToPhysicalPoint((5, 2, 3))
    np.testing.assert_allclose(lps, position[:3] * [-1, -1, 1], atol=1e-9)
    assert image.GetSpacing() == pytest.approx(volume.spacing)
    nifti = volume.to_nibabel()
    assert nifti.dataobj[5, 2, 3] == values[3, 2, 5]

    nibabel.save(nifti, "theirs.nii")
    vf.write("ours.nii", image)
    for back in (image, nifti, "theirs.nii", sitk.ReadImage("ours.nii"), nibabel.load("ours.nii")):
        np.testing.assert_allclose(vf.read(back).affine, affine, atol=1e-4)
        np.testing.assert_array_equal(vf.read(back).array, values)
    fused = vf.fuse([nifti, image], lambda a, b: a - b)
    np.testing.assert_allclose(fused.affine, affine, atol=1e-9)
    np.testing.assert_allclose(fused.array, 0, atol=1e-5)


def test_scaled_files_give_physical_values_and_metres_become_millimetres():
    nibabel = pytest.importorskip("nibabel")
    image = nibabel.Nifti1Image(np.full((2, 3, 4), 10, np.int16), np.diag([0.002] * 3 + [1]))
    image.header.set_xyzt_units("meter")
    image.header.set_slope_inter(0.5, -3)
    nibabel.save(image, "scaled.nii")
    for volume in (vf.read("scaled.nii"), vf.read(nibabel.load("scaled.nii"))):
        assert volume.shape == (4, 3, 2) and np.all(volume.array == 2)
        assert volume.spacing == pytest.approx((2, 2, 2))


def test_pictures_keep_two_axes_and_lie_as_their_files_do():
    image = pytest.importorskip("PIL.Image")
    grey = np.arange(20 * 30, dtype=np.uint8).reshape(20, 30)
    colour = np.stack([grey, grey[::-1], 255 - grey], axis=-1)
    for array in (grey, colour):
        vf.write("picture.png", array)
        np.testing.assert_array_equal(image.open("picture.png"), array)
        np.testing.assert_array_equal(vf.read("picture.png").array, array)
        np.testing.assert_array_equal(vf.read("picture.png").affine, vf.Volume(array).affine)
        np.testing.assert_array_equal(vf.Volume(vf.Volume(array).to_simpleitk()).array, array)
    assert vf.Volume(colour).is_colour and not vf.Volume(colour, colour=False).is_colour
    assert vf.fuse([grey, grey], "maximum").shape == (20, 30)
    assert vf.fuse([grey[None], grey[None]], "maximum").shape == (1, 20, 30)


def test_a_slice_that_leaves_the_plane_keeps_its_place_in_simpleitk():
    pytest.importorskip("SimpleITK")
    affine = oblique(0, False)
    back = vf.Volume(vf.Volume(np.ones((4, 5)), affine).to_simpleitk())
    np.testing.assert_allclose(back.affine, affine, atol=1e-9)


def test_a_bare_array_takes_the_grid_of_the_volume_that_it_comes_with(scans):
    ct, _ = scans
    for placed in (ct, "ct.nii"):
        difference = vf.fuse([ct.array, placed], lambda a, b: a - b)
        np.testing.assert_array_equal(difference.affine, ct.affine)
        assert np.all(difference.array == 0)
    with pytest.warns(vf.VoxfuseWarning, match=r"has no geometry.*\[k, j, i\]"):
        vf.fuse([ct, ct.array.T], "maximum")
    with pytest.raises(vf.UsageError, match="transpose"):
        ct.with_array(ct.array.T)


def test_bare_arrays_that_do_not_match_are_colours_or_get_a_warning():
    grey = np.arange(30.0).reshape(5, 6) / 30
    seen = []
    vf.fuse([np.stack([grey] * 3, -1), grey], lambda a, b: seen.append(a.shape) or a)
    assert seen == [(5, 6)]
    assert vf.Volume(np.full((2, 2, 3), 200), colour=True).dtype == np.uint8
    with pytest.raises(vf.UsageError, match="floats in 0..1"):
        vf.fuse([np.stack([255 * grey] * 3, -1), grey], "maximum")
    cube = np.arange(60.0).reshape(2, 5, 6)
    for odd in ([grey, np.stack([grey] * 3)], [cube, cube.T]):
        with pytest.warns(vf.VoxfuseWarning, match="has no geometry"):
            vf.fuse(odd, "maximum")


def test_a_new_spacing_keeps_an_images_origin_and_directions():
    nibabel = pytest.importorskip("nibabel")
    nibabel.save(nibabel.Nifti1Image(np.ones((2, 3, 4), "f4"), oblique(4, True)), "scan.nii")
    expected = vf.read("scan.nii", spacing=(1, 2, 3)).affine
    for data in (nibabel.load("scan.nii"), vf.read("scan.nii")):
        np.testing.assert_allclose(vf.read(data, spacing=(1, 2, 3)).affine, expected, atol=1e-5)
    with pytest.raises(vf.UsageError, match="give the nibabel image itself"):
        vf.read(nibabel.load("scan.nii").dataobj)


def test_a_tensor_is_detached_and_an_unknown_geometry_is_refused():
    class Tensor:
        dtype = "torch.float32"

        def detach(self):
            return self

        cpu = detach

        def numpy(self):
            return np.eye(3, dtype=np.float32)

    np.testing.assert_array_equal(vf.fuse([Tensor(), Tensor()], lambda a, b: Tensor()), np.eye(3))
    Tensor.affine = np.eye(4)
    with pytest.raises(vf.UsageError, match="geometry that voxfuse cannot read"):
        vf.read(Tensor())


def test_resampling_a_linear_field_is_exact():
    def field(shape, affine):
        return world(shape, affine) @ [1.0, -2.0, 0.5]

    coarse = centred((10, 10, 10), (4, 4, 4))
    turned = oblique(1, True)
    turned[:3, 3] = 0
    like = vf.Volume(np.zeros((3, 4, 5)), turned)
    result = vf.resample(vf.Volume(field((10, 10, 10), coarse), coarse), like)
    np.testing.assert_allclose(result.array, field((3, 4, 5), turned), atol=1e-3)


def test_frames_are_read_one_by_one_or_all():
    nibabel = pytest.importorskip("nibabel")
    series = np.arange(2 * 3 * 4 * 5, dtype=np.float32).reshape(2, 3, 4, 5)
    nibabel.save(nibabel.Nifti1Image(series, np.eye(4)), "series.nii")
    np.testing.assert_array_equal(vf.read_frames("series.nii"), series.T)
    np.testing.assert_array_equal(vf.read("series.nii", frame=3), series.T[3])
    with pytest.raises(vf.UsageError, match="take one frame"):
        vf.read(nibabel.load("series.nii"))


def test_a_pickled_volume_keeps_its_place_and_meaning():
    volume = vf.Volume(np.eye(4, dtype=np.uint8), oblique(2, True), labels={1: "rib"}, name="ribs")
    back = pickle.loads(pickle.dumps(vf.Volume(volume, labels=True)))
    assert (back.labels, back.is_labels, repr(back)) == ({1: "rib"}, True, repr(volume))
    np.testing.assert_array_equal(back.affine, volume.affine)
    np.testing.assert_array_equal(back.array, np.eye(4))


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (np.zeros(5), {}, r"shape \(5,\)"),
        (np.zeros((2, 2, 2, 2)), {}, "last axis of 3 or 4"),
        (np.zeros((0, 3)), {}, "shape"),
        (np.zeros((2, 2), complex), {}, "real numbers"),
        ("scan.nii", {}, "use read"),
        (np.zeros((2, 2)), {"affine": np.eye(3)}, "4 by 4"),
        (np.zeros((2, 2)), {"affine": np.diag([0, 1, 1, 1])}, "affine"),
        (np.zeros((2, 2)), {"affine": np.diag([np.nan, 1, 1, 1])}, "finite"),
        (np.zeros((2, 2)), {"spacing": (1, -1)}, "above 0"),
        (np.zeros((2, 2)), {"modality": "xray"}, "`ct`"),
    ],
)
def test_what_is_no_volume_is_refused(data, options, words):
    with pytest.raises(vf.UsageError, match=words):
        vf.Volume(data, **options)


def test_masked_colours_keep_their_strength():
    colours = np.full((16, 16, 3), 51, np.uint8)
    colours[0, 0] = 255
    masked = np.ma.masked_equal(colours, 255)
    for volume in (vf.Volume(masked), vf.Volume(colours).with_array(masked)):
        np.testing.assert_allclose(volume.array, np.where(colours == 255, np.nan, 0.2), rtol=1e-6)
