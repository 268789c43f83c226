use voxfuse_testkit::Sandbox;

use super::python;

/// A sandbox with two random volumes, `a.nii` and `b.nii`.
fn pair() -> Sandbox {
    let sandbox = Sandbox::new();
    python(
        &sandbox,
        "for name in 'ab': save(name + '.nii', random.uniform(-50, 200, (12, 12, 7)))",
    );
    sandbox
}

#[test]
fn four_views_are_numpys_reductions_seen_from_front_left_back_and_right() {
    let sandbox = pair();
    for plugin in ["maximum", "minimum", "mean"] {
        sandbox.run(&format!("project a.nii -s {plugin} --count 4 -o {plugin}.nii")).success();
    }
    sandbox
        .run("project a.nii -p depth_correction=0.6 -p min_value=0.5 --domain tone -o faded.nii")
        .success();
    python(
        &sandbox,
        "
a = load('a.nii')[:, :, ::-1]
for name, reduce in [('maximum', np.max), ('minimum', np.min), ('mean', np.mean)]:
    views = [reduce(a, 1)[::-1], reduce(a, 0)[::-1], reduce(a, 1), reduce(a, 0)]
    assert_allclose(load(name + '.nii'), np.stack(views, -1), atol=1e-3)
tones = (a - a.min()) / np.ptp(a)
faded = np.where(tones >= 0.5, tones * np.linspace(0.4, 1, 12)[:, None], np.nan)
assert_allclose(load('faded.nii')[:, :, 0], np.nanmax(faded, 1)[::-1], atol=1e-5)",
    );
}

#[test]
fn a_spot_goes_round_any_axis_by_the_total_angle() {
    let sandbox = Sandbox::new();
    let spot = "x = (np.indices((41, 21, 41)).T * [1, 2, 1] - 20 - [9, -5, 6]).T";
    python(
        &sandbox,
        &format!("{spot}\nsave('spot.nii', np.exp(-(x ** 2).sum(0) / 12), (1, 2, 1))"),
    );
    sandbox
        .run("project spot.nii --axis 1,-1,2 --count 5 --angle -200 --size 90x70 -o stack.nii")
        .success();
    python(
        &sandbox,
        "
from scipy.ndimage import center_of_mass
from scipy.spatial.transform import Rotation
stack, pixel = load('stack.nii'), nibabel.load('stack.nii').header.get_zooms()[0]
assert stack.shape == (90, 70, 5)
for view in range(5):
    turn = Rotation.from_rotvec(np.array([1, -1, 2]) / 6 ** 0.5 * -40 * view, degrees=True)
    expected = turn.apply([[-1, 0, 0], [0, 0, -1]]) @ [9, -5, 6]
    found = (np.array(center_of_mass(np.nan_to_num(stack[:, :, view]))) - [44.5, 34.5]) * pixel
    assert_allclose(found, expected, atol=0.15)",
    );
}

#[test]
fn projections_can_be_fused_and_fusions_projected() {
    let sandbox = pair();
    let line = "project a.nii b.nii --fuse weighted-average --fuse-param domain=physical";
    sandbox.run(&format!("{line} --count 2 -o image.nii")).success();
    sandbox.run(&format!("{line} --stage voxel -o voxel.nii")).success();
    sandbox.run("project a.nii b.nii --fuse rgb-channels --stage voxel -o colour.nii").success();
    python(
        &sandbox,
        "
a, b = (load(name)[::-1, :, ::-1] for name in ['a.nii', 'b.nii'])
fused = (a.max(1) + b.max(1)) / 2
assert_allclose(load('image.nii'), np.stack([fused, fused[::-1]], -1), atol=1e-3)
assert_allclose(load('voxel.nii')[:, :, 0], (a + b).max(1) / 2, atol=1e-3)
for channel, source in [('R', a), ('B', b)]:
    assert_allclose(load('colour.nii')[channel][:, :, 0], (source.max(1) - source.min()) / np.ptp(source) * 255, atol=0.51)",
    );
}

#[test]
fn the_extension_picks_a_picture_a_sheet_or_an_animation() {
    let sandbox = pair();
    sandbox.run("project a.nii --size 64x48 -o one.png").success();
    sandbox.run("project a.nii --size 64x48 --count 3 -o three.png").success();
    sandbox.run("project a.nii b.nii --fuse colour-overlay --size 64x48 -o spin.gif").success();
    python(
        &sandbox,
        "
assert Image.open('one.png').size == (64, 48) and Image.open('three.png').width == 3 * 64
assert Image.open('one.png').convert('L').getextrema() == (0, 255)
spin = Image.open('spin.gif')
assert (spin.size, spin.n_frames) == ((64, 48), 36)",
    );
}

#[test]
fn a_wrong_request_says_what_to_change_and_writes_nothing() {
    let sandbox = pair();
    let cases: [(&str, i32, &str); 8] = [
        ("a.nii -s maximun -o out.png", 2, "maximum"),
        ("a.nii -p depth_correction=2 -o out.png", 2, "from 0 to 1"),
        ("a.nii --axis 0,0,0 -o out.png", 2, "direction"),
        ("a.nii b.nii -o out.png", 2, "--fuse"),
        ("a.nii -p min_value=150 -o out.png", 1, "tones in 0..1"),
        ("a.nii --step 0 -o out.png", 1, "above 0"),
        ("a.nii --size 60000x60000 -o out.png", 1, "smaller size"),
        ("a.nii -o a.nii", 1, "a.nii"),
    ];
    for (line, code, word) in cases {
        sandbox.run(&format!("project {line}")).failure(code, &[word]);
    }
    assert_eq!(sandbox.files(), ["a.nii", "b.nii"]);
}
