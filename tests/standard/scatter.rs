use voxfuse_testkit::Sandbox;

use super::python;

#[test]
fn an_edge_is_an_arch_whose_top_the_boundary_function_tints() {
    let sandbox = Sandbox::new();
    python(
        &sandbox,
        "
from scipy.special import erf
radius = np.linalg.norm(np.indices((64, 64, 64)).T - [31.3, 30.6, 32.1], axis=-1)
save('ball.nii', 500 - 500 * erf((radius - 20) / 2 / 2 ** 0.5))",
    );
    let line = "scatter ball.nii --values 0,1000 --gradient 400 --size 800x600";
    sandbox.run(&format!("{line} -o plain.png")).success();
    sandbox
        .run(&format!("{line} -t boundary -p colour_table=green -p noise=0 -o tinted.png"))
        .success();
    python(
        &sandbox,
        "
plain, tinted = (np.asarray(Image.open(name).convert('RGB'), int) for name in ['plain.png', 'tinted.png'])
rows, columns = np.nonzero((plain == [0, 0, 4]).all(-1))
inside = np.s_[rows.min():rows.max() + 1, columns.min():columns.max() + 1]
rows, columns = np.nonzero(plain[inside][::-1].sum(-1) > 30)
height, width = plain[inside].shape[:2]
value, gradient = columns / width * 1000, rows / height * 400
# The steepest slope of a step of 1000 blurred by 2 mm is 199 per mm.
assert_allclose(np.median(gradient[abs(value - 500) < 20]), 199, rtol=0.05)
assert_allclose(np.median(gradient[abs(value - 159) < 10]), 199 / np.e ** 0.5, rtol=0.05)
green = tinted[inside][5, :, 1]
assert green[width // 2] > 40 and green[width // 20] == green[-width // 20] == 0",
    );
}

#[test]
fn a_flat_volume_and_a_wrong_extension_are_refused() {
    let sandbox = Sandbox::new();
    python(&sandbox, "save('flat.nii', np.ones((4, 4, 4)))");
    sandbox.run("scatter flat.nii -o plot.png").failure(1, &["more than one value"]);
    sandbox.run("scatter flat.nii -o plot.nii").failure(2, &[".png"]);
    assert_eq!(sandbox.files(), ["flat.nii"]);
}
