"""Each verb gives what the command line does, or what is known in closed form."""

import csv
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
import voxfuse as vf
from conftest import blobs, centred, command, command_json, world


def pixels(path):
    return np.asarray(pytest.importorskip("PIL.Image").open(path).convert("RGBA"))


def test_fusing_and_scoring_match_the_command(scans):
    command("fuse", "ct.nii", "mr.nii", "-s", "weighted-average", "-p", "weight=0.3", "-o", "f.nii")
    fused = vf.fuse(scans, "weighted-average", weight=0.3)
    np.testing.assert_array_equal(fused, vf.read("f.nii"))
    theirs = command_json("metrics", "ct.nii", "mr.nii", "--fused", "f.nii")
    ours = vf.metrics(scans, fused)
    assert "qabf" in ours
    np.testing.assert_array_equal([*ours.values()], np.array([theirs[key] for key in ours], float))

    vf.fuse_to_file("g.nii", ["ct.nii", "mr.nii"], "weighted-average", weight=0.3)
    assert Path("g.nii.voxfuse.json").read_text() == Path("f.nii.voxfuse.json").read_text()


def test_a_grid_may_be_a_volume_in_memory(scans):
    like = vf.Volume(np.zeros((3, 4, 5)), centred((3, 4, 5), (5, 5, 5)))
    np.testing.assert_array_equal(vf.fuse(scans, "maximum", grid=like).affine, like.affine)
    results = vf.compare(scans, "maximum", grid=like, metrics="mse").results
    assert results["subjects"][0]["shape"] == [5, 4, 3]


def test_pictures_match_the_command(scans):
    command("render", "ct.nii", "mr.nii", "--size", "96x64", "--from", "left", "-o", "view.png")
    np.testing.assert_array_equal(vf.render(*scans, size=(96, 64), side="left"), pixels("view.png"))
    command(
        "render", "ct.nii", "--size", "96", "--slices", "1", "--plane", "coronal", "-o", "s.png"
    )
    np.testing.assert_array_equal(vf.slice(scans[0], plane="coronal", size=96), pixels("s.png"))
    options = ["--size", "64", "--slices", "2", "--dpi", "72", "--inset", "8,8,16,16"]
    command("render", "ct.nii", *options, "-o", "figure.png")
    figure = vf.render("ct.nii", size=64, slices=2, figure={"dpi": 72, "insets": [[8, 8, 16, 16]]})
    np.testing.assert_array_equal(figure, pixels("figure.png"))
    command("project", "ct.nii", "-s", "mean", "--count", "2", "--size", "64", "-o", "p.png")
    np.testing.assert_array_equal(vf.project(scans[0], "mean", count=2, size=64), pixels("p.png"))
    command("scatter", "mr.nii", "--size", "200x160", "-o", "plot.png")
    np.testing.assert_array_equal(vf.scatter(scans[1], size=(200, 160)), pixels("plot.png"))


def test_a_fusion_in_memory_keeps_the_looks_of_its_segments(scans):
    command("fuse", "ct.nii", "mr.nii", "-s", "fill-offset", "-o", "f.nii")
    command("render", "f.nii", "--size", "64", "--cut", "corner", "-o", "f.png")
    fused = vf.fuse(scans, "fill-offset")
    vf.write("g.nii", fused)
    # A sidecar file and a pickle keep the looks' colours to a thousandth.
    np.testing.assert_allclose(
        vf.render(fused, size=64, cut="corner"), pixels("f.png") * 1.0, atol=1
    )
    for same in (pickle.loads(pickle.dumps(fused)), "g.nii"):
        np.testing.assert_array_equal(vf.render(same, size=64, cut="corner"), pixels("f.png"))


def test_a_scene_is_changed_saved_pickled_and_drawn_in_each_format(scans):
    scene = vf.scene(scans, "weighted-average", weight=0.2, size=48)
    before = scene.render().array
    scene.keys["fusions"]["weighted-average"]["params"]["weight"] = 0.9
    after = scene.render()
    assert not np.array_equal(before, after)
    scene.save("scene.toml")
    for same in ("scene.toml", pickle.loads(pickle.dumps(scene))):
        np.testing.assert_array_equal(vf.render(same), after)
    assert np.isfinite(scene.depth().array[24, 24])

    vf.write("a.png", pickle.loads(pickle.dumps(after)))
    np.testing.assert_array_equal(pixels("a.png"), after)
    after.save("a.pdf")
    after.save("a.svg")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF") and "<svg" in Path("a.svg").read_text()
    scene.render(turntable=3).save("turn.gif")
    assert pytest.importorskip("PIL.Image").open("turn.gif").n_frames == 3


def test_a_slice_lies_where_it_is_asked_for(scans):
    def centre(at):
        return vf.slice(scans[0], at=at, size=64, annotations=False).array[32, 32, 0]

    assert centre(17.5) > centre(0) > centre(27)


