use voxfuse_testkit::{Sandbox, real_data};

use super::check_in_python;

#[test]
fn the_median_of_the_cardiac_scan_is_scipys_exactly_and_the_gaussian_to_rounding() {
    let Some(scan) = real_data("cardiac/dicom") else { return };
    let sandbox = Sandbox::new();
    sandbox
        .run_with("filter crop {} heart.nii -p from=180,150,0 -p to=480,390,19", &[&scan])
        .success();
    sandbox.run("filter median heart.nii median.nii").success();
    sandbox.run("filter median heart.nii wide.nii -p radius_mm=1.2").success();
    sandbox.run("filter gaussian heart.nii smooth.nii -p sigma_mm=2").success();
    check_in_python(
        &sandbox,
        "
import nibabel, numpy as np
from scipy import ndimage
read = lambda name: np.asarray(nibabel.load(name + '.nii').dataobj)
heart = read('heart')
assert heart.shape == (301, 241, 20) and heart.std() > 50
assert read('median').dtype == heart.dtype
assert np.array_equal(read('median'), ndimage.median_filter(heart, 3))
assert np.array_equal(read('wide'), ndimage.median_filter(heart, (5, 5, 1)))
sigma = 2 / np.array(nibabel.load('heart.nii').header.get_zooms())
assert np.abs(read('smooth') - ndimage.gaussian_filter(heart.astype(float), sigma)).max() < 1e-3
",
    );
}

#[test]
fn the_head_ct_loses_its_table_and_none_of_its_bone() {
    let Some(ct) = real_data("head/ct") else { return };
    let sandbox = Sandbox::new();
    sandbox
        .run_with("filter crop {} before.nii -p from=130,120,100 -p to=380,450,244", &[&ct])
        .success();
    sandbox.run("filter remove-table before.nii after.nii").success();
    check_in_python(
        &sandbox,
        "
import nibabel, numpy as np
before, after = (np.asarray(nibabel.load(name).dataobj) for name in ('before.nii', 'after.nii'))
head, table = np.s_[:, :250], np.s_[:, 280:]
assert before[table].max() > -300 and after[table].max() == before.min()
lost = (before[head] >= 300) & (after[head] < 300)
assert lost.sum() < 100, lost.sum()
",
    );
}
