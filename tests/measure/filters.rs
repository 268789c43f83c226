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

#[test]
fn a_mask_with_a_palette_gives_a_step_its_indices() {
    let sandbox = voxfuse_testkit::Sandbox::new();
    let make = "
import sys, numpy as np
from PIL import Image
Image.fromarray(np.array([[10, 20, 30, 40]], 'uint8')).save(sys.argv[1])
mask = Image.new('P', (4, 1))
mask.putdata([0, 2, 1, 2])
mask.putpalette([0, 0, 0, 90, 90, 90, 200, 200, 200])
mask.save(sys.argv[2])";
    voxfuse_testkit::run_python(make, &[&sandbox.path("a.png"), &sandbox.path("m.png")]);
    sandbox.run("filter mask a.png step.nii -p mask=m.png -p labels=2 -p fill=0").success();
    let steps = "1:steps=[{filter='mask',params={mask='m.png',labels=[2],fill=0}}]";
    sandbox.run_with("convert a.png scene.nii --input {}", &[&steps]).success();
    for name in ["step.nii", "scene.nii"] {
        let read =
            voxfuse_formats::read(sandbox.path(name), &Default::default(), &Default::default());
        assert_eq!(*read.unwrap().volume.to_f32(), [0.0, 20.0, 0.0, 40.0], "{name}");
    }
}