def test_filters_and_measurements_are_right(scans):
    ndimage = pytest.importorskip("scipy.ndimage")
    ct, mr = scans
    inner = (slice(1, -1),) * 3
    median = vf.filter(mr, "median", size=3).array
    np.testing.assert_array_equal(median[inner], ndimage.median_filter(mr.array, 3)[inner])
    bone = ct.array > 500
    np.testing.assert_array_equal(vf.filter(ct, "mask", mask=bone).array[bone], ct.array[bone])
    (region,) = vf.info(ct, mask=bone)["regions"]
    assert (region["voxels"], region["mean"]) == (bone.sum(), pytest.approx(ct.array[bone].mean()))
    assert vf.info("ct.nii") == command_json("info", "ct.nii")
    vf.convert("mr.nii", "on-ct.nrrd", like=ct)
    np.testing.assert_array_equal(vf.read("on-ct.nrrd"), vf.resample(mr, ct))


def test_surfaces_have_the_size_of_their_spheres():
    affine = centred((30, 30, 40), (1, 1, 1))
    points = world((30, 30, 40), affine)
    distances = [np.linalg.norm(points - [x, 0, 0], axis=-1) for x in (-9, 10)]
    ball = vf.mesh(vf.Volume(-distances[0], affine), iso=-8)
    assert ball.measures["area_mm2"] == pytest.approx(4 * np.pi * 64, rel=0.01)
    np.testing.assert_allclose(np.linalg.norm(ball.vertices - [-9, 0, 0], axis=1), 8, atol=0.05)
    shift = np.eye(4)
    shift[0, 3] = 9
    np.testing.assert_allclose(vf.Transform(shift).move_mesh(ball).vertices.mean(0), 0, atol=0.05)

    ids = (distances[0] < 8) * 1 + (distances[1] < 6) * 2
    both = pickle.loads(pickle.dumps(vf.mesh(vf.Volume(ids, affine, labels={1: "a", 2: "b"}))))
    assert both["b"].measures["volume_mm3"] == pytest.approx(4 / 3 * np.pi * 6**3, rel=0.1)
    np.testing.assert_array_equal(
        both.vertices[both.triangles[-1]], both[2].vertices[both[2].triangles[-1]]
    )
    both.save("both.ply")
    assert len(vf.mesh("both.ply").triangles) == len(both.triangles)
    assert len(vf.points(vf.Volume(ids, affine), 2).vertices) == (ids == 2).sum()
    assert (
        vf.render(ball, np.arange(8.0).reshape(2, 2, 2) / 8, size=32).array[16, 16, :3].max() > 50
    )


@pytest.mark.filterwarnings("ignore::voxfuse.DoubtWarning")
def test_registration_undoes_a_known_motion():
    affine = centred((32, 32, 32), (2, 2, 2))
    values = blobs(world((32, 32, 32), affine))
    cos, sin = np.cos(0.15), np.sin(0.15)
    motion = np.array([[cos, -sin, 0, 5], [sin, cos, 0, -3], [0, 0, 1, 4], [0, 0, 0, 1]])
    fixed = vf.Volume(values, affine)
    moving = vf.Volume(np.sqrt(values + 1), motion @ affine)
    found = pickle.loads(pickle.dumps(vf.register(fixed, moving, start="header")))
    corners = np.array([[20.0, 0, 0], [0, -20, 10]])
    displaced = vf.Transform(motion).move_points(corners)
    np.testing.assert_allclose(found.transform.move_points(displaced), corners, atol=0.5)
    np.testing.assert_allclose(
        found.moved.affine, found.transform.matrix @ moving.affine, atol=1e-9
    )
    np.testing.assert_allclose(found.apply(values > 1).affine, found.moved.affine, atol=1e-9)
    found.transform.save("motion.tfm")
    np.testing.assert_allclose(
        vf.Transform.read("motion.tfm").matrix, found.transform.matrix, atol=1e-6
    )
    assert found.checkerboard().array.std() > 0 and found.picture().array.std() > 0


def test_a_deformation_is_fitted_pickled_and_written():
    affine = centred((16, 16, 16), (4, 4, 4))
    scan = vf.Volume(blobs(world((16, 16, 16), affine)), affine)
    random = np.random.default_rng(0)
    fixed = random.uniform(-20, 20, (12, 3))
    moving = fixed + 2 * np.sin(fixed[:, ::-1] / 15)
    warp = vf.register(scan, scan, fit=(fixed, moving), deformable=True).transform
    assert warp.matrix is None and warp.jacobian().array.min() > 0.5
    warp.save("warp.nii.gz")
    copies = [pickle.loads(pickle.dumps(warp)), vf.Transform.read("warp.nii.gz")]
    for same in (warp, vf.Transform.from_field(warp.field(), scan), *copies):
        np.testing.assert_allclose(same.move_points(moving), fixed, atol=0.2)
    for inverse in (warp.inverse(), pickle.loads(pickle.dumps(copies[1].inverse()))):
        np.testing.assert_allclose(inverse.move_points(fixed), moving, atol=0.2)


