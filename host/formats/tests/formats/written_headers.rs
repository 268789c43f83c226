//! What is written beside the voxels, as other programs and voxfuse read it.

use voxfuse_formats::{write, written_scale};
use voxfuse_testkit::{Sandbox, run_python};
use voxfuse_volume::{Grid, Progress, Space, Volume};

use crate::read;

fn volume(values: [f32; 4]) -> Volume {
    Volume::new(Grid::centred([2, 1, 2], [1.0; 3]).unwrap(), values.to_vec()).unwrap()
}

#[test]
fn a_template_space_is_written_as_its_form_code_and_survives_other_formats() {
    let sandbox = Sandbox::new();
    let codes = "import sys, nibabel; h = nibabel.load(sys.argv[1]).header
print(h['qform_code'], h['sform_code'], len(h.extensions))";
    for (space, expected) in [(Space::Scanner, "1 1 0"), (Space::Mni152, "4 4 0")] {
        let mut volume = volume([0.0; 4]);
        volume.meta_mut().space = space;
        for name in ["a.nrrd", "a.mha", "a.nii"] {
            write(sandbox.path(name), &volume, &Progress::default()).unwrap();
            volume = read(sandbox.path(name)).volume;
        }
        assert_eq!(run_python(codes, &[&sandbox.path("a.nii")]).trim(), expected);
    }
}

#[test]
fn the_scale_in_a_png_leads_back_to_the_values() {
    let sandbox = Sandbox::new();
    let values = [-1000.0, -3.25, 40.5, 2000.0];
    write(sandbox.path("ct.png"), &volume(values), &Progress::default()).unwrap();
    let scale = written_scale(&sandbox.path("")).unwrap();
    for (&pixel, value) in read(sandbox.path("")).volume.to_f32().iter().zip(values) {
        assert!((scale.apply(pixel.into()) - f64::from(value)).abs() <= 3000.0 / 65535.0 / 2.0);
    }
    write(sandbox.path("ct.png"), &volume([0.0, 7.0, 300.0, 9.0]), &Progress::default()).unwrap();
    assert_eq!(written_scale(&sandbox.path("ct_0001.png")), None);
}
