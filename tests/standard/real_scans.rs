use voxfuse_testkit::{Sandbox, real_data};

use super::python;

#[test]
fn fill_offset_keeps_a_real_skull_and_fills_the_brain_but_not_the_air() {
    let (Some(ct), Some(mri)) = (real_data("head/ct"), real_data("head/mri_aligned.nii.gz")) else {
        return;
    };
    let sandbox = Sandbox::new();
    sandbox.run_with("convert {} ct.nii --like {}", &[&ct, &mri]).success();
    sandbox.run_with("convert {} mri.nii", &[&mri]).success();
    sandbox.run("fuse ct.nii mri.nii -s fill-offset -o fused.nii").success();
    python(
        &sandbox,
        "
from scipy.ndimage import binary_dilation, binary_erosion, label
ct, mri, fused = (load(name + '.nii') for name in ['ct', 'mri', 'fused'])
filled = fused > np.nanmax(ct)
assert_allclose(fused[filled], mri[filled] + np.nanmax(ct), atol=1e-3)
assert (fused[ct >= 200] == ct[ct >= 200]).all()
soft = binary_erosion((ct > -100) & (ct < 100), iterations=2)
air = (ct < -900) & ~binary_dilation(~(ct < -500), np.ones((9, 9, 3)))
assert soft.sum() > 1e5 and air.sum() > 1e5
assert filled[soft].mean() > 0.99, filled[soft].mean()
# The MRI has a nose where the CT is cut off, so only what is apart from the head is background.
parts = label(filled)[0]
stray = filled & (parts != np.bincount(parts[filled]).argmax())
assert filled[air].mean() < 0.005 and stray[air].mean() < 1e-4, (filled[air].mean(), stray[air].mean())",
    );
}