def test_a_comparison_matches_the_command_and_takes_functions(scans):
    def maximum(a, b, gain=1):
        return np.fmax(a, b) * gain

    def broken(a, b):
        raise KeyError("<b>")

    command(
        "compare", "ct.nii", "mr.nii", "-s", "maximum", "-m", "qabf", "--slices", "0", "-o", "r"
    )
    (row,) = csv.DictReader(Path("r/results.csv").open())
    strategies = [maximum, "maximum", (maximum, {"gain": np.array([0.1, 0.3])}), broken]
    with pytest.warns(vf.VoxfuseWarning, match="(?s)broken.*KeyError"):
        comparison = vf.compare(scans, strategies, metrics="qabf")
    records = pickle.loads(pickle.dumps(comparison)).records()
    assert [record["strategy"].split()[-1] for record in records[1:]] == [
        "maximum",
        "gain=0.1",
        "gain=0.3",
        "broken",
    ]
    assert [it["qabf"] for it in records[:2]] == pytest.approx([float(row["qabf"])] * 2, rel=1e-4)
    assert records[-1]["qabf"] is None and "in broken" in records[-1]["error"]


def test_a_comparison_shows_its_table_and_figure(scans):
    named = {"<i>mine": lambda a, b: a, "theirs": "pca"}
    comparison = vf.compare(scans, named, fused={"given": scans[0]}, metrics=["mse", "ssim"])
    page = comparison._repr_html_()
    assert "&lt;i&gt;mine" in page and "<i>" not in page and "data:image/png" in page
    assert "given" in repr(comparison) and "tabular" in comparison.to_latex()
    assert "data:image/png" in scans[0]._repr_html_()


def test_pairs_of_pictures_are_a_cohort():
    random = np.random.default_rng(3)
    for folder in ("ct", "mr"):
        Path(folder).mkdir()
        for name in "abc":
            vf.write(f"{folder}/{name}.png", random.integers(0, 256, (32, 32), np.uint8))

    def mine(a, b):
        return np.maximum(a, b)

    options = {"metrics": "sd", "ours": "mine", "output": "study", "bundle": "all.zip"}
    with pytest.warns(vf.VoxfuseWarning, match="cannot hold the code of `mine`"):
        records = vf.compare(pairs=["ct", "mr"], strategies=[mine, "maximum"], **options).records()
    assert len(records) == 6 and Path("study/report.html").exists() and Path("all.zip").exists()
    assert not any(name.startswith("scans/") for name in zipfile.ZipFile("all.zip").namelist())
    brighter = np.maximum(vf.read("ct/a.png").array, vf.read("mr/a.png").array)
    np.testing.assert_array_equal(vf.read("study/fused/mine/a.png"), brighter)
    np.testing.assert_array_equal(vf.fuse(["ct/a.png", "mr/a.png"], mine, bits=8), brighter)
    assert records[0]["sd"] == pytest.approx(brighter.std(), rel=1e-3)


def test_errors_are_typed_and_speak_of_arguments(scans):
    with pytest.raises(vf.FileError, match="absent.nii") as raised:
        vf.read("absent.nii")
    assert type(pickle.loads(pickle.dumps(raised.value))) is vf.FileError
    with pytest.raises(vf.Error, match="`frame") as raised:
        vf.read("ct.nii", frame=3)
    assert "--" not in str(raised.value)
    with pytest.raises(vf.UsageError, match=r'plugin\("fusion/pca"\)'):
        vf.fuse(scans, strategy="pca", colours=3)
    with pytest.raises(vf.UsageError, match="`iso"):
        vf.mesh(scans[1])
    with pytest.raises(vf.UsageError, match="`size"):
        vf.render(scans[0], size="large")
    with pytest.raises(vf.UsageError, match="`azimut`"):
        vf.render(scans[0], azimut=3)
    with pytest.raises(vf.DataError, match="not a CT"):
        vf.head(scans[1], scans[0])


def test_notices_are_warnings_at_the_callers_line_or_log_records(caplog):
    with pytest.warns(vf.VoxfuseWarning, match="every voxel") as caught:
        vf.fuse([np.eye(3)], lambda a: a * np.nan)
    assert caught[0].filename == __file__
    np.save("bare.npy", np.eye(3))
    with caplog.at_level("INFO", "voxfuse"):
        vf.read("bare.npy")
    assert "`spacing" in caplog.text


def test_a_files_name_goes_into_no_report_but_a_given_name_does(scans):
    vf.write("Doe_Jane.nii", scans[0])
    read = pickle.loads(pickle.dumps(vf.filter("Doe_Jane.nii", "median")))
    sources = [read, vf.Source(scans[1], name="flair")]
    vf.compare(sources, "maximum", metrics="sd", slices=0, output="out")
    vf.fuse_to_file("out/fused.nii", sources, "maximum")
    written = b"".join(path.read_bytes() for path in Path("out").rglob("*") if path.is_file())
    assert b"flair" in written and b"doe_jane" not in written.lower()
